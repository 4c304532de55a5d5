"""Stamps written as text.

Arrow cuts the clock digits out of every cell. What is left repeats from row to row, so Python
reads each distinct remainder only once.
"""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from softsense.arrays import Ticks
from softsense.data.stamps.clock import HOUR, MINUTE, NEVER, SECOND, Clock, added, integers, mask, scaled
from softsense.data.stamps.dates import CLOCK_MARK, PM, Setting, read_setting
from softsense.errors import InputError

_LONGEST = 80
_NUMBER = r"^-?(\d{1,7}|\d{9,11}|\d{13}|\d{15,})([.,]\d*)?$"  # compact stamps have 8, 12 or 14 digits
_FRACTION = r"(?:[.,:](?P<fraction>\d+))?"
_AFTER = r"(?P<after>(?:[^\d:].*)?)$"
_FORMS = (
    # 18:00:00.5
    rf"^(?P<before>(?:.*?\D)??)(?P<hour>\d\d?):(?P<minute>\d\d?)(?::(?P<second>\d\d?){_FRACTION})?{_AFTER}",
    # 20240131 1200, 20240131T120000, 202401311200
    r"^(?P<before>\d{8}[ T_-]*|.*[./-].*\d[ T_]+)(?P<hour>\d\d)(?P<minute>\d\d)"
    rf"(?:(?P<second>\d\d){_FRACTION})?(?P<after>(?:[^\d:.,].*)?)$",
    # 18.00.00, 18-00-00, 18h00
    r"^(?P<before>.*\d.*[ T_]|\d{4}-\d\d-\d\d-)(?P<hour>\d\d?)[.h-](?P<minute>\d\d)"
    rf"(?:[.m-](?P<second>\d\d){_FRACTION}s?)?{_AFTER}",
    # 18時00分00秒
    r"^(?P<before>.*\D)(?P<hour>\d\d?)[時时点시] ?(?:(?P<minute>\d\d?)[分분] ?)?(?:(?P<second>\d\d?)[秒초])?"
    + _AFTER,
    # 6 PM, 2024-01-31T18
    r"^(?P<before>.*\d,?[ T]+)(?P<hour>\d\d?)(?P<after> ?[AaPp]\.? ?[Mm].*|Z|h)$",
    r"^(?P<before>\d{4}-\d\d-\d\d[ T])(?P<hour>\d\d)$",
    # A bare date comes last: it matches almost anything, and leaves all the work to Python.
    r"^(?P<before>[^:]*[^:.\d][^:]*|\d+\.\d+\.\d+\.?|\d{8})$",
)


def read_text(cells: pa.Array) -> Clock:
    """Read trimmed text in any mixture of the known forms."""
    if (clock := _read_iso_8601(cells)) is not None:
        return clock
    clock = Clock.unread(len(cells))
    short = mask(pc.less_equal(pc.utf8_length(cells), _LONGEST))
    waiting = np.flatnonzero(short & ~mask(pc.match_substring_regex(cells, _NUMBER)))
    for form in _FORMS:
        if not len(waiting):
            break
        parts = pc.extract_regex(cells.take(waiting), form)
        clock.fill(waiting[mask(parts.is_valid())], _assemble(parts.drop_null()))
        waiting = waiting[~clock.is_read[waiting]]
    return clock


def read_pattern(cells: pa.Array, pattern: str) -> Clock:
    """Read text by a strptime pattern."""
    advice = "Give a pattern such as '%d.%m.%Y %H:%M', or excel, unix or unix-ms."
    if "%" not in pattern:
        raise InputError(f"--time-format {pattern!r} is not a time format. {advice}")
    utc = "%z" in pattern or "%Z" in pattern
    try:
        times = pd.DatetimeIndex(pd.to_datetime(cells.to_pandas(), format=pattern, errors="coerce", utc=utc))
    except (ValueError, re.error) as error:
        raise InputError(f"--time-format {pattern!r} is not a time format: {error}. {advice}") from error
    return read_timestamps(pa.array(times))


def read_timestamps(cells: pa.Array) -> Clock:
    unit = {"s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1}[cells.type.unit]
    return Clock.certain(scaled(integers(cells), unit), utc=cells.type.tz is not None)


def _read_iso_8601(cells: pa.Array) -> Clock | None:
    """The fast path, for a column that is all ISO 8601 and either all local or all with offsets."""
    for kind in (pa.timestamp("ns"), pa.timestamp("ns", "UTC")):
        try:
            cells[:16].cast(kind)  # a cast that fails is slow, since it goes on to the last row
            return read_timestamps(cells.cast(kind))
        except pa.ArrowInvalid:
            continue
    return None


def _assemble(parts: pa.StructArray) -> Clock:
    pieces = [_part(parts, "before"), _part(parts, "after"), pa.scalar(CLOCK_MARK, pa.large_string())]
    remainders = pc.binary_join_element_wise(*pieces).dictionary_encode()
    settings = np.array([read_setting(text) for text in remainders.dictionary.to_pylist()], dtype=np.int64)
    settings = settings.reshape(-1, len(Setting._fields))[integers(remainders.indices)]
    day_first, month_first, year_first, half, offset = settings.T
    is_utc = offset != NEVER
    times = added(_since_midnight(parts, half), -np.where(is_utc, offset, 0))
    return Clock(added(day_first, times), added(month_first, times), added(year_first, times), is_utc)


def _since_midnight(parts: pa.StructArray, half: Ticks) -> Ticks:
    hour, minute, second = (
        integers(pc.utf8_lpad(_part(parts, name), 1, "0")) for name in ("hour", "minute", "second")
    )
    nanoseconds = integers(pc.utf8_slice_codeunits(pc.utf8_rpad(_part(parts, "fraction"), 9, "0"), 0, 9))
    possible = (minute < 60) & (second < 60) & ((half == 0) | (hour <= 12) | ((half == PM) & (hour < 24)))
    hour = np.where(half == 0, hour, hour % 12 + 12 * (half == PM))
    times = hour * HOUR + minute * MINUTE + second * SECOND + nanoseconds
    return np.where(possible & (times <= 24 * HOUR), times, NEVER)


def _part(parts: pa.StructArray, name: str) -> pa.Array:
    if parts.type.get_field_index(name) < 0:
        return pa.repeat(pa.scalar("", pa.large_string()), len(parts))
    return parts.field(name)
