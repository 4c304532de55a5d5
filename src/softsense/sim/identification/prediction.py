"""How well some paths predict an output, one row ahead, with the best model of the upsets that they leave.

A controller answers the upsets, so in closed loop only a model of both is unbiased.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from softsense.arrays import Floats, Rows
from softsense.sim.identification import memory
from softsense.sim.identification.path import SHORTEST_LAG, Path
from softsense.sim.identification.records import Records

Paths = dict[str, Path]

# A lab value is foretold by so many before it.
EARLIER_SAMPLES = 2
BLOCKS = 24


class Fitted(NamedTuple):
    """`misfit` is minus twice the log-likelihood, but for a constant. `weights` are of the upset's past."""

    paths: Paths
    misfit: float
    weights: Floats


@dataclass(frozen=True, eq=False)
class Predictor:
    """`inputs` start each stretch at zero. `upsets` are the other outputs', which loops may answer too."""

    records: Records
    output: str
    inputs: Mapping[str, Floats]
    upsets: list[Floats]

    @cached_property
    def rows(self) -> Rows:
        return np.flatnonzero(self.records.seen[self.output])

    @property
    def sampled(self) -> bool:
        return self.output in self.records.sampled

    @property
    def evidence(self) -> float:
        """How many independent errors there are."""
        return len(self.rows)

    @cached_property
    def measured(self) -> Floats:
        values = self.records.values[self.output]
        return values - np.nanmean(values) if self.sampled else self.records.from_rest(values)

    @cached_property
    def known(self) -> Floats:
        """A basis of what the paths need not explain. A lab value is too rare to show a first state."""
        records = self.records
        if self.sampled:
            others = [memory.past(records, upset, 1, 0)[:, ::2] for upset in self.upsets]
            others = others if 5 * sum(own.shape[1] for own in others) < len(self.rows) else []
            return memory.basis_of(
                np.hstack(
                    [memory.levels(records)[self.rows], *(_with_earlier(own[self.rows]) for own in others)]
                )
            )
        return memory.basis_of(
            np.hstack([memory.beginnings(records), *(memory.past(records, upset) for upset in self.upsets)])[
                self.rows
            ]
        )

    def simulated(self, paths: Paths) -> Floats:
        responses = (
            self.records.by_stretch(path.response, self.inputs[name]) for name, path in paths.items()
        )
        return sum(responses, np.zeros(len(self.records)))

    def past(self, upset: Floats) -> Floats:
        """At the output's own rows."""
        if self.sampled:
            own = upset[self.rows]
            return np.column_stack(
                [np.append(np.zeros(back), own[:-back]) for back in range(1, EARLIER_SAMPLES + 1)]
            )
        return memory.past(self.records, upset)[self.rows]

    def whitened(self, signals: Floats, weights: Floats) -> Floats:
        """Columns by row of the records in, and by row of the output out."""
        if self.sampled:
            return np.column_stack([own[self.rows] - self.past(own) @ weights for own in signals.T])
        return memory.whitened(self.records, signals, weights)[self.rows]

    def judged(self, paths: Paths) -> Fitted:
        errors, weights, _ = self._errors(paths)
        # No model is believed beyond the rounding of an exact fit.
        least = 1e-14 * np.nansum(self.measured**2) + np.finfo(float).tiny
        return Fitted(paths, self.evidence * float(np.log(errors @ errors + least)), weights)

    def polished(self, paths: Paths, most: int = 25) -> Fitted:
        if not paths:
            return self.judged(paths)
        start = np.concatenate([path.settings for path in paths.values()])
        low, high = np.concatenate([self._ends(path) for path in paths.values()]).T
        size = float(np.linalg.norm(self._errors(paths)[0])) or 1.0
        found = least_squares(
            lambda settings: self._errors(set_to(paths, settings))[0] / size,
            np.clip(start, low + 1e-3, high - 1e-3),
            lambda settings: self._slopes(set_to(paths, settings))[1] / size,
            (low, high),
            x_scale="jac",
            ftol=0.05 / len(self.rows),
            max_nfev=most,
        )
        return self.judged(set_to(paths, found.x))

    def covariance(self, paths: Paths) -> Floats:
        """Of the settings. Where stretches of time disagree more than chance allows, it is theirs."""
        usual, by_stretch = self.covariances(paths)
        wider = np.sqrt(np.maximum(by_stretch / np.maximum(usual.diagonal(), np.finfo(float).tiny), 1))
        return np.asarray(usual * np.outer(wider, wider))

    def covariances(self, paths: Paths) -> tuple[Floats, Floats]:
        """As if the errors were independent; and the variances that blocks of time show."""
        errors, slopes = self._slopes(paths)
        sizes = np.linalg.norm(slopes, axis=0) + np.finfo(float).tiny ** 0.25
        slopes = slopes / sizes
        inverse = np.linalg.inv(slopes.T @ slopes + 1e-12 * np.eye(len(sizes)))
        freedom = max(len(errors) - self.known.shape[1] - len(sizes) - EARLIER_SAMPLES, 1)
        blocks = np.array_split(slopes * errors[:, None], min(BLOCKS, len(errors)))
        pulls = np.array([own.sum(axis=0) for own in blocks]) @ inverse / sizes
        return inverse * (errors @ errors) / freedom / np.outer(sizes, sizes), (pulls**2).sum(axis=0)

    def _errors(self, paths: Paths) -> tuple[Floats, Floats, Floats]:
        upset = self.measured - self.simulated(paths)
        both = memory.without(self.known, np.column_stack([self.past(upset), upset[self.rows]]))
        earlier, now = both[:, :-1], both[:, -1]
        products = earlier.T @ earlier
        weights = np.linalg.lstsq(products, earlier.T @ now, 1e-13)[0]
        return now - earlier @ weights, np.asarray(weights, float), earlier

    def _slopes(self, paths: Paths) -> tuple[Floats, Floats]:
        """The errors, and how each setting moves them once the upset's model has adapted (Kaufman)."""
        errors, weights, earlier = self._errors(paths)
        columns = []
        for name, path in paths.items():
            settings, before = np.array(path.settings), self.simulated({name: path})
            for at, nudge in enumerate([1e-4 * abs(path.gain) or 1e-9, *[1e-3] * (len(settings) - 1)]):
                nudged = path.with_settings(settings + nudge * np.eye(len(settings))[at])
                columns.append((before - self.simulated({name: nudged})) / nudge)
        slopes = memory.without(self.known, self.whitened(np.column_stack(columns), weights))
        return errors, slopes - earlier @ np.linalg.lstsq(earlier.T @ earlier, earlier.T @ slopes, 1e-13)[0]

    def _ends(self, path: Path) -> Floats:
        longest = self.records.longest
        lags = [(np.log(SHORTEST_LAG), np.log(5 * longest))] * len(path.lags)
        return np.array(
            [(-np.inf, np.inf), (0, longest / 3), *lags, *([] if path.lead is None else [(-np.inf, np.inf)])]
        )


def set_to(paths: Paths, settings: Floats) -> Paths:
    ends = np.cumsum([len(path.settings) for path in paths.values()])[:-1]
    return {
        name: path.with_settings(own)
        for (name, path), own in zip(paths.items(), np.split(settings, ends), strict=True)
    }


def _with_earlier(columns: Floats) -> Floats:
    """At each sample, and at the one before, which the lab value's own past brings in."""
    return np.hstack([columns, np.vstack([columns[:1], columns[:-1]])])
