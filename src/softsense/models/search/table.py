"""The fitting samples as the search sees them: features, past lab values, and what was known when."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from softsense.arrays import Floats, Ints, Rows
from softsense.features.definition import Feature
from softsense.models.design import Design
from softsense.models.sensor.blend.feedback import Bias, PastLabs
from softsense.models.sensor.blend.members import Fixed

MOST_TESTED_IN_A_FOLD = 200
BLOCK_SAMPLES = 1024


def in_blocks(rows: Rows) -> list[Rows]:
    """The matrix is the largest thing in a fit, so it is worked on without copying it whole."""
    return [rows[start : start + BLOCK_SAMPLES] for start in range(0, len(rows), BLOCK_SAMPLES)]


@dataclass(frozen=True, eq=False)
class Table:
    """`past_values` is how many earlier lab values follow the features among the `inputs`."""

    design: Design
    past_values: int = 0
    log_asked_for: bool = False

    @property
    def y(self) -> Floats:
        return self.design.samples.values

    @property
    def feedback(self) -> bool:
        return self.design.samples.known is not None

    @cached_property
    def arrivals(self) -> Rows:
        return np.argsort(self._due, kind="stable")

    @cached_property
    def arrived(self) -> Rows:
        """By sample, how many results were in when it was taken."""
        return np.searchsorted(self._due[self.arrivals], self.design.samples.sampled, side="right")

    @cached_property
    def newest(self) -> Rows:
        """By sample, the newest one whose result was in when it was taken; -1 for none."""
        return np.append(-1, np.maximum.accumulate(self.arrivals))[self.arrived]

    @cached_property
    def usual_age(self) -> float:
        """How old the newest known sample usually is, in ticks."""
        sampled, known = self.design.samples.sampled, self.newest >= 0
        return float(np.median(sampled[known] - sampled[self.newest[known]])) if known.any() else 1.0

    def inputs(self, rows: Rows | slice) -> Floats:
        return np.hstack([self.design.X[rows], self._labs[rows]])

    def chosen(self, rows: Rows, columns: Ints) -> Floats:
        """Some of the inputs. As in `columns`, any past values come last."""
        width = self.design.X.shape[1]
        own, past = columns[columns < width], columns[columns >= width] - width
        return np.hstack([self.design.X[np.ix_(rows, own)], self._labs[np.ix_(rows, past)]])

    def estimates(self, member: Fixed) -> Floats:
        return np.concatenate(
            [member.estimate(self.inputs(rows)) for rows in in_blocks(np.arange(len(self.y)))]
        )

    @cached_property
    def _labs(self) -> Floats:
        if not self.past_values:
            return np.empty((len(self.y), 0))
        past, sampled = PastLabs(self.past_values, self.log_asked_for), self.design.samples.sampled
        after = [past.inputs()]
        for sample in self.arrivals.tolist():
            past.learn(int(sampled[sample]), float(self.y[sample]))
            after.append(past.inputs())
        labs = np.array(after)[self.arrived]
        # The first few samples have no past: they get the first value, standing still.
        still = np.eye(1, self.past_values)[0] * (np.log(self.y[0]) if self.log_asked_for else self.y[0])
        return np.where(np.isnan(labs), still, labs)

    def columns(self, features: tuple[Feature, ...], past_values: int = 0) -> Ints:
        own = [self._places[feature] for feature in features]
        return np.array([*own, *range(len(self._places), len(self._places) + past_values)], np.int64)

    @cached_property
    def folds(self) -> list[tuple[Rows, Rows]]:
        """Lab feedback needs test samples that follow each other; without it, every so many will do."""
        most = MOST_TESTED_IN_A_FOLD
        if self.feedback:
            return [(train, test[:most]) for train, test in self.design.folds()]
        return [(train, test[:: -(-len(test) // (2 * most))]) for train, test in self.design.folds()]

    @cached_property
    def tested(self) -> Rows:
        return np.concatenate([test for _, test in self.folds])

    def corrected(self, errors: Floats, gain: float, fade: float | None) -> Floats:
        """Forward errors, a row for each tested sample, as a bias update would have left them."""
        if not gain:
            return errors
        bias, left = Bias(gain, fade), np.empty_like(errors)
        sampled = self.design.samples.sampled[self.tested].tolist()
        for row, due in enumerate(self._tested_arrivals):
            for earlier in due:
                bias.learn(sampled[earlier], errors[earlier])
            left[row] = errors[row] - bias.at(sampled[row])
        return left

    @cached_property
    def _tested_arrivals(self) -> list[list[int]]:
        """For each tested sample, the tested ones whose results came in since the one before."""
        due = self._due[self.tested]
        order = np.argsort(due, kind="stable")
        counts = np.searchsorted(due[order], self.design.samples.sampled[self.tested], side="right")
        return [part.tolist() for part in np.split(order, counts)[:-1]]

    @cached_property
    def _due(self) -> NDArray[Any]:
        return np.maximum(self.design.samples.usable_from, self.design.samples.sampled + 1)

    @cached_property
    def _places(self) -> dict[Feature, int]:
        return {feature: place for place, feature in enumerate(self.design.features.features)}
