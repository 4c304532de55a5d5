"""Enough of a sheet's rows, in order of time, to judge its structure by."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from softsense.arrays import Floats, Rows, Ticks
from softsense.data.reading import marks
from softsense.data.reading.clock import rough_clocks
from softsense.data.reading.columns import Columns
from softsense.data.reading.evidence import Evidence, combined
from softsense.data.reading.labels import Labels, read_labels
from softsense.data.reading.numbers import read_numbers
from softsense.data.reading.report import Ledger
from softsense.data.reading.signals import Reasons
from softsense.data.reading.time_columns import TimeColumn

_MOST_ROWS, _WINDOWS = 60_000, 6


class Excerpt:
    """Nothing is read until it is asked for, since most files raise no question."""

    def __init__(self, columns: Columns, times: list[TimeColumn]) -> None:
        """The first of the `times` is the clock. The others may settle the order of its dates."""
        self._columns, self._times = columns, times
        self._labels: dict[int, Labels] = {}
        self._values: dict[int, Floats] = {}

    @property
    def rows(self) -> Rows:
        return self._timed[0]

    @property
    def evenly_spaced(self) -> bool:
        steps = np.diff(self._timed[2])
        return bool(np.mean(np.abs(steps - np.median(steps)) <= np.median(steps) / 10) > 0.9)

    def labels(self, column: int) -> Labels:
        if column not in self._labels:
            self._labels[column] = read_labels(self._columns.sheet.columns[column].take(self.rows))
        return self._labels[column]

    def values(self, column: int) -> Floats:
        if column not in self._values:
            sheet, ledger = self._columns.sheet, self._columns.ledger
            unheard = Ledger("", ledger.options, ledger.earlier, Reasons())
            decimal = sheet.decimal or marks.evident_decimal(self._columns.samples[column], ledger) or "."
            self._values[column] = read_numbers(
                sheet.columns[column].take(self.rows), decimal, "", unheard
            ).values
        return self._values[column]

    def evidence(self, column: int, keys: list[int]) -> Evidence:
        """Of one column, once these keys have told quantities apart."""
        groups = np.zeros(len(self.rows), np.intp)
        for key in keys:
            groups = combined(groups, self.labels(key).which)
        return Evidence(self.labels(column).which, groups, self._timed[1], self.rows)

    def ranks(self, column: int, keys: list[int]) -> Evidence:
        """Takes for labels the order of a column's values among the rows of one time."""
        found = self.evidence(column, keys)
        slots = combined(found.groups, found.times)
        order = np.lexsort((self.values(column), slots))
        ranks = np.empty(len(slots), np.intp)
        ranks[order] = np.arange(len(slots)) - np.searchsorted(slots[order], slots[order])
        return replace(found, labels=ranks)

    @cached_property
    def _timed(self) -> tuple[Rows, Rows, Ticks]:
        clock = rough_clocks(self._times, self._columns)[0]
        rows = np.flatnonzero(clock.valid)
        rows = rows[_in_windows(clock.ticks[rows])] if len(rows) > _MOST_ROWS else rows
        rows = rows[np.argsort(clock.ticks[rows], kind="stable")]
        times, places = np.unique(clock.ticks[rows], return_inverse=True)
        return rows, places, times


def _in_windows(ticks: Ticks) -> Rows:
    """Whole stretches of time, so that each holds every tag however the file is sorted."""
    starts = np.linspace(0, 1, _WINDOWS, endpoint=False)
    shares = np.column_stack([starts, starts + _MOST_ROWS / _WINDOWS / len(ticks)]).ravel()
    edges = np.quantile(ticks[:: max(1, len(ticks) // 200_003) | 1], shares, method="nearest")
    edges[1::2] += 1
    return np.flatnonzero(np.searchsorted(np.sort(edges), ticks, side="right") % 2)
