"""What lab results do besides refitting: the check, the bias, the past values and the interval."""

import bisect
import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from softsense.arrays import Floats

MISS_RATE = 0.05
ENOUGH_ERRORS = 100


@dataclass(eq=False)
class Check:
    """Rejects a result that is further from the estimate than a model's error could be.

    That is `limit`, or ten times the recent errors if those have grown, plus however far the estimate has
    moved from the last accepted result. A second doubted result in a row, with much the same error, shows
    a real shift.
    """

    limit: float
    recent_error: float = 0.0
    accepted: float | None = None
    doubted_error: float | None = None
    rejected: int = 0

    def judge(self, value: float, estimate: float) -> Literal["plausible", "shift", "rejected"]:
        error, earlier, limit = value - estimate, self.doubted_error, max(self.limit, 10 * self.recent_error)
        plausible = abs(error) <= limit + (0 if self.accepted is None else abs(estimate - self.accepted))
        if plausible:
            self.recent_error += 0.1 * (abs(error) - self.recent_error)
        elif earlier is None or abs(error - earlier) > max(limit, abs(earlier) / 2):
            self.doubted_error, self.rejected = error, self.rejected + 1
            return "rejected"
        self.accepted, self.doubted_error = value, None
        return "plausible" if plausible else "shift"


@dataclass(eq=False)
class Bias:
    """Each result closes `gain` of the gap to the model's error. Then it fades, with time constant `fade`.

    After a shift it is the mean error since then, until `gain` moves it more.
    """

    gain: float
    fade: float | None = None
    value: float = 0.0
    sampled: int | None = None
    since_shift: int = 0

    def at(self, time: Any) -> Any:
        if self.fade is None or self.sampled is None:
            return self.value
        return self.value * np.exp((self.sampled - time) / self.fade)

    def learn(self, sampled: int, error: float, shift: bool = False) -> None:
        """A result that a newer sample's has overtaken is old news."""
        if self.gain and (self.sampled is None or sampled >= self.sampled):
            self.since_shift = 1 if shift else self.since_shift and self.since_shift + 1
            gain = max(self.gain, 1 / self.since_shift) if self.since_shift else self.gain
            before = self.at(sampled)
            self.value, self.sampled = before + gain * (error - before), sampled


@dataclass(eq=False)
class PastLabs:
    """The newest `count` results by sample time."""

    count: int
    log: bool = False
    sampled: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)

    def learn(self, sampled: int, value: float) -> None:
        if value > 0 or not self.log:
            at = bisect.bisect(self.sampled, sampled)
            self.sampled.insert(at, sampled)
            self.values.insert(at, math.log(value) if self.log else value)
            kept = -max(self.count, 1)
            self.sampled, self.values = self.sampled[kept:], self.values[kept:]

    def inputs(self) -> Floats:
        """The newest, then the steps between neighbours, which are far less alike than the values are."""
        if len(self.values) < self.count or not self.count:
            return np.full(self.count, np.nan)
        return np.append(self.values[-1], np.diff(self.values)[::-1])


@dataclass(eq=False)
class Interval:
    """The half-width of a 95% interval. It follows the size of recent errors, and widens after each miss.

    The second rule is Gibbs and Candes's adaptive conformal inference, on the logarithm of the width. It
    pulls the long-run share of misses to 5% whatever the errors' distribution.
    """

    calibrated: float
    usual_error: float
    recent_error: float
    stretch: float = 0.0

    @classmethod
    def calibrate(cls, errors: Floats) -> "Interval":
        sizes = np.abs(errors)
        return cls(half_width(errors), float(sizes.mean()), float(sizes.mean()))

    @property
    def half(self) -> float:
        trend = math.sqrt(self.recent_error / self.usual_error) if self.usual_error else 1.0
        return self.calibrated * trend * math.exp(self.stretch)

    def learn(self, error: float, half: float) -> None:
        self.recent_error += 0.1 * (abs(error) - self.recent_error)
        self.stretch = min(max(self.stretch + 0.1 * ((abs(error) > half) - MISS_RATE), -1.0), 5.0)


def half_width(errors: Floats) -> float:
    """The conformal 95% bound on forward errors. Of few, one would set it, so it leans on Student's."""
    count, sizes = len(errors), np.sort(np.abs(errors))
    conformal = sizes[min(math.ceil((1 - MISS_RATE) * (count + 1)), count) - 1]
    student = (1.96 + 3.0 / count) * np.sqrt(np.mean(sizes**2))
    return float((count * conformal + ENOUGH_ERRORS * student) / (count + ENOUGH_ERRORS))
