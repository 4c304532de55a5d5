"""What a column's cells say, before its date order and time zone are settled."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from softsense.arrays import Mask, Rows, Ticks

SECOND = 10**9
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
NEVER = int(np.iinfo(np.int64).min)  # the same bits as NumPy's NaT

# Well inside what nanoseconds can hold, so that no offset or difference overflows.
FIRST_YEAR, LAST_YEAR = 1899, 2150
EARLIEST = int(np.datetime64(f"{FIRST_YEAR}-01-01", "ns").astype(np.int64))
LATEST = int(np.datetime64(f"{LAST_YEAR + 1}-01-01", "ns").astype(np.int64))


@dataclass(eq=False)
class Clock:
    """Each row's ticks under each order of day and month, `NEVER` where that reading is no time."""

    day_first: Ticks
    month_first: Ticks
    year_first: Ticks  # only for dates such as 24-01-31, whose year could be at either end
    is_utc: Mask
    notes: list[str] = field(default_factory=list)

    @classmethod
    def certain(cls, ticks: Ticks, *, utc: bool = False) -> Self:
        return cls(ticks, ticks.copy(), np.full(len(ticks), NEVER), np.full(len(ticks), utc))

    @classmethod
    def unread(cls, length: int) -> Self:
        return cls.certain(np.full(length, NEVER))

    @property
    def is_read(self) -> Mask:
        read: Mask = (self.day_first != NEVER) | (self.month_first != NEVER) | (self.year_first != NEVER)
        return read

    def fill(self, rows: Rows, other: "Clock") -> None:
        self.day_first[rows] = other.day_first
        self.month_first[rows] = other.month_first
        self.year_first[rows] = other.year_first
        self.is_utc[rows] = other.is_utc
        self.notes += [note for note in other.notes if note not in self.notes]


def mask(flags: pa.Array) -> Mask:
    return np.asarray(pc.fill_null(flags, False).to_numpy(zero_copy_only=False), dtype=bool)


def integers(cells: pa.Array, blank: int = NEVER) -> Ticks:
    return np.array(pc.fill_null(cells.cast(pa.int64()), blank), dtype=np.int64)


def scaled(counts: Ticks, unit: int) -> Ticks:
    """Ticks from counts of a unit since 1970."""
    inside = (counts >= EARLIEST // unit) & (counts < LATEST // unit)
    return np.where(inside, np.where(inside, counts, 0) * unit, NEVER)


def added(days: Ticks, times: Ticks) -> Ticks:
    return np.where((days == NEVER) | (times == NEVER), NEVER, days + times)
