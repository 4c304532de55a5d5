"""Grades in service: which are known, and the bias that each remembers."""

import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from softsense.arrays import Floats, Mask
from softsense.models.sensor.blend.feedback import Bias

# A new grade is trusted after so many results. One could be wrong, or be of the change-over.
RESULTS_TO_TRUST = 2
NO_GRADE = -1


@dataclass(frozen=True)
class Grading:
    """The feature in `column` is the grade, and the fit had samples of the `codes`.

    The level of any other grade may be off with this `variance`.
    """

    column: int
    codes: list[float]
    variance: float

    def is_new(self, grades: Floats) -> Mask:
        return np.asarray(~np.isnan(grades) & ~np.isin(grades, self.codes))


@dataclass(eq=False)
class GradeBiases:
    """By grade, in the order first met: its code, its bias as `Bias` has it, and how many results it had."""

    codes: list[float]
    fitted: int
    biases: list[dict[str, Any]] = field(default_factory=list)
    results: list[int] = field(default_factory=list)

    def places(self, grades: Floats, blank: Bias) -> Floats:
        """By row, the place of its grade, or `NO_GRADE`."""
        found = np.full(len(grades), float(NO_GRADE))
        for code in dict.fromkeys(grades[~np.isnan(grades)].tolist()):
            if code not in self.codes:
                self.codes.append(code)
            found[grades == code] = self.codes.index(code)
        while len(self.biases) < len(self.codes):
            self.biases.append(vars(copy.copy(blank)))
            self.results.append(0)
        return found

    def at(self, places: Floats, clock: Any) -> Floats:
        found = np.zeros(len(places))
        for place in set(places.astype(int).tolist()) - {NO_GRADE}:
            found[places == place] = Bias(**self.biases[place]).at(clock[places == place])
        return found

    def untried(self, places: Floats) -> Mask:
        """The rows of a new grade that has not yet had its results."""
        lacking = [
            at for at, count in enumerate(self.results) if at >= self.fitted and count < RESULTS_TO_TRUST
        ]
        return np.isin(places, lacking)

    def is_first(self, place: int) -> bool:
        return place >= self.fitted and not self.results[place]

    def learn(self, place: int, sampled: int, error: float, shift: bool) -> None:
        """A new grade's first result is a shift, after which its bias is the mean error. That never fades."""
        bias = Bias(**self.biases[place])
        if first := self.is_first(place):
            bias = replace(bias, fade=None)
        bias.learn(sampled, error, shift or first)
        self.biases[place] = vars(bias)
        self.results[place] += bool(bias.gain)
