"""Stamps written as numbers: Excel serial days and Unix time."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from softsense.arrays import Floats, Ticks
from softsense.data.stamps.clock import DAY, MINUTE, NEVER, SECOND, Clock, added, integers, mask, scaled

_MILLISECOND = 10**6
_SERIAL_OF_1970 = 25_569
_UNIX_UNITS = {"seconds": SECOND, "milliseconds": _MILLISECOND, "microseconds": 10**3, "nanoseconds": 1}

# The sizes at which a bare number is believed: about 1954 to 2119, and 1979 to 2103.
_SERIAL_DAYS = (20_000, 80_000)
_UNIX_SECONDS = (3e8, 4.2e9)

NUMBER_FORMATS = ("excel", "unix", "unix-ms")


def floats(cells: pa.Array) -> Floats:
    """Each text's number, with a decimal point or comma, and NaN where it is none."""
    numeric = pc.match_substring_regex(cells, r"^[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,2})?$")
    numbers = pc.replace_substring(pc.if_else(numeric, cells, None), ",", ".").cast(pa.float64())
    values = np.array(numbers.to_numpy(zero_copy_only=False), dtype=np.float64)
    return np.where(np.abs(values) < 9e18, values, np.nan)


def read_named(cells: pa.Array, time_format: str) -> Clock:
    """Read numbers in one of `NUMBER_FORMATS`."""
    if time_format == "excel":
        return _read_serials(floats(cells))
    return _read_unix(cells, floats(cells), "seconds" if time_format == "unix" else "milliseconds")


def read_by_size(cells: pa.Array, *, unix: bool) -> Clock:
    """Read numbers as the kind of time that most of them have the size of."""
    values = floats(cells)
    kinds = {"days": (values >= _SERIAL_DAYS[0]) & (values < _SERIAL_DAYS[1])}
    for name, unit in _UNIX_UNITS.items() if unix else ():
        seconds = values * (unit / SECOND)
        kinds[name] = (seconds >= _UNIX_SECONDS[0]) & (seconds < _UNIX_SECONDS[1])
    kind = max(kinds, key=lambda name: int(kinds[name].sum()))
    if not kinds[kind].any():
        return Clock.unread(len(cells))
    values = np.where(kinds[kind], values, np.nan)
    if kind == "days":
        clock = _read_serials(values)
        clock.notes.append("Numbers were read as Excel serial days.")
    else:
        clock = _read_unix(cells, values, kind)
        clock.notes.append(f"Numbers were read as Unix time in {kind}, which is UTC.")
    return clock


def from_days(days: Floats) -> Ticks:
    """Days as ticks, without the noise of binary fractions or of too few decimals."""
    known = np.abs(days) < 100_000
    milliseconds = days[known] * (DAY // _MILLISECOND)
    decimals = next((n for n in range(4, 9) if (np.round(days[known], n) == days[known]).all()), 9)
    noise = 0.501 * 10.0**-decimals * (DAY // _MILLISECOND)
    step = next(
        size
        for size in (MINUTE // _MILLISECOND, SECOND // _MILLISECOND, 1)
        if size == 1 or (np.abs(milliseconds - np.rint(milliseconds / size) * size) <= noise).all()
    )
    ticks = np.full(len(days), NEVER)
    ticks[known] = np.rint(milliseconds / step).astype(np.int64) * step * _MILLISECOND
    return ticks


def _read_serials(days: Floats) -> Clock:
    ticks = from_days(np.where(days >= 1, days, np.nan))
    return Clock.certain(scaled(added(ticks, np.full(len(days), -_SERIAL_OF_1970 * DAY)), 1))


def _read_unix(cells: pa.Array, values: Floats, name: str) -> Clock:
    unit, known = _UNIX_UNITS[name], ~np.isnan(values)
    values = np.where(known, values, 0)
    whole = np.floor(values).astype(np.int64)
    # A float cannot hold a count of nanoseconds, nor of seconds to better than a microsecond.
    exact = known & mask(pc.ascii_is_decimal(cells))
    whole[exact] = integers(cells.filter(exact))
    rest = np.rint(values % 1 * unit / 1000).astype(np.int64) * 1000
    return Clock.certain(added(scaled(np.where(known, whole, NEVER), unit), rest), utc=True)
