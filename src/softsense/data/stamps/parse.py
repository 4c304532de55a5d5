"""A column of stamps in, ticks out, with a reason for every row that has none."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from softsense.arrays import Mask, Rows, Ticks
from softsense.data.stamps.cells import at_times, joined, read_cells, read_times_of_day, tidy
from softsense.data.stamps.clock import NEVER, Clock, mask
from softsense.data.stamps.order import choose_order
from softsense.data.stamps.shifts import on_calendar_days
from softsense.data.stamps.zones import find_zone, to_utc
from softsense.errors import InputError

REPEATED = "time repeated when the clocks went back"


@dataclass(frozen=True, eq=False)
class Stamps:
    """What `parse_stamps` returns. The arrays have one entry for each row, in file order.

    Attributes:
        ticks: Nanoseconds since 1970, in UTC if `aware`. An invalid row has the bits of NaT.
        valid: Whether each row has a time.
        aware: Whether the time zone is known.
        problems: The positions of the invalid rows, each under one reason.
        day_first: Whether the day came before the month. None if the order did not matter.
        notes: What was assumed.
        earliest: If rows in a repeated hour could not be placed: `ticks`, with those in its first pass.

    Example:
        >>> import pyarrow as pa
        >>> from softsense.data.stamps import parse_stamps
        >>> stamps = parse_stamps(pa.array(["1970-01-01 00:00:01", "soon"]), where="history.csv")
        >>> int(stamps.ticks[0]), stamps.valid.tolist(), list(stamps.problems)
        (1000000000, [True, False], ['unreadable time stamp'])
    """

    ticks: Ticks
    valid: Mask
    aware: bool
    problems: dict[str, Rows]
    day_first: bool | None
    notes: list[str]
    earliest: Ticks | None = None


def parse_stamps(
    cells: pa.Array | pa.ChunkedArray,
    *,
    where: str,
    time_of_day: pa.Array | pa.ChunkedArray | None = None,
    day_first: bool | None = None,
    timezone: str | None = None,
    time_format: str | None = None,
    fallback_day_first: bool | None = None,
    numbers: bool = False,
    groups: ArrayLike | None = None,
    day_starts: str | None = "00:00",
) -> Stamps:
    """Read a column of text, timestamps, dates or numbers that is in file order.

    Args:
        cells: The column.
        where: Names the file and column in messages.
        time_of_day: A second column, if the times of day are apart from the dates.
        day_first: Whether 01/02/2024 is in February. By default the dates themselves must show it.
        timezone: The zone of local stamps, such as "Europe/Berlin". They are turned into UTC.
        time_format: A strptime pattern, "excel", "unix" or "unix-ms".
        fallback_day_first: As `day_first`, but it counts only where no date shows the order.
        numbers: Without `time_format`, lets serial days and Unix time be told by their size.
        groups: An integer for each row, such as its tag's number. The hour that repeats when the clocks go
            back is settled from the order of the rows within each group.
        day_starts: When the day of a date begins, such as "06:00" for a shift's date. With None it is found
            from where the times turn back.

    Example:
        >>> import pyarrow as pa
        >>> from softsense.data.stamps import parse_stamps
        >>> stamps = parse_stamps(pa.array(["13/02/2024 08:00"]), where="lab.csv", timezone="Europe/Berlin")
        >>> print(stamps.ticks.astype("datetime64[ns]").astype("datetime64[m]"), stamps.day_first)
        ['2024-02-13T07:00'] True
    """
    zone = None if timezone is None else find_zone(timezone)
    cells = tidy(cells, where)
    times = None if time_of_day is None else tidy(time_of_day, where)
    clock = _read(cells, times, time_format, numbers)
    order = choose_order(clock, cells, where, day_first, fallback_day_first)
    ticks = clock.month_first if order.day_first is False else clock.day_first
    notes = [*clock.notes, order.note] if order.note else clock.notes

    blank, read = mask(cells.is_null()), ticks != NEVER
    if times is not None:
        blank = blank | mask(times.is_null())
    problems = {"no time stamp": blank, "unreadable time stamp": ~read & ~blank}
    local, utc = read & ~clock.is_utc, read & clock.is_utc
    tags = np.zeros(len(ticks), dtype=np.int64) if groups is None else np.asarray(groups, dtype=np.int64)
    if day_starts != "00:00" and (turned := on_calendar_days(ticks[local], tags[local], day_starts, where)):
        ticks[local] = turned.ticks
        notes.append(turned.note)
    earliest = None
    if zone is not None and local.any():
        converted = to_utc(ticks[local], zone, tags[local])
        ticks[local] = converted.ticks
        unsettled = converted.repeated & (converted.ticks == NEVER)
        if unsettled.any():
            earliest = ticks.copy()
            earliest[local] = np.where(unsettled, converted.earliest, converted.ticks)
        problems["time skipped when the clocks went forward"] = _spread(converted.skipped, local)
        problems[REPEATED] = _spread(unsettled, local)
        notes.append(f"Local times were read as {zone}.")
        if settled := int((converted.repeated & ~unsettled).sum()):
            notes.append(f"{settled} stamps in a repeated hour were placed by their order in the file.")
    elif local.any() and utc.any():
        with_zone, without = (str(cells[int(rows.argmax())].as_py()) for rows in (utc, local))
        raise InputError(
            f"{where}: {with_zone!r} has a time zone and {without!r} has none. "
            "Name the zone of the local times with --timezone, such as --timezone Europe/Berlin."
        )
    return Stamps(
        ticks=ticks,
        valid=ticks != NEVER,
        aware=zone is not None or bool(utc.any()),
        problems={reason: np.flatnonzero(rows) for reason, rows in problems.items() if rows.any()},
        day_first=order.day_first,
        notes=notes,
        earliest=earliest,
    )


def _read(cells: pa.Array, times: pa.Array | None, time_format: str | None, numbers: bool) -> Clock:
    if times is None:
        return read_cells(cells, time_format, numbers)
    if time_format and re.search("%[HIX]", time_format) and not pa.types.is_temporal(cells.type):
        return read_cells(joined(cells, times), time_format, numbers)
    return at_times(read_cells(cells, time_format, numbers), read_times_of_day(times))


def _spread(flags: Mask, among: Mask) -> Mask:
    spread = np.zeros(len(among), dtype=bool)
    spread[among] = flags
    return spread
