"""Time columns to ticks, with a reason for each row that has none."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from softsense.arrays import Floats, Mask, Rows, Ticks
from softsense.data.reading import marks
from softsense.data.reading.columns import Columns
from softsense.data.reading.sheet import Cells, as_arrow, as_text, is_text, matches
from softsense.data.reading.signals import ClockKind
from softsense.data.reading.time_columns import TimeColumn
from softsense.data.stamps import Stamps, parse_stamps
from softsense.errors import InputError

_DAY = 86_400 * 10**9
_YEAR = 365 * _DAY
_EXCEL_DAYS_TO_1970 = 25_569


@dataclass(eq=False)
class Clock:
    ticks: Ticks
    valid: Mask
    kind: ClockKind
    problems: dict[str, Rows]
    earliest: Ticks | None = None


class _Reading(NamedTuple):
    """`groups` are the rows' tags. A `rough` reading says nothing, and takes dates as written."""

    groups: Rows | None
    rough: bool = False
    result_time: TimeColumn | None = None


def read_clocks(
    times: Sequence[TimeColumn], columns: Columns, groups: Rows | None, result_time: TimeColumn | None
) -> list[Clock]:
    return _read_all(times, columns, _Reading(groups, result_time=result_time))


def rough_clocks(times: Sequence[TimeColumn], columns: Columns) -> list[Clock]:
    """For judging the layout, before the rows' tags are known."""
    return _read_all(times, columns, _Reading(None, rough=True))


def _read_all(times: Sequence[TimeColumn], columns: Columns, how: _Reading) -> list[Clock]:
    """A column whose dates could go either way waits for the others to settle the order."""
    clocks: dict[TimeColumn, Clock] = {}
    for last_try in (False, True):
        for time in times:
            try:
                clocks[time] = clocks.get(time) or _read(time, columns, how)
            except InputError:
                if last_try or len(times) == 1:
                    raise
    return [clocks[time] for time in times]


def strays(ticks: Ticks) -> Mask:
    """Stamps from a clock that was reset, and the odd few that lie years from all the rest."""
    if not len(ticks) or int(ticks.max()) - int(ticks.min()) < _YEAR:
        return np.zeros(len(ticks), bool)
    reset: Mask = ((np.abs(ticks) < 2 * _DAY) | (ticks < -69 * _YEAR)) & (ticks.max() > 10 * _YEAR)
    rest = ticks[~reset]
    if len(rest) < 3:
        return reset
    few = max(1, len(rest) // 100)
    low, high = map(float, np.partition(rest, [few, -few - 1])[[few, -few - 1]])
    margin = max(5 * (high - low), _YEAR if len(rest) >= 20 else 10 * _YEAR)
    return reset | (ticks < low - margin) | (ticks > high + margin)


def _read(time: TimeColumn, columns: Columns, how: _Reading) -> Clock:
    ledger = columns.ledger
    if time.counted:
        numbers = _floats(columns.sheet.columns[time.column])
        whole = (np.abs(numbers) < 2**53) & (numbers == np.floor(numbers))
        ticks = np.where(whole, numbers, 0).astype(np.int64)
        return Clock(ticks, whole, "count", {"no row number": np.flatnonzero(~whole)})
    day_first = ledger.options.day_first
    if day_first is None and "timems" in columns.keys and not time.numeric:
        day_first = _order_by_wincc_days(time, columns)
    stamps = _parse(time, columns, how, day_first)
    for note in () if how.rough else stamps.notes:
        (ledger.warn if "--day-starts" in note else ledger.assume)(note)
    if stamps.day_first is not None:
        ledger.found.setdefault("day_first", stamps.day_first)
    problems = {reason: np.asarray(rows, np.intp) for reason, rows in stamps.problems.items()}
    kind: ClockKind = "utc" if stamps.aware else "naive"
    clock = Clock(stamps.ticks, stamps.valid.copy(), kind, problems, stamps.earliest)
    if time.time_of_day is not None:
        _check_carried_dates(clock, time, columns)
    if time.milliseconds is not None:
        milliseconds = np.nan_to_num(_floats(columns.sheet.columns[time.milliseconds]))
        usable = clock.valid & (clock.ticks % 10**9 == 0) & (np.abs(milliseconds) < 1000)
        clock.ticks[usable] += (milliseconds[usable] * 10**6).astype(np.int64)
    return clock


def _check_carried_dates(clock: Clock, time: TimeColumn, columns: Columns) -> None:
    """A date holds for the rows below it only until the clock turns back, which may be past midnight."""
    dated = as_text(columns.sheet.columns[time.column]).is_valid().to_numpy(zero_copy_only=False)
    if dated.all():
        return
    rows = np.flatnonzero(clock.valid)
    turns = np.cumsum(np.diff(clock.ticks[rows], prepend=clock.ticks[rows[:1]]) < 0)
    clock.valid[rows] = turns == np.maximum.accumulate(np.where(dated[rows], turns, 0))
    if (clock.valid & ~dated).any():
        columns.ledger.assume("a time of day without a date belongs to the date above it")


def _zone_in(heading: str) -> str | None:
    """The zone in ``Time (UTC)`` or ``Date Time, GMT+01:00``."""
    named = re.search(r"(?i)(?<![a-z])((?:utc|gmt) ?(?:[-+\u2212]\d\d?(?::?\d\d)?)?)[)\]]?$", heading)
    return named[1].upper().replace("GMT", "UTC").strip() if named else None


def _parse(time: TimeColumn, columns: Columns, how: _Reading, day_first: bool | None) -> Stamps:
    ledger, sheet = columns.ledger, columns.sheet
    found = ledger.found.get("day_first")
    cells = _cells(time.column, columns)
    if time.time_of_day is not None:
        # Sheets kept by hand give each date once, often in a merged cell.
        cells = pc.fill_null_forward(as_text(cells) if is_text(cells) else cells)
    return parse_stamps(
        cells,
        where=f"{ledger.name}, column {sheet.name(time.column)!r}",
        time_of_day=None if time.time_of_day is None else _cells(time.time_of_day, columns),
        day_first=day_first,
        timezone=_zone_in(sheet.headings[time.column]) or ledger.options.timezone,
        time_format=ledger.options.time_format,
        fallback_day_first=found if isinstance(found, bool) else ledger.earlier.day_first,
        numbers=time.numeric,
        groups=how.groups,
        day_starts="00:00" if how.rough or time == how.result_time else ledger.options.day_starts,
    )


def _cells(column: int, columns: Columns) -> pa.Array:
    cells = columns.sheet.columns[column]
    if columns.keys[column] == "timems" and "varname" in columns.keys:
        return as_arrow(_floats(cells) / 1e6)
    if is_text(cells) and columns.content[column] == "numbers":
        return pc.replace_substring(as_text(cells), ",", ".")
    return as_arrow(cells)


def _order_by_wincc_days(time: TimeColumn, columns: Columns) -> bool | None:
    """WinCC writes each time twice: as local text, and as millionths of Excel days."""
    days = _floats(columns.sheet.columns[columns.keys.index("timems")]) / 1e6 - _EXCEL_DAYS_TO_1970
    texts = as_text(columns.sheet.columns[time.column])
    for row in np.flatnonzero((days > 0) & (days < 60_000))[:: max(1, len(days) // 50)]:
        date = pd.Timestamp(int(days[row] * _DAY))
        text = (texts[row].as_py() or "").replace(".", "/").replace("-", "/")
        start = [part.lstrip("0") for part in text.split("/")[:2]]
        if date.day != date.month and sorted(start) == sorted([str(date.day), str(date.month)]):
            columns.ledger.assume("date order taken from Time_ms")
            return start[0] == str(date.day)
    return None


def _floats(cells: Cells) -> Floats:
    if isinstance(cells, np.ndarray):
        return cells
    text = pc.replace_substring(as_text(cells), ",", ".")
    numbers = pc.if_else(matches(text, marks.plain(".")), text, None).cast(pa.float64())
    return np.asarray(numbers.to_numpy(zero_copy_only=False))
