"""A plant's tags by rising time, wherever they are. A table in memory is a history of one partition."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple, Protocol, Self

import numpy as np
import pandas as pd

from softsense import parallel
from softsense.arrays import Floats, Mask, Rows, Ticks
from softsense.data.coding import Coding
from softsense.data.spans import Span, ticks, usual_step, within
from softsense.data.state_columns import as_numbers
from softsense.data.tags import find_tag, has_tag
from softsense.errors import InputError, some
from softsense.parallel import Item, Result

BATCH_CELLS, FEWEST_BATCH_ROWS, MOST_BATCH_ROWS = 2**18, 1024, 16_384
# A partition has to be worth a task's overhead, and the rows that it reads ahead of its own.
PARTITION_BATCHES = 32
# The most rows of a column that are held at once. A year of minutes fits.
LONGEST = 600_000
EXCERPT_STRETCHES, EXCERPT_CELLS = 8, 2**21


class LongTable(Protocol):
    """Numbers by rising time, on disk. It is small to pickle, since every task gets a copy."""

    @property
    def columns(self) -> tuple[str, ...]: ...

    def __len__(self) -> int: ...

    def read(self, rows: range, columns: Sequence[str], size: int) -> Iterator[pd.DataFrame]:
        """Frames of `size` rows, and then what is left."""


class Change(NamedTuple):
    """A column that takes the place of the `source`. Each value depends only on the source's in its row."""

    source: str
    values: Callable[[pd.Series], Floats]


@dataclass(frozen=True, eq=False)
class _Changed:
    """A long table whose columns are changed as they are read."""

    table: LongTable
    changes: Mapping[str, Change]

    @property
    def columns(self) -> tuple[str, ...]:
        names = {change.source: name for name, change in self.changes.items()}
        return tuple(names.get(column, column) for column in self.table.columns)

    def __len__(self) -> int:
        return len(self.table)

    def read(self, rows: range, columns: Sequence[str], size: int) -> Iterator[pd.DataFrame]:
        changes = {name: change for name, change in self.changes.items() if name in columns}
        sources = [changes[name].source if name in changes else name for name in columns]
        return (_changed(frame, changes) for frame in self.table.read(rows, sources, size))


@dataclass(frozen=True, eq=False)
class History:
    """The first `length` rows of a table, with no values in the `blank` periods.

    Nothing that it gives depends on where the rows are, or on how they are cut into files and partitions.
    The numbers of the tags in `states` stand for words.
    """

    table: pd.DataFrame | LongTable
    length: int
    blank: tuple[tuple[int, int], ...] = ()
    longest: int = LONGEST
    states: Mapping[str, Coding] = field(default_factory=dict)

    @staticmethod
    def of(
        table: "History | pd.DataFrame | pd.Index | LongTable", states: Mapping[str, Coding] | None = None
    ) -> "History":
        """Without `states`, a DataFrame's own columns of words are given numbers."""
        if isinstance(table, History):
            return table
        table = pd.DataFrame(index=table) if isinstance(table, pd.Index) else table
        if isinstance(table, pd.DataFrame):
            check_rising(table.index)
            if states is None:
                table, states = as_numbers(table)
        return History(table, len(table), longest=LONGEST, states=states or {})

    def __len__(self) -> int:
        return self.length

    @property
    def columns(self) -> list[str]:
        return list(self.table.columns)

    @property
    def batch_rows(self) -> int:
        return min(max(BATCH_CELLS // max(len(self.columns), 1), FEWEST_BATCH_ROWS), MOST_BATCH_ROWS)

    @cached_property
    def partitions(self) -> list[range]:
        if isinstance(self.table, pd.DataFrame):
            return [range(len(self))]
        size = PARTITION_BATCHES * self.batch_rows
        return [range(start, min(start + size, len(self))) for start in range(0, len(self), size)]

    @cached_property
    def cuts(self) -> Ticks:
        """When each partition but the first begins."""
        return np.array([self.time_of(rows.start) for rows in self.partitions[1:]], np.int64)

    @cached_property
    def ends(self) -> pd.Index:
        """The first and the last time."""
        first, last = (self.frame(range(row, row + 1), []).index for row in (0, max(len(self) - 1, 0)))
        return first.append(last)

    @cached_property
    def step(self) -> Span:
        return usual_step(self.excerpt([]).index)

    def until(self, time: int) -> Self:
        return replace(self, length=self.last_rows(np.array([time])).item() + 1)

    def changed(self, changes: Mapping[str, Change]) -> Self:
        """By their new names. The numbers of a changed column no longer stand for this history's words."""
        if not changes:
            return self
        table, sources = self.table, {change.source for change in changes.values()}
        return replace(
            self,
            table=_changed(table, changes) if isinstance(table, pd.DataFrame) else _Changed(table, changes),
            states={tag: coding for tag, coding in self.states.items() if tag not in sources},
        )

    def switches(self, tags: Sequence[str]) -> list[str]:
        """Those of these tags whose values are numbers, and all 0 or 1."""
        # The first rows rule out nearly every tag.
        first = self.frame(range(min(len(self), FEWEST_BATCH_ROWS)), tags)
        likely = [tag for tag in tags if tag not in self.states and _is_binary(first[tag])]
        return [tag for tag in likely if _is_binary(self.excerpt([tag])[tag])]

    def check_inputs(self, names: Iterable[str]) -> None:
        for tag in (find_tag(name, self.columns) for name in names if has_tag(name, self.states)):
            if len(coding := self.states.get(tag, {})) not in (0, 2):
                raise InputError(
                    f"{tag!r} holds text states ({some(coding)}), and only a tag with two can be an input. "
                    "Leave it out of the inputs. It can serve --grade, --run-tag or --shutdown."
                )

    def batches(self, rows: range, columns: Sequence[str], size: int = 0) -> Iterator[pd.DataFrame]:
        size, table = size or self.batch_rows, self.table
        if isinstance(table, pd.DataFrame):
            starts = rows[::size] or [rows.start]
            frames: Iterable[pd.DataFrame] = (
                table.iloc[at : min(at + size, rows.stop)][list(columns)] for at in starts
            )
        else:
            frames = table.read(rows, columns, size)
        for frame in frames:
            blank = within(ticks(frame.index), self.blank)
            yield frame.mask(pd.Series(blank, frame.index), axis=0) if blank.any() else frame

    def frame(self, rows: range, columns: Sequence[str]) -> pd.DataFrame:
        return next(self.batches(rows, columns, len(rows)))

    def excerpt(self, columns: Sequence[str]) -> pd.DataFrame:
        """All the rows or, if those are too many, unbroken stretches from all over them."""
        if len(self) <= self.longest:
            return self.frame(range(len(self)), columns)
        size = self.longest // EXCERPT_STRETCHES
        starts = np.linspace(0, len(self) - size, EXCERPT_STRETCHES).astype(int).tolist()
        return pd.concat([self.frame(range(start, start + size), columns) for start in starts])

    def each(self, task: Callable[[Item], Result], items: Sequence[Item], doing: str) -> Iterable[Result]:
        """Workers can read files for themselves. A table in memory is not worth sending to them."""
        in_memory = isinstance(self.table, pd.DataFrame)
        return map(task, items) if in_memory else parallel.one_by_one(task, items, doing)

    def by_tag(self, task: Callable[[pd.Series], Result], tags: Sequence[str]) -> dict[str, Result]:
        """A task's result on each tag's excerpt. Few tags are read at a time."""
        count = max(EXCERPT_CELLS // max(min(len(self), self.longest), 1), 1)
        groups = [tags[start : start + count] for start in range(0, len(tags), count)]
        found = self.each(partial(self._on_tags, task), groups, "Looking at the tags")
        return dict(zip(tags, (result for results in found for result in results), strict=True))

    def time_of(self, row: int) -> int:
        return int(ticks(self.frame(range(row, row + 1), []).index)[0])

    def times_of(self, rows: Rows) -> Ticks:
        found, places = np.zeros(len(rows), np.int64), rows // max(len(self.partitions[0]), 1)
        for own, start, clock in self._clocks(places):
            found[own] = clock[rows[own] - start]
        return found

    def index_of(self, rows: Rows) -> pd.Index:
        if not isinstance(ends := self.ends, pd.DatetimeIndex):
            return pd.Index(self.times_of(rows), name="time")
        return pd.DatetimeIndex(pd.to_datetime(self.times_of(rows), utc=True), name="time").tz_convert(
            ends.tz
        )

    def last_rows(self, times: Ticks) -> Rows:
        """For each time the last row at or before it; -1 for none."""
        found = np.zeros(len(times), np.intp)
        for own, start, clock in self._clocks(self.cuts.searchsorted(times, side="right")):
            found[own] = start + clock.searchsorted(times[own], side="right") - 1
        return found

    def _clocks(self, places: Rows) -> Iterator[tuple[Mask, int, Ticks]]:
        for place in np.unique(places).tolist():
            rows = self.partitions[place]
            yield places == place, rows.start, ticks(self.frame(rows, []).index)

    def _on_tags(self, task: Callable[[pd.Series], Result], tags: Sequence[str]) -> list[Result]:
        excerpt = self.excerpt(tags)
        return [task(excerpt[tag]) for tag in tags]


def _changed(frame: pd.DataFrame, changes: Mapping[str, Change]) -> pd.DataFrame:
    frame = frame.copy(deep=False)
    for source, values in changes.values():
        frame[source] = values(frame[source])
    return frame.rename(columns={change.source: name for name, change in changes.items()})


def _is_binary(tag: pd.Series) -> bool:
    return bool(tag.dropna().isin([0, 1, False, True]).all())


def check_rising(index: pd.Index) -> None:
    if index.hasnans or (np.diff(ticks(index)) <= 0).any():
        raise InputError("The history's times must rise from row to row. Sort it and remove repeats.")
