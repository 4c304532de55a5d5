"""The time of each raw record, found as the reader finds it in a file."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from softsense.arrays import Mask, Rows, Ticks
from softsense.data.reading import ReadOptions, words
from softsense.data.reading.clock import Clock, read_clocks
from softsense.data.reading.columns import Columns
from softsense.data.reading.labels import Key, row_labels
from softsense.data.reading.panels import main_time
from softsense.data.reading.parquet import cells_of
from softsense.data.reading.report import Ledger
from softsense.data.reading.sheet import Sheet
from softsense.data.reading.signals import NO_TIME, Reasons
from softsense.data.reading.time_columns import find_result_time, find_time_columns
from softsense.data.tags import has_tag
from softsense.errors import InputError, some
from softsense.settings import Strict

NAME = "The source"
# Marks a record of the hour that repeats whose pass is not known. It is kept in the first, to end the hold.
UNPLACED = "_unplaced"
_LAB_TESTS = ("test", "testname", "analysis", "analyte", "determination")


class Shape(Strict):
    """The headings of the times, of a lab's result times, and of the columns that name a record's tag."""

    time: str
    known: str | None
    keys: tuple[str, ...]
    zoned: bool

    @property
    def is_lab(self) -> bool:
        return self.known is not None or any(words.key(key) in _LAB_TESTS for key in self.keys)

    def options(self, given: ReadOptions) -> ReadOptions:
        """For records whose times have been read already."""
        read = dict.fromkeys(("time_format", "time_of_day_column", "day_first"))
        found = {"time_column": self.time, "result_time_column": self.known or given.result_time_column}
        return given.model_copy(update=read | found | {"stray_times": "keep", "day_starts": "00:00"})


@dataclass(frozen=True, eq=False)
class Timed:
    """Records with true time stamps. Those without one have `NO_TIME`, and a reason in `problems`.

    So have the `UNPLACED` a reason. `raw` has the same rows as the source gave them.
    """

    table: pa.Table
    ticks: Ticks
    shape: Shape
    problems: dict[str, Rows]
    raw: pa.Table

    def doubtful(self, among: Mask) -> Iterator[tuple[str, int]]:
        """The reason for each such record, and a number by which it is known in any window."""
        copies = Counter[tuple[object, ...]]()
        for reason, rows in self.problems.items():
            for record in self.raw.take(rows[among[rows]]).to_pylist():
                copies[cells := tuple(record.values())] += 1
                yield reason, hash((cells, copies[cells]))

    def departure_from(self, earlier: Shape) -> str | None:
        """Why these cannot be set against earlier records, as after a change to a table or a view."""
        if gone := {earlier.time, *earlier.keys} - set(self.table.column_names):
            return f"records have no column {some(sorted(gone))}"
        if self.shape.zoned != earlier.zoned:
            return f"times have {'a' if self.shape.zoned else 'no'} zone"
        return None


def timed(raw: pa.Table, options: ReadOptions, earlier: Shape | None = None) -> Timed:
    """The columns that held the times in an `earlier` batch hold them in this one too."""
    names = raw.column_names
    said = {"time_column": earlier.time} if earlier and earlier.time in names else {}
    options = options.model_copy(update=said | {"day_starts": options.day_starts or "00:00"})
    sheet = Sheet(names, [""] * len(names), [cells_of(name, raw[name]) for name in names])
    columns = Columns(sheet, Ledger(NAME, options, ReadOptions(), Reasons()), lab=True)
    known, times = find_result_time(columns), find_time_columns(columns)
    if not times or (time := main_time(columns, times)).counted:
        raise InputError(
            f"No column of times is among the source's {some(names, 8)}. Select one, or name it with "
            "`time_column` and its form with `time_format`."
        )
    keys = _keys(raw, options)
    groups = row_labels(sheet, [Key(names.index(key)) for key in keys], ()).which if keys else None
    both = [time, known] if known else [time]
    clocks = read_clocks(both, columns, groups, known)
    table, clock = raw, clocks[0]
    if clock.earliest is not None:
        unsure = ~clock.valid & (clock.earliest != clock.ticks)
        table = table.append_column(UNPLACED, pa.array(unsure, mask=~unsure))
        clock.ticks, clock.valid = clock.earliest, clock.valid | unsure
    for column, own in zip(both, clocks, strict=True):
        table = table.set_column(column.column, names[column.column], _as_stamps(own))
    table = table.drop_columns([names[part] for column in both for part in column.columns[1:]])
    shape = Shape(
        time=names[time.column],
        known=names[known.column] if known else None,
        keys=keys,
        zoned=clock.kind == "utc",
    )
    return Timed(table, np.where(clock.valid, clock.ticks, NO_TIME), shape, clock.problems, raw)


def unplaced(records: pa.Table) -> Mask:
    if UNPLACED not in records.column_names:
        return np.zeros(len(records), bool)
    return np.asarray(records[UNPLACED].is_valid())


def without(records: pa.Table, *columns: str | None) -> pa.Table:
    return records.select([name for name in records.column_names if name not in columns])


def placed(records: pa.Table) -> pa.Table:
    if UNPLACED not in records.column_names:
        return records
    return without(records.filter(~unplaced(records)), UNPLACED)


def _as_stamps(clock: Clock) -> pa.Array:
    if not clock.valid.any():
        return pa.nulls(len(clock.valid))
    return pa.array(clock.ticks, pa.timestamp("ns", "UTC" if clock.kind == "utc" else None), ~clock.valid)


def _keys(raw: pa.Table, options: ReadOptions) -> tuple[str, ...]:
    named = [name for name in (options.tag_column, options.point_column, *options.key_column) if name]
    return tuple(
        field.name
        for field in raw.schema
        if has_tag(field.name, named)
        or words.key(field.name) in ("tag", "tagid", "tagindex")
        or (words.key(field.name) in words.TAG + words.POINT and pa.types.is_string(field.type))
    )
