"""Each grade's own slopes, shrunk towards the shared ones."""

import numpy as np

from softsense.arrays import Rows
from softsense.models.search.moments import View
from softsense.models.search.table import Table
from softsense.models.sensor.blend.logs import to_log
from softsense.models.sensor.blend.members import Fixed, Graded
from softsense.models.sensor.blend.solvers import covariance_of

# In samples. A grade with so many goes half of the way to its own slopes.
FIRMNESS = (200.0, 20.0, 2.0)


def by_grade(shared: Fixed, table: Table, rows: Rows, firmness: float, view: View) -> Graded:
    """A ridge fit of what the shared model leaves, within each grade. Its last columns are the indicators."""
    count = len(table.indicators)
    scaled = (table.chosen(rows, shared.columns) - shared.centre) * shared.factors
    target = to_log(table.y[rows], shared.knee) if shared.log_target else table.y[rows]
    samples = np.column_stack([scaled[:, :-count], target - shared.level - scaled @ shared.gains])
    features, own_gains = table.design.features.features, shared.gains[:-count]
    limits = view.bounds and view.bounds.limits(features, shared.columns[:-count], shared.factors[:-count])
    departures, pivots = np.zeros((2, count, len(own_gains)))
    for grade in range(count):
        if (own := scaled[:, grade - count] > 0).sum() < 2:
            continue
        mean, covariance = covariance_of(samples[own], table.trust[rows][own])
        curvature = covariance[:-1, :-1] + firmness / own.sum() * np.eye(len(own_gains))
        gains = own_gains + np.linalg.solve(curvature, covariance[-1, :-1])
        departures[grade] = (limits.nearest(gains[None], curvature)[0] if limits else gains) - own_gains
        pivots[grade] = mean[:-1]
    return Graded(**vars(shared), departures=departures, shifts=-np.vecdot(departures, pivots))
