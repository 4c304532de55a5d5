"""All of a blend's work on some rows that no lab result can change. It is done for many rows at once."""

from dataclasses import dataclass

import numpy as np

from softsense.arrays import Floats, Ints, Rows
from softsense.features.stream import FeatureRows
from softsense.models.sensor.blend.ensemble import Ensemble
from softsense.models.sensor.blend.rowwise import (
    DISTANCE,
    DOUBTS,
    LOST,
    RETREAT,
    SUSPECT,
    WITHHELD,
    write_distances,
)
from softsense.models.sensor.reasons import BRIDGED, MISSING, NONE, REBUILT, UNUSUAL, input_reasons, worsen

# With more of the target's variance than this lost with its inputs, an estimate is a guess.
MOST_VARIANCE_LOST = 0.5


@dataclass(slots=True)
class Prepared(FeatureRows):
    """The `values` have been rebuilt, and the `tamed` ones reined in. `estimates` has a column for each
    member, and only the steady ones' are filled in. `answers` lacks the estimate and what feedback adds.
    """

    tamed: Floats
    estimates: Floats
    doubts: Floats
    answers: Floats
    reasons: Ints
    named: Ints

    def __getitem__(self, part: slice | Rows) -> "Prepared":
        return Prepared(*[getattr(self, name)[part] for name in self.__match_args__])


def prepare(model: Ensemble, rows: FeatureRows) -> Prepared:
    monitor, features, (reasons, named) = model.monitor, rows.values, input_reasons(rows.flags)
    answers, doubts = np.full((len(rows), 3 + len(model.diagnostics)), np.nan), np.zeros((len(rows), DOUBTS))
    lost = None
    if np.count_nonzero(np.isnan(features)):
        features, lost = monitor.rebuilt(features, model.slopes)
        doubts[:, LOST] = lost
        if model.bounded:
            features = _rebuilt_without(model, rows.values, features)
    if lost is not None or np.count_nonzero(rows.stood_in):
        _doubt_inputs(model, rows, lost, reasons, named)
    t2, spe = monitor.distances(features)
    if write_distances(answers, doubts[:, DISTANCE], t2, monitor.t2_limit, spe, monitor.spe_limit):
        outside = doubts[:, DISTANCE] > 1
        np.maximum(reasons, UNUSUAL, out=reasons, where=outside)
        answers[outside, SUSPECT] = suspects = monitor.suspects(features[outside])
        blamed = np.where(suspects < 0, NONE, monitor.owners.argmax(axis=0)[suspects])
        named[outside] = np.where(reasons[outside] == UNUSUAL, blamed, named[outside])
    tamed = model.edge.tamed(features, monitor) if model.edge else features
    if model.fence:
        tamed = np.clip(tamed, model.fence.low, model.fence.high)
    if tamed is not features:
        doubts[:, WITHHELD] = (features - tamed) @ model.slopes
    if model.retreat:
        doubts[:, RETREAT] = model.retreat.shares(spe / monitor.spe_limit)
    estimates = np.zeros((len(rows), len(model.members)))
    for at in model.steady_members:
        estimates[:, at] = model.members[at].estimate(tamed)
    if model.grading and lost is not None:
        # No offset or bias can be trusted without the grade, and a mean of codes is none.
        features[:, model.grading.column] = grades = rows.values[:, model.grading.column]
        worsen(reasons, named, np.isnan(grades), MISSING, model.grading.column)
    return Prepared(
        rows.clock, features, rows.stood_in, rows.flags, tamed, estimates, doubts, answers, reasons, named
    )


def _rebuilt_without(model: Ensemble, values: Floats, rebuilt: Floats) -> Floats:
    """With the missing values rebuilt again, from the features whose gains have no bounds."""
    missing, hidden = np.isnan(values), values.copy()
    hidden[np.ix_(missing.any(axis=1), np.array(model.bounded))] = np.nan
    again = model.monitor.rebuilt(hidden, model.slopes)[0]
    return np.where(
        missing & ~np.isnan(rebuilt), np.where(np.isnan(again), model.monitor.centre, again), rebuilt
    )


def _doubt_inputs(
    model: Ensemble, rows: FeatureRows, lost: Floats | None, reasons: Ints, named: Ints
) -> None:
    """Flag the rows whose bridged and rebuilt inputs add notably to the error, with the main culprit."""
    missing = np.isnan(rows.values)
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
