"""What the rows themselves say of a column of labels, whatever its heading and language."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from softsense.arrays import Floats, Mask, Rows

# Values that two labels split this well would arise by chance in fewer files than this.
_CHANCE = 0.002
_MOST_POPULATIONS = 2000


def combined(one: Rows, other: Rows) -> Rows:
    """A number from 0 for each pair that occurs."""
    return np.unique(one * (other.max(initial=0) + 1) + other, return_inverse=True)[1]


@dataclass(frozen=True, eq=False)
class Evidence:
    """Rows in order of time, each array numbered from 0. `groups` are the quantities told apart so far."""

    labels: Rows
    groups: Rows
    times: Rows
    places: Rows  # in the file

    @property
    def count(self) -> int:
        return int(self.labels.max()) + 1

    @property
    def varies(self) -> bool:
        """Within a group."""
        return bool(self._series.max() > self.groups.max())

    @property
    def recurs(self) -> bool:
        """At other times, as a sample point does and a sample's number does not."""
        return bool(combined(self._series, self.times).max() + 1 >= 1.5 * (self._series.max() + 1))

    @cached_property
    def commonest_share(self) -> float:
        """Of the rows of those groups in which the label varies."""
        sizes, most = np.bincount(self.groups), self._commonest
        return float(most[most < sizes].sum() / max(sizes[most < sizes].sum(), 1))

    @property
    def parts_ties(self) -> bool:
        """Whether it tells apart the rows of one time as a rule, and not just now and then."""
        return self.varies and 2 * int(self._parted.sum()) >= len(self.labels) - self._commonest.sum()

    @property
    def settles_ties(self) -> bool:
        """Whether it parts nearly all ties, and leaves about half of the surplus rows or fewer."""
        tied = np.bincount(self._slots)[self._slots] > 1
        surplus = len(self.labels) - self._slots.max() - 1
        return bool(self._parted.sum() >= 0.8 * tied.sum() and self.rows_parted >= 0.45 * surplus)

    @property
    def rows_parted(self) -> int:
        return int(self._cells.max() - self._slots.max())

    @cached_property
    def changes(self) -> int:
        """How often the label differs from the one before it in time, in its group."""
        return self._changes(np.argsort(self.groups, kind="stable"))

    @property
    def interleaved(self) -> bool:
        """It changes about as often as if drawn by lot. A state lasts."""
        sizes = np.bincount(self.groups)
        by_lot = len(self.labels) - (np.bincount(self._series) ** 2 / sizes[self._owners]).sum()
        return bool(self.changes > max(by_lot / 2, self._series.max() - self.groups.max() + 1))

    @property
    def takes_turns(self) -> bool:
        return bool(self.changes >= 0.9 * (len(self.labels) - self.groups.max() - 1))

    @property
    def sorts_the_file(self) -> bool:
        """The file gives all of one label's rows before the next, although their times mingle."""
        fewest = self._series.max() - self.groups.max()
        return bool(self.changes > 2 * fewest == 2 * self._changes(np.lexsort((self.places, self.groups))))

    def separation(self, values: Floats, tries: int = 1) -> float:
        """The widest gap between two labels' values in a group, over their spreads; 0 if it may be chance."""
        rows = np.flatnonzero(np.isfinite(values))
        if not len(rows) or self._series.max() > _MOST_POPULATIONS:
            return 0.0
        rows = rows[np.argsort(self._series[rows], kind="stable")]
        by_group: dict[int, list[Floats]] = {}
        for own in np.split(rows, np.flatnonzero(np.diff(self._series[rows])) + 1):
            if len(own) > 1 and not _dead(values[own]):
                by_group.setdefault(int(self.groups[own[0]]), []).append(values[own])
        gaps = [gap for group in by_group.values() if len(group) > 1 for gap in _gaps(group)]
        return max((gap for gap, chance in gaps if chance * len(gaps) * tries < _CHANCE), default=0.0)

    def agreement(self, values: Floats) -> bool:
        """Whether the rows of one time lie far closer together than those of a group do."""
        rows = np.isfinite(values) & self._parted
        near, far = (_scatter(values[rows], by[rows]) for by in (self._slots, self.groups))
        return near <= far / 4

    @cached_property
    def _series(self) -> Rows:
        return combined(self.groups, self.labels)

    @cached_property
    def _owners(self) -> Rows:
        """Each series' group."""
        return self.groups[np.unique(self._series, return_index=True)[1]]

    @cached_property
    def _commonest(self) -> Rows:
        """How many rows each group's commonest label has."""
        most = np.zeros(self.groups.max() + 1, np.intp)
        np.maximum.at(most, self._owners, np.bincount(self._series))
        return most

    @cached_property
    def _slots(self) -> Rows:
        return combined(self.groups, self.times)

    @cached_property
    def _cells(self) -> Rows:
        return combined(self._slots, self.labels)

    @cached_property
    def _parted(self) -> Mask:
        """The rows that share their group and time with a row of another label."""
        return np.bincount(self._slots[np.unique(self._cells, return_index=True)[1]])[self._slots] > 1

    def _changes(self, order: Rows) -> int:
        return int(np.count_nonzero((np.diff(self.labels[order]) != 0) & (np.diff(self.groups[order]) == 0)))


def _dead(values: Floats) -> bool:
    """A failed reading is often written as 0, -1 or 9999. That is no population."""
    return bool(np.ptp(values) == 0 and not 0 < values[0] < 999)


def _gaps(populations: list[Floats]) -> list[tuple[float, float]]:
    """For each two neighbours, the gap over the spreads, and the chance of it in a single population."""
    steps = np.diff(np.unique(np.concatenate(populations)))
    resolution = float(steps.min()) if len(steps) else 1.0
    ends = [np.quantile(values, [0.1, 0.9], method="nearest") for values in populations]
    gaps = []
    for lower, upper in pairwise(np.argsort([sum(pair) for pair in ends])):
        spreads = sum(max(np.ptp(ends[which]), resolution) for which in (lower, upper))
        gap = max(float((ends[upper][0] - ends[lower][1]) / spreads), 0.0)
        below, above = (min(len(populations[which]), 50) for which in (lower, upper))
        count = below + above
        gaps.append((gap, 2 * (count - 1) / math.comb(count, below) * (1 + gap) ** (2 - count)))
    return gaps


def _scatter(values: Floats, by: Rows) -> float:
    sizes = np.bincount(by)
    means = np.bincount(by, values) / np.maximum(sizes, 1)
    return float(((values - means[by]) ** 2).sum() / max(len(values) - np.count_nonzero(sizes), 1))
