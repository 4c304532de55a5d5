"""A blend at work: rows in, estimates out, and lab results as they come."""

import copy

import numpy as np

from softsense.arrays import Floats, Mask
from softsense.features.stream import FeatureRows
from softsense.models.sensor.blend.ensemble import Ensemble
from softsense.models.sensor.blend.grading import Grading
from softsense.models.sensor.blend.learning import Learner
from softsense.models.sensor.blend.prepared import Prepared, prepare
from softsense.models.sensor.blend.rowwise import BIAS, LOST, REJECTED, RETREAT, write_interval
from softsense.models.sensor.protocol import Answers
from softsense.models.sensor.reasons import NEW_GRADE, NO_NUMBER, STALE_LAB, STRANGE_LAB, worsen
from softsense.models.sensor.store import Arrays


class BlendRunner:
    def __init__(self, model: Ensemble, snapshot: Arrays) -> None:
        self._model, self._weights = model, np.array(model.weights)
        members = [copy.copy(member) for member in model.members]
        self._following = {at: member for at, member in enumerate(members) if at not in model.steady_members}
        self._learner = model.timing and Learner(model, model.timing, members, snapshot)

    def prepare(self, rows: FeatureRows) -> Prepared:
        return rows if isinstance(rows, Prepared) else prepare(self._model, rows)

    def answer(self, rows: FeatureRows) -> Answers:
        rows, correction = self.prepare(rows), self._model.correction
        if self._learner and len(rows):
            estimate, half = self._with_feedback(self._learner, rows)
        else:
            if grading := self._model.grading:
                self._doubt_grade(rows, grading.is_new(rows.values[:, grading.column]), grading)
            estimate, factor = self._blend(rows.estimates, self._weights, rows.doubts)
            half = correction.interval.calibrated * factor
        never_negative = (
            correction.width is not None and correction.width.never_negative and self._trusts_floor
        )
        write_interval(rows.answers, estimate, half, rows.doubts, correction.width is None, never_negative)
        return Answers(rows.answers, rows.reasons, rows.named)

    def learn(self, sampled: int, value: float) -> None:
        if self._learner:
            self._learner.learn(sampled, value)

    def snapshot(self) -> Arrays:
        return self._learner.snapshot() if self._learner else {}

    def _with_feedback(self, learner: Learner, rows: Prepared) -> tuple[Floats, Floats]:
        model, fresh, found, reasons = self._model, learner.fresh(rows), rows.estimates, rows.reasons
        inputs, half = self._follow(learner, rows, fresh), learner.interval.half
        halves = scored_halves = np.empty(len(rows))
        halves.fill(half)
        if np.count_nonzero(fresh) < len(rows):
            # The linear model stands in for any member that has no answer.
            found = np.where(np.isnan(found), model.linear.estimate(rows.tamed)[:, None], found)
            halves, scored_halves = (
                np.where(fresh, half, other) for other in (max(half, model.unaided_half), np.nan)
            )
            if model.labs_matter:
                np.maximum(reasons, STALE_LAB, out=reasons, where=~fresh)
        if learner.check.accepted is not None and model.is_unheard_of(learner.check.accepted):
            np.maximum(reasons, STRANGE_LAB, out=reasons)
        found[reasons >= NO_NUMBER] = np.nan
        places = []
        if learner.grades and model.grading:
            own = learner.grades.places(rows.values[:, model.grading.column], learner.bias)
            self._doubt_grade(rows, learner.grades.untried(own), model.grading)
            places = [own, own**2]
        if learner.mixture is None:
            bias = learner.grades.at(places[0], rows.clock) if learner.grades else learner.bias.at(rows.clock)
            weights, scored = self._weights, []
            corrected = (found.T + bias).T
        else:
            weights, corrected, by_update = learner.mixture.corrected(found, rows.clock)
            bias, scored = (corrected - found).dot(weights), [found, corrected, by_update]
        estimate, factor = self._blend(corrected, weights, rows.doubts)
        rows.answers[:, BIAS], rows.answers[:, REJECTED] = bias, learner.check.rejected
        first = [found.dot(weights), estimate, scored_halves, *([factor] if model.correction.width else [])]
        learner.remember(rows, [*first, *places], scored, inputs)
        return estimate, halves * factor

    def _doubt_grade(self, rows: Prepared, new: Mask, grading: Grading) -> None:
        worsen(rows.reasons, rows.named, new, NEW_GRADE, grading.column)
        rows.doubts[new, LOST] += grading.variance

    def _follow(self, learner: Learner, rows: Prepared, fresh: Mask) -> Floats:
        """Fill in the estimates of the members that follow lab results. Returns the inputs as they are."""
        inputs, tamed = rows.values, rows.tamed
        if learner.past.count and self._following:
            labs = np.where(fresh[:, None], learner.past.inputs(), np.nan)
            inputs, tamed = np.concatenate([inputs, labs], 1), np.concatenate([tamed, labs], 1)
        for at, member in self._following.items():
            # A member that learns must see where the plant has gone, to learn how it behaves there.
            rows.estimates[:, at] = member.estimate(inputs if member.learns else tamed)
        return inputs

    def _blend(self, estimates: Floats, weights: Floats, doubts: Floats) -> tuple[Floats, Floats]:
        """By row, the estimate and the factor of its interval's width."""
        model, width = self._model, self._model.correction.width
        if model.retreat and np.count_nonzero(doubts[:, RETREAT]):
            weights = weights + doubts[:, RETREAT, None] * (model.retreat.weights - weights)
        estimate = np.vecdot(estimates, weights)
        factor = np.ones(len(estimate))
        if width is not None:
            disagreement = np.vecdot(np.square(estimates - estimate[:, None]), weights)
            factor = width.factors(estimate, disagreement, doubts)
        if model.floor is not None and self._trusts_floor:
            np.maximum(estimate, model.floor, out=estimate)
        if model.fence and model.fence.floor is not None:
            np.maximum(estimate, model.fence.floor, out=estimate)
        return estimate, factor

    @property
    def _trusts_floor(self) -> bool:
        return not (self._learner and self._learner.seen_negative)
