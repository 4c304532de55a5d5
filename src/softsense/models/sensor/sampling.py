"""When a fit's lab samples were taken: which periods it saw, and how often the lab reports."""

from typing import Self

import numpy as np
from pydantic import BaseModel

from softsense.arrays import Mask, Ticks

DAY = 86_400 * 10**9
# Three results in a row may be lost to a holiday or a broken bottle.
WAITS_FORGIVEN = 4
MOST_GAPS = 50
# A wait is a habit of the lab if it comes so often, and in such a share of all waits or on most days.
FEWEST_FOR_A_HABIT, SHARE_FOR_A_HABIT = 3, 0.05
# By weekday, how often it must be seen idle to count as a day off. Once could be a stop, but for a weekend.
IDLE_TO_BE_OFF = (2, 2, 2, 2, 2, 1, 1)


class Sampling(BaseModel):
    """In ticks, from the `first` sample on. `gaps` are the samples on either side of each long silence.

    `wait` is a long but ordinary time between samples. It runs only on the lab's `weekdays` (Monday is 0),
    which are None for data without times.
    """

    first: int
    wait: int
    weekdays: tuple[int, ...] | None = None
    gaps: tuple[tuple[int, int], ...] = ()

    @classmethod
    def of(cls, sampled: Ticks, timed: bool) -> Self:
        times = np.unique(sampled)
        weekdays = _working_days(times) if timed else None
        waits = np.diff(cls(first=0, wait=0, weekdays=weekdays).working_time(times))
        days = len(np.unique(times // DAY)) if timed else None
        wait = _long_wait(waits[waits > 0], days) if waits.any() else DAY
        longest = np.sort(np.argsort(waits, kind="stable")[-MOST_GAPS:])
        gaps = [(int(times[at]), int(times[at + 1])) for at in longest if waits[at] > WAITS_FORGIVEN * wait]
        return cls(first=int(times[0]), wait=wait, weekdays=weekdays, gaps=tuple(gaps))

    def working_time(self, times: Ticks) -> Ticks:
        """A clock that stands still on the days when the lab does not work."""
        if self.weekdays is None:
            return times
        works = np.isin(np.arange(7), self.weekdays)
        weeks, day = (times // DAY + 3) // 7, _weekday(times)
        whole_days = weeks * works.sum() + (np.cumsum(works) - works)[day]
        return np.asarray(whole_days * DAY + works[day] * (times % DAY))

    def unseen(self, times: Ticks) -> Mask:
        """Before the first sample, or in a gap."""
        unseen = times < self.first
        for before, after in self.gaps:
            unseen |= (times > before) & (times < after)
        return unseen


def _working_days(times: Ticks) -> tuple[int, ...]:
    """Every weekday but those that were seen to pass without samples."""
    worked = np.unique(times // DAY)
    days = np.arange(worked[0], worked[-1] + 1)
    # A silence of over a week is a stop or a hole in the records, and says nothing of any weekday.
    silence = worked[worked.searchsorted(days)] - worked[worked.searchsorted(days, "right") - 1]
    seen, busy = (np.bincount(_weekday(each * DAY), minlength=7) for each in (days[silence <= 7], worked))
    # Days are counted and not samples, and a rare call-out does not make Sunday a working day.
    share = busy / np.maximum(seen, 1)
    off = (seen - busy >= IDLE_TO_BE_OFF) & (share <= share.max() / 4)
    return tuple(np.flatnonzero(~off).tolist())


def _weekday(times: Ticks) -> Ticks:
    return (times // DAY + 3) % 7  # The clock starts on a Thursday.


def _long_wait(waits: Ticks, days: int | None) -> int:
    """Of the waits that are a habit, as a day shift's nights are and shutdowns are not, however long.

    A tenth of their time is spent in longer ones. `days` is how many had samples, for data with times.
    """
    often = max(SHARE_FOR_A_HABIT * len(waits), FEWEST_FOR_A_HABIT)
    if days is not None:
        often = min(often, max(days / 2, FEWEST_FOR_A_HABIT), days - 1)
    waits = np.sort(waits)
    waits = waits[waits <= waits[-int(np.clip(often, 1, len(waits)))]]
    long = waits[np.searchsorted(np.cumsum(waits), 0.9 * waits.sum())]
    return int(min(long, max(5 * np.median(waits), 0 if days is None else DAY)))
