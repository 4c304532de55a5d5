"""The regressions of a blend: fixed, recursive, or on a moving window."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import ClassVar

import numpy as np

from softsense.arrays import Floats, Ints
from softsense.models.sensor.blend.logs import NO_KNEE, from_log, to_log
from softsense.models.sensor.blend.solvers import SOLVERS, covariance_of


@dataclass(eq=False, kw_only=True)
class Fixed:
    """``level + gains . (inputs[columns] - centre) * factors``, or the exponential of that.

    Working about the centre keeps the digits of a tag that moves little beside its size.
    """

    learns: ClassVar[bool] = False
    bent_by: ClassVar[str] = ""

    columns: Ints
    centre: Floats
    factors: Floats
    gains: Floats
    level: float
    log_target: bool = False
    knee: float = NO_KNEE

    def estimate(self, inputs: Floats) -> Floats:
        found = self._transformed(self._scaled(inputs))
        return from_log(found, self.knee) if self.log_target else found

    def learn(self, inputs: Floats, value: float) -> None:
        """Take in one sample."""
        if value > 0 or not self.log_target:
            self._add(
                self._scaled(inputs), to_log(np.array(value), self.knee).item() if self.log_target else value
            )

    def slopes(self, inputs: int) -> Floats:
        """The target's change for a unit of each input, at the centre."""
        slopes = np.zeros(inputs)
        slopes[self.columns] = self.gains * self.factors * (np.exp(self.level) if self.log_target else 1)
        return slopes

    def slopes_by_grade(self, inputs: int) -> list[Floats]:
        """None, where the grades share them."""
        return []

    def bends(self, features: Floats) -> Iterator[tuple[int, Floats]]:
        """For each feature that bends the response, what putting it at its centre does beyond its slope."""
        if not len(bent := self._bent()):
            return
        own = self.columns < features.shape[1]
        inputs = np.zeros((len(features), self.columns.max() + 1))
        inputs[:, self.columns] = self.centre  # as past lab values stay
        inputs[:, self.columns[own]] = features[:, self.columns[own]]
        whole, slopes = self.estimate(inputs), self.slopes(inputs.shape[1])
        for place in bent[own[bent]].tolist():
            column, centred = int(self.columns[place]), inputs.copy()
            centred[:, column] = self.centre[place]
            yield column, whole - self.estimate(centred) - (inputs - centred) @ slopes

    def _bent(self) -> Ints:
        """Places among the `columns`."""
        return np.empty(0, np.int64)

    def _scaled(self, inputs: Floats) -> Floats:
        return (inputs.take(self.columns, axis=-1) - self.centre) * self.factors

    def _transformed(self, scaled: Floats) -> Floats:
        return self.level + scaled @ self.gains

    def _add(self, scaled: Floats, target: float) -> None:
        pass


@dataclass(eq=False, kw_only=True)
class Graded(Fixed):
    """Its last columns are the grades' indicators. Each grade adds its `departures` to the other gains."""

    departures: Floats
    shifts: Floats

    def slopes_by_grade(self, inputs: int) -> list[Floats]:
        padded = np.pad(self.departures, ((0, 0), (0, len(self.shifts))))
        return [replace(self, gains=self.gains + own).slopes(inputs) for own in padded]

    def _transformed(self, scaled: Floats) -> Floats:
        count = len(self.shifts)
        own = scaled[..., :-count] @ self.departures.T + self.shifts
        return np.asarray(super()._transformed(scaled) + np.vecdot(own, scaled[..., -count:] > 0))


@dataclass(eq=False, kw_only=True)
class Learning(Fixed):
    learns: ClassVar[bool] = True

    solver: str
    setting: float

    def forward(self, inputs: Floats, lessons: Floats, values: Floats, delivered: Ints) -> Floats:
        """Estimates for rows before each of which so many of the lessons were `delivered`."""
        found = np.empty(len(inputs))
        for row, due in enumerate(pairwise([0, *delivered.tolist()])):
            for lesson in range(*due):
                self.learn(lessons[lesson], float(values[lesson]))
            found[row] = self.estimate(inputs[row])
        return found

    def _solve(self, mean: Floats, covariance: Floats) -> tuple[Floats, float]:
        gains = SOLVERS[self.solver](covariance, [self.setting])[0]
        return gains, float(mean[-1] - mean[:-1] @ gains)


@dataclass(eq=False, kw_only=True)
class Recursive(Learning):
    """Refits on each result, from running moments in which the past fades by `forgetting` a sample."""

    forgetting: float
    weight: float
    mean: Floats
    covariance: Floats

    def refit(self) -> None:
        self.gains, self.level = self._solve(self.mean, self.covariance)

    def _add(self, scaled: Floats, target: float) -> None:
        self.weight = self.forgetting * self.weight + 1
        share, surprise = 1 / self.weight, np.append(scaled, target) - self.mean
        self.mean = self.mean + share * surprise
        self.covariance = (1 - share) * (self.covariance + share * np.outer(surprise, surprise))
        self.refit()


@dataclass(eq=False, kw_only=True)
class Window(Learning):
    """Refits on each result, from the last `size` samples."""

    size: int
    samples: Floats

    def refit(self) -> None:
        self.gains, self.level = self._solve(*covariance_of(self.samples, np.ones(len(self.samples))))

    def _add(self, scaled: Floats, target: float) -> None:
        self.samples = np.vstack([self.samples, np.append(scaled, target)])[-self.size :]
        self.refit()
