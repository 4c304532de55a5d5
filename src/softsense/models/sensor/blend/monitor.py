"""What the inputs say of each other: whether a row is a usual one, and what a dead tag would read."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from softsense.arrays import Floats, Rows

EXPLAINED = 0.95
MOST_COMPONENTS = 30
NORMAL_99_9 = 3.09
# A suspect accounts for most of a row's excess distance: an upset of the process moves many tags.
LEAST_SHARE_EXPLAINED = 0.7
# It also leads the next tag by this much squared distance, which is odds of about 150 to 1.
LEAST_LEAD = 10


@dataclass(frozen=True, eq=False)
class Monitor:
    """Principal components of the scaled features, and the inverse of their correlation matrix.

    `owners` has a row for each feature, with a 1 for its tag.
    """

    centre: Floats
    factors: Floats
    loadings: Floats
    variances: Floats
    precision: Floats
    owners: Floats
    t2_limit: float
    spe_limit: float

    @classmethod
    def fit(cls, rows: Floats, tags: list[str], unwatched: Sequence[int] = ()) -> Self:
        """`tags` names each column's tag. A missing value stands at its column's mean.

        The `unwatched` columns count for nothing, whatever they hold.
        """
        centre = np.nanmean(rows, axis=0)
        moves = np.nanmax(rows, axis=0) > np.nanmin(rows, axis=0)
        moves[list(unwatched)] = False
        factors = np.divide(1, np.nanstd(rows, axis=0), out=np.zeros(len(centre)), where=moves)
        scaled = rows - centre
        scaled *= factors
        scaled[np.isnan(scaled)] = 0
        variances, directions = np.linalg.eigh(scaled.T @ scaled / len(rows))
        variances, directions = np.maximum(variances[::-1], 0), directions[:, ::-1]
        # Few rows for many columns make chance relations look exact.
        precision = directions / (variances + 1e-5 + 0.1 * (len(centre) / len(rows)) ** 2) @ directions.T
        enough = int(np.searchsorted(variances.cumsum(), EXPLAINED * variances.sum())) + 1
        count = min(enough, MOST_COMPONENTS, len(rows) // 4, int((variances > 1e-9).sum()))
        loadings, variances = np.ascontiguousarray(directions[:, :count]), variances[:count].copy()
        scores = scaled @ loadings
        squares = np.vecdot(scaled, scaled)
        t2, spe = np.vecdot(scores, scores / variances), squares - np.vecdot(scores, scores)
        # New rows lie further out than those that the components were fitted to: more so, the fewer
        # independent rows there were.
        alike = min(np.vdot(scaled[1:], scaled[:-1]) / (squares.sum() or 1.0), 0.999) ** 2
        unseen = min(1 + 2 * (count + 1) * (1 + alike) / (1 - alike) / len(rows), 2.0)
        names = list(dict.fromkeys(tags))
        owners = np.eye(len(names))[[names.index(tag) for tag in tags]]
        return cls(
            centre,
            factors,
            loadings,
            variances,
            precision,
            owners,
            _limit(t2) * unseen,
            _limit(spe) * unseen**2,
        )

    @cached_property
    def spreads(self) -> Floats:
        """Each feature's standard deviation."""
        return np.divide(1, self.factors, out=np.zeros_like(self.factors), where=self.factors > 0)

    def rebuilt(self, rows: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        """Rows with each missing value at its mean given the others, and the variance that this adds to an
        estimate with these slopes. A row with nothing to go by stays blank.
        """
        missing = np.isnan(rows)
        rows, variance = rows.copy(), np.zeros(len(rows))
        spread = self.spreads
        patterns: dict[bytes, list[int]] = {}
        for row in np.flatnonzero(missing.any(axis=1) & ~missing.all(axis=1)).tolist():
            patterns.setdefault(missing[row].tobytes(), []).append(row)
        for alike in patterns.values():
            lost = np.flatnonzero(missing[alike[0]])
            doubt = np.linalg.inv(self.precision[np.ix_(lost, lost)])
            known = np.nan_to_num((rows[alike] - self.centre) * self.factors)
            rows[np.ix_(np.array(alike), lost)] = (
                self.centre[lost] - known @ self.precision[:, lost] @ doubt * spread[lost]
            )
            effect = slopes[lost] * spread[lost]
            variance[alike] = effect @ doubt @ effect
        return rows, variance

    def distances(self, rows: Floats) -> tuple[Floats, Floats]:
        """Hotelling's T2, within the components' plane, and the squared prediction error, off it."""
        scaled = (rows - self.centre) * self.factors
        scores = scaled.dot(self.loadings)
        scaled -= scores.dot(self.loadings.T)
        return np.vecdot(scores, scores / self.variances), np.vecdot(scaled, scaled)

    def contributions(self, rows: Floats) -> tuple[Floats, Floats]:
        """Each tag's part of T2 and of SPE. They add up to the whole."""
        scaled = (rows - self.centre) * self.factors
        scores = scaled @ self.loadings
        within = (scores / np.sqrt(self.variances)) @ self.loadings.T
        return within**2 @ self.owners, (scaled - scores @ self.loadings.T) ** 2 @ self.owners

    def suspects(self, rows: Floats) -> Rows:
        """The tag whose features, rebuilt together from the others, make a row usual again; -1 if none does
        or several do. This is Alcala and Qin's reconstruction-based contribution.
        """
        scaled, counts = (rows - self.centre) * self.factors, self.owners.sum(axis=0)
        # Each feature adds about 1 to a usual row's distance.
        excess = np.vecdot(scaled @ self.precision, scaled) - counts.sum()
        explained = self.departures(rows)[1] ** 2 - counts
        if len(counts) == 1:
            return np.zeros(len(rows), np.intp)
        second, best = np.sort(explained, axis=1)[:, -2:].T
        # The more that stays unexplained, the less a given lead means.
        noise = np.maximum(1 + (excess - best) / counts.sum(), 1)
        clear = (best > LEAST_SHARE_EXPLAINED * excess) & (best - second > LEAST_LEAD * noise)
        return np.where(clear, explained.argmax(axis=1), -1)

    def departures(self, rows: Floats) -> tuple[Floats, Floats]:
        """How far each scaled feature is from what the other tags say of it, and each tag as a whole."""
        surprise = ((rows - self.centre) * self.factors) @ self.precision
        departures = surprise @ self._by_tag
        return departures, np.sqrt(np.maximum((departures * surprise) @ self.owners, 0))

    @property
    def explained(self) -> Floats:
        """By tag, the share of its features' variance that the other tags explain."""
        return np.asarray(1 - self._by_tag.diagonal() @ self.owners / self.owners.sum(axis=0))

    @cached_property
    def _by_tag(self) -> Floats:
        """The covariance of each tag's features, given all the other tags'."""
        covariance = np.zeros_like(self.precision)
        for own in (np.ix_(owned, owned) for owned in self.owners.T.astype(bool)):
            covariance[own] = np.linalg.inv(self.precision[own])
        return covariance


def _limit(statistic: Floats) -> float:
    """The 99.9% point of the scaled chi-squared distribution with the same mean and variance (Box; Wilson
    and Hilferty), or of the fitting rows themselves if that is further out.
    """
    mean, variance = statistic.mean(), statistic.var()
    if mean < 1e-9:
        return 1e-6
    ninth = variance / (9 * mean**2)
    return float(max(mean * (1 - ninth + NORMAL_99_9 * np.sqrt(ninth)) ** 3, np.quantile(statistic, 0.999)))
