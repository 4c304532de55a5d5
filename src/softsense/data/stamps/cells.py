"""From Arrow cells of any type to a clock."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from softsense.arrays import Floats, Ticks
from softsense.data.stamps.clock import DAY, NEVER, Clock, added, integers, mask
from softsense.data.stamps.numbers import NUMBER_FORMATS, floats, from_days, read_by_size, read_named
from softsense.data.stamps.text import read_pattern, read_text, read_timestamps
from softsense.errors import InputError

_PADDING = " \t\r\n'\"\ufeff\u200b"
_ODD_SPACES = ("\t", "\u00a0", "\u2009", "\u202f")
_DIRECTION_MARKS = ("\u200e", "\u200f")  # Windows puts them between the fields of a copied date


def tidy(cells: pa.Array | pa.ChunkedArray, where: str) -> pa.Array:
    """One array of timestamps, times of day or trimmed text, null where blank."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    if pa.types.is_date(cells.type):
        cells = cells.cast(pa.timestamp("ms"), safe=False)
    elif pa.types.is_floating(cells.type):
        cells = pc.if_else(pc.is_nan(cells), None, cells)
    if not pa.types.is_temporal(cells.type):
        try:
            cells = _trimmed(cells.cast(pa.large_string()))
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
            raise InputError(f"{where} holds {cells.type}, not times. Choose another column.") from error
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def read_cells(cells: pa.Array, time_format: str | None, numbers: bool) -> Clock:
    if pa.types.is_timestamp(cells.type):
        return read_timestamps(cells)
    if pa.types.is_temporal(cells.type):
        return Clock.unread(len(cells))
    if time_format in NUMBER_FORMATS:
        return read_named(cells, time_format)
    if time_format is not None:
        return read_pattern(cells, time_format)
    clock = read_text(cells)
    rest = np.flatnonzero(~clock.is_read)
    if numbers and len(rest):
        # A spreadsheet turns some of a column's stamps into serial days, but never into Unix time.
        clock.fill(rest, read_by_size(cells.take(rest), unix=not clock.is_read.any()))
    return clock


def read_times_of_day(cells: pa.Array) -> Clock:
    """Ticks since midnight, less any offset."""
    if pa.types.is_time(cells.type):
        return Clock.certain(integers(cells.cast(pa.time64("ns"))))
    if pa.types.is_duration(cells.type):
        ticks = integers(cells.cast(pa.duration("ns"), safe=False))
        return Clock.certain(np.where((ticks >= 0) & (ticks <= DAY), ticks, NEVER))
    if pa.types.is_timestamp(cells.type):
        return _without_dates(read_timestamps(pc.local_timestamp(cells)))
    values = floats(cells)
    if (values < 1).any() and not (values > 1).any():
        fractions, cells = from_days(np.where(values >= 0, values, np.nan)), _without(cells, values)
    elif (values % 1 > 0).any() and not (values > 24).any():
        fractions, cells = from_days(_hours(values) / 24), _without(cells, values)
    else:
        fractions, cells = np.full(len(cells), NEVER), _padded(cells, values)
    clock = read_text(joined(pa.scalar("1970-01-01", pa.large_string()), cells))
    rest = np.flatnonzero(~clock.is_read)
    # A spreadsheet's time cells come with a date of its own choosing.
    clock.fill(rest, _without_dates(read_text(cells.take(rest))))
    rest = np.flatnonzero(fractions != NEVER)
    clock.fill(rest, Clock.certain(fractions[rest]))
    return clock


def at_times(dates: Clock, times: Clock) -> Clock:
    def at(ticks: Ticks) -> Ticks:
        # A local date may repeat the time of day. One with an offset is its own midnight.
        midnights = np.where(dates.is_utc | (ticks == NEVER), ticks, ticks - ticks % DAY)
        return added(midnights, times.day_first)

    is_utc = dates.is_utc | times.is_utc
    return Clock(at(dates.day_first), at(dates.month_first), at(dates.year_first), is_utc, dates.notes)


def joined(dates: pa.Array | pa.Scalar, times: pa.Array) -> pa.Array:
    text = pa.large_string()
    return pc.binary_join_element_wise(dates.cast(text), times.cast(text), pa.scalar(" ", text))


def _trimmed(cells: pa.Array) -> pa.Array:
    if not pc.all(pc.ascii_is_printable(cells)).as_py():
        for space in _ODD_SPACES:
            cells = pc.replace_substring(cells, space, " ")
        for mark in _DIRECTION_MARKS:
            cells = pc.replace_substring(cells, mark, "")
    cells = pc.utf8_trim(cells, _PADDING)
    return pc.if_else(pc.equal(cells, ""), None, cells)


def _hours(values: Floats) -> Floats:
    """6.30 is half past six, unless some fraction is too large for minutes. 6.5 beside 7 is hardly 06:50."""
    hours, hundredths = np.divmod(np.round(np.where(values >= 0, values, np.nan) * 100, 6), 100)
    written = hundredths[hundredths > 0]
    decimal = (written >= 60).any() or (written % 1 > 0).any() or not (written % 25).any()
    return np.asarray(hours + hundredths / (100 if decimal else 60))


def _without_dates(clock: Clock) -> Clock:
    ticks = np.maximum(clock.day_first, clock.month_first)
    return Clock.certain(np.where((ticks == NEVER) | clock.is_utc, NEVER, ticks % DAY))


def _without(cells: pa.Array, numbers: Floats) -> pa.Array:
    return pc.if_else(np.isnan(numbers), cells, None)


def _padded(cells: pa.Array, numbers: Floats) -> pa.Array:
    """Give whole numbers back their leading zeros: as HH, HHMM or HHMMSS, by the largest of them."""
    whole = mask(pc.ascii_is_decimal(cells))
    if not whole.any():
        return cells
    widest = pc.max(pc.utf8_length(cells.filter(whole))).as_py()
    width = 2 if widest <= 2 and not (numbers > 24).any() else 4 if widest <= 4 else 6
    return pc.if_else(whole, pc.utf8_lpad(cells, width, "0"), cells)
