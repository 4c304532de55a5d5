"""Slow change in a sensor's errors: their trend, their CUSUM, and what the lab feedback makes up for."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import stats

from softsense.arrays import Floats, Ticks
from softsense.models.evaluation.chance import independent
from softsense.models.evaluation.endings import weighed_endings

# An alarm needs a change that is both large enough to matter and too large for chance.
CHANCE = 0.002
FEWEST_FOR_A_TREND = 10
# In expected errors. The allowance is half of the shift to be found soonest, and above a sound fit's own
# bias. The cap keeps one mistyped result from counting as a shift.
ALLOWANCE, CAP = 0.75, 4.0
# In errors expected without feedback. Offsets up to this are what the feedback is there for.
NOTABLE_OFFSET = 2.0


@dataclass(frozen=True)
class Trend:
    """The straight line through the errors over time, by its values at the first sample and the last."""

    start: float
    end: float
    beyond_chance: bool

    @classmethod
    def of(cls, times: Ticks, errors: Floats) -> Self | None:
        if len(errors) < FEWEST_FOR_A_TREND or not np.ptp(times):
            return None
        share = (times - times[0]) / np.ptp(times)
        slope, start = np.polyfit(share, errors, 1).tolist()
        rest = errors - start - slope * share
        count = independent(rest)
        luck = stats.t.isf(CHANCE / 2, max(count - 2, 1)) * rest.std() / share.std() / math.sqrt(count)
        return cls(start, start + slope, bool(abs(slope) > luck))


@dataclass(frozen=True, eq=False)
class Cusum:
    """Page's two sums, of errors that are too `high` and too `low`, in expected errors."""

    high: Floats
    low: Floats
    limit: float

    @classmethod
    def of(cls, errors: Floats, expected: float) -> Self:
        """Tables of limits take the errors as independent, which a plant's never are.

        A walk with drift -k and long-run variance v passes h with a chance near exp(-2kh / v) at each try.
        """
        scaled = np.clip(errors / expected, -CAP, CAP)
        high, low = (_sums(side - ALLOWANCE) for side in (scaled, -scaled))
        # A shift would pass for likeness between neighbours, and raise its own limit.
        onset = _onset(high if high.max() > low.max() else low)
        rest = np.concatenate([part - part.mean() for part in np.split(scaled, [onset]) if len(part)])
        count = independent(rest)
        variance = max(rest.var(), 1) * len(rest) / count
        return cls(high, low, max(variance * math.log(2 * count / CHANCE) / (2 * ALLOWANCE), 2 * CAP))

    @property
    def passed(self) -> tuple[str, int] | None:
        """If a sum passed the limit: its side, and the sample at which it began to rise."""
        side, sums = ("high", self.high) if self.high.max() > self.low.max() else ("low", self.low)
        return (side, _onset(sums)) if sums.max() > self.limit else None


def hidden_offset(unaided_errors: Floats, expected: float) -> tuple[float, int] | None:
    """The error without lab feedback, if the fit gave no reason for it; and in how many last results."""
    if len(unaided_errors) < FEWEST_FOR_A_TREND:
        return None
    for size, count in reversed(list(weighed_endings(unaided_errors))):
        offset = float(np.median(unaided_errors[-size:]))
        if abs(offset) > expected * max(NOTABLE_OFFSET, stats.norm.isf(CHANCE / 2) / math.sqrt(count)):
            return offset, size
    return None


def _sums(steps: Floats) -> Floats:
    """A running sum that never falls below zero."""
    walk = np.cumsum(steps)
    return np.asarray(walk - np.minimum.accumulate(np.minimum(walk, 0)))


def _onset(sums: Floats) -> int:
    return int(np.flatnonzero(sums[: sums.argmax()] == 0).max(initial=-1)) + 1
