"""A blend at work: rows in, estimates out, and lab results as they come."""

import copy
from typing import NamedTuple

import numpy as np

from softsense.arrays import Floats, Ints, Mask
from softsense.features.stream import FeatureRows
from softsense.models.sensor.blend.ensemble import Ensemble
from softsense.models.sensor.blend.learning import Learner
from softsense.models.sensor.blend.rowwise import BIAS, REJECTED, SUSPECT, write_answers
from softsense.models.sensor.protocol import Answers
from softsense.models.sensor.reasons import (
    BRIDGED,
    MISSING,
    NO_NUMBER,
    NONE,
    REBUILT,
    STALE_LAB,
    STRANGE_LAB,
    UNUSUAL,
    input_reasons,
    worsen,
)
from softsense.models.sensor.store import Arrays

# With more of the target's variance than this lost with its inputs, an estimate is a guess.
MOST_VARIANCE_LOST = 0.5


class Distances(NamedTuple):
    """By row. `withheld` is what reining in the inputs took off the estimate, and may have been real."""

    t2: Floats
    spe: Floats
    withheld: Floats | float


class BlendRunner:
    def __init__(self, model: Ensemble, snapshot: Arrays) -> None:
        self._model, self._weights = model, np.array(model.weights)
        self._columns = 3 + len(model.diagnostics)
        self._members = [copy.copy(member) for member in model.members]
        self._learner = model.timing and Learner(model, model.timing, self._members, snapshot)

    def answer(self, rows: FeatureRows) -> Answers:
        model, monitor, width = self._model, self._model.monitor, self._model.correction.width
        values, (reasons, named) = np.full((len(rows), self._columns), np.nan), input_reasons(rows.flags)
        features, lost = rows.values, None
        if np.count_nonzero(np.isnan(features)):
            features, lost = monitor.rebuilt(features, model.slopes)
        if lost is not None or np.count_nonzero(rows.stood_in):
            self._doubt_inputs(rows, lost, reasons, named)
        tamed = model.edge.tamed(features, monitor) if model.edge else features
        withheld = 0.0 if tamed is features else (features - tamed) @ model.slopes
        distances = Distances(*monitor.distances(features), withheld)
        if self._learner and len(rows):
            estimate, half = self._with_feedback(
                self._learner, rows, features, tamed, distances, values, reasons
            )
        else:
            estimate, factor = self._blend(self._estimates(features, tamed, None), self._weights, distances)
            half = model.correction.interval.calibrated * factor
        if lost is not None:
            half = np.sqrt(half**2 + 1.96**2 * lost)
        outside, limits = np.empty(len(rows), np.bool_), (monitor.t2_limit, monitor.spe_limit)
        shape = width is None, width is not None and width.never_negative and self._trusts_floor
        if write_answers(values, estimate, half, distances[:2], limits, outside, *shape):
            np.maximum(reasons, UNUSUAL, out=reasons, where=outside)
            suspects = monitor.suspects(features[outside])
            values[outside, SUSPECT] = suspects
            blamed = np.where(suspects < 0, NONE, monitor.owners.argmax(axis=0)[suspects])
            named[outside] = np.where(reasons[outside] == UNUSUAL, blamed, named[outside])
        return Answers(values, reasons, named)

    def learn(self, sampled: int, value: float) -> None:
        if self._learner:
            self._learner.learn(sampled, value)

    def snapshot(self) -> Arrays:
        return self._learner.snapshot() if self._learner else {}

    def _doubt_inputs(self, rows: FeatureRows, lost: Floats | None, reasons: Ints, named: Ints) -> None:
        """Flag the rows whose bridged and rebuilt inputs add notably to the error, with the main culprit."""
        model, missing = self._model, np.isnan(rows.values)
        costs = np.where(rows.stood_in & ~missing, model.hold_costs, 0.0)
        bridged, rebuilt = costs.sum(axis=1), np.zeros(len(rows))
        if lost is not None:
            rebuilt = lost + missing @ model.bend_costs
            # A tag that is missing and of no weight must still come before one that is there.
            culprit = model.costliest(np.where(missing, model.stakes + np.finfo(float).tiny, 0.0))
            worsen(reasons, named, missing.all(axis=1), MISSING)
            worsen(reasons, named, lost > MOST_VARIANCE_LOST * model.spread**2, MISSING, culprit)
            notable = bridged + rebuilt > model.notable_variance
            worsen(reasons, named, notable & (rebuilt >= bridged), REBUILT, culprit)
        worsen(reasons, named, bridged + rebuilt > model.notable_variance, BRIDGED, model.costliest(costs))

    def _with_feedback(
        self,
        learner: Learner,
        rows: FeatureRows,
        features: Floats,
        tamed: Floats,
        distances: Distances,
        values: Floats,
        reasons: Ints,
    ) -> tuple[Floats, Floats]:
        model, fresh, past = self._model, learner.fresh(rows), learner.past
        labs = np.where(fresh[:, None], past.inputs(), np.nan) if past.count else None
        found = self._estimates(features, tamed, labs, fresh)
        found[reasons >= NO_NUMBER] = np.nan
        if learner.mixture is None:
            weights, bias, scored = self._weights, learner.bias.at(rows.clock), []
            corrected = (found.T + bias).T
        else:
            weights, corrected, by_update = learner.mixture.corrected(found, rows.clock)
            bias, scored = (corrected - found) @ weights, [found, corrected, by_update]
        estimate, factor = self._blend(corrected, weights, distances)
        values[:, BIAS], values[:, REJECTED] = bias, learner.check.rejected
        if model.labs_matter:
            np.maximum(reasons, STALE_LAB, out=reasons, where=~fresh)
        if learner.check.accepted is not None and model.is_unheard_of(learner.check.accepted):
            np.maximum(reasons, STRANGE_LAB, out=reasons)
        more = [factor, *scored] if model.correction.width else scored
        learner.remember(rows, fresh, [found @ weights, estimate], more, _beside(features, labs))
        half = learner.interval.half
        return estimate, np.where(fresh, half, max(half, model.unaided_half)) * factor

    def _estimates(
        self, features: Floats, tamed: Floats, labs: Floats | None, fresh: Mask | None = None
    ) -> Floats:
        """A column for each member. Where results are not fresh, the linear model stands in for a blank."""
        model = self._model
        inputs, found = _beside(tamed, labs), np.empty((len(features), len(self._members)))
        # A member that learns must see where the plant has gone, to learn how it behaves there.
        untamed = inputs if tamed is features or fresh is None else _beside(features, labs)
        for at, member in enumerate(self._members):
            found[:, at] = member.estimate(untamed if member.learns else inputs) if len(features) else 0
        if fresh is not None and np.count_nonzero(fresh) < len(fresh):
            return np.where(np.isnan(found), model.linear.estimate(tamed)[:, None], found)
        return found

    def _blend(self, estimates: Floats, weights: Floats, distances: Distances) -> tuple[Floats, Floats]:
        """By row, the estimate and the factor of its interval's width."""
        model, (t2, spe, withheld) = self._model, distances
        if model.retreat:
            shares = model.retreat.shares(spe / model.monitor.spe_limit)
            weights = weights + shares[:, None] * (model.retreat.weights - weights)
        estimate, factor = np.vecdot(estimates, weights), np.ones(len(estimates))
        if width := model.correction.width:
            disagreement = np.vecdot((estimates - estimate[:, None]) ** 2, weights)
            distance = np.maximum(t2 / model.monitor.t2_limit, spe / model.monitor.spe_limit)
            factor = width.factors(estimate, disagreement, distance, withheld)
        if model.floor is not None and self._trusts_floor:
            estimate = np.maximum(estimate, model.floor)
        return estimate, factor

    @property
    def _trusts_floor(self) -> bool:
        return not (self._learner and self._learner.seen_negative)


def _beside(features: Floats, labs: Floats | None) -> Floats:
    return features if labs is None else np.hstack([features, labs])
