"""What a solver needs to know of the samples, from their features or from their cross-products."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from softsense.arrays import Floats, Ints, Mask, Rows
from softsense.jit import jit
from softsense.models.regression import CrossProducts
from softsense.models.search.bounds import Bounds, Limits
from softsense.models.search.table import Table, in_blocks
from softsense.models.sensor.blend.logs import NO_KNEE, from_log
from softsense.models.sensor.blend.solvers import PICKING, SOLVERS, Settings

# Among a hundred features of equal scale, shrinkage would all but ignore the last lab value.
PAST_VALUE_EMPHASIS = 4.0
# Beside a column's mean, a spread this small is rounding error.
STILL = 1e-13
# The ridge under which a model is brought within its bounds, so that near twins do not take up vast gains.
STIFFNESS = 1e-3


class View(NamedTuple):
    """How the samples are put to a solver.

    `carry` takes that share of the last known sample off each one, on both sides of the regression. The
    gains then come from changes, so that a wandering offset cannot bend them. With an `offset`, they are
    the best for tags that are each off by that share of their `Table.offsets`. They keep to the `bounds`.
    """

    log: bool = False
    carry: float = 0.0
    past_values: int = 0
    offset: float = 0.0
    bounds: Bounds | None = None


@dataclass(frozen=True, eq=False)
class Moments:
    """Of some inputs and the target, last. The covariance is of the inputs times their `factors`.

    Where there are grades, the last `graded` inputs are their indicators, and `count` samples were seen.
    """

    columns: Ints
    mean: Floats
    factors: Floats
    covariance: Floats
    knee: float
    limits: Limits | None = None
    graded: int = 0
    count: int = 0

    @staticmethod
    def of(table: Table, rows: Rows, columns: Ints, view: View) -> "Moments":
        totals = Totals(table, np.sort(columns), view.carry)
        totals.add(rows)
        return totals.moments(columns, view)

    @classmethod
    def of_products(cls, products: CrossProducts, columns: Ints, output: int, knee: float) -> Self:
        kept = np.append(columns, products.n_inputs + output)
        mean, covariance = products.mean[kept], products.scatter[np.ix_(kept, kept)] / products.weight
        factors = _factors(covariance.diagonal(), covariance.diagonal() > (STILL * mean) ** 2)
        return cls(columns, mean, factors[:-1], covariance * np.outer(factors, factors), knee)

    def gains(self, solver: str, settings: Settings) -> Floats:
        """A row for each setting, within the limits. The solver sees only what varies within the grades."""
        gains = SOLVERS[solver](self.within_grades, settings)
        if self.limits is not None and (solver in PICKING or solver == "ridge"):
            gains = np.array([self._bounded(*pair, solver) for pair in zip(gains, settings, strict=True)])
        elif self.limits is not None:
            gains = self.limits.nearest(gains, self._curvature(slice(-1), STIFFNESS))
        return np.hstack([gains, self._offsets(gains)]) if self.graded else gains

    @cached_property
    def within_grades(self) -> Floats:
        """The covariance of the other inputs and the target, once each grade's own level is taken out."""
        if not self.graded:
            return self.covariance
        grades, others = self._parted
        explained = self.covariance[np.ix_(others, grades)] @ self._by_grade
        return np.asarray(self.covariance[np.ix_(others, others)] - explained)

    def _bounded(self, gains: Floats, setting: float, solver: str) -> Floats:
        """A solver that picks its inputs keeps to them, but for a tag whose gain must not be zero."""
        assert self.limits is not None
        if not (broken := self.limits.broken_by(gains)).any():
            return gains
        used = gains != 0 if solver in PICKING else np.ones(len(gains), np.bool_)
        for row in self.limits.rows[broken]:
            if not row[used].any():
                used[np.argmax(np.abs(self.within_grades[-1, :-1]) * (row != 0) + (row != 0))] = True
        curvature = self._curvature(np.flatnonzero(used), setting if solver == "ridge" else STIFFNESS)
        gains[used] = self.limits.among(used).nearest(gains[None, used], curvature)[0]
        return gains

    def _curvature(self, inputs: Ints | slice, penalty: float) -> Floats:
        own = self.within_grades[inputs][:, inputs]
        return own + penalty * np.eye(len(own))

    def _offsets(self, gains: Floats) -> Floats:
        """Each grade's, drawn towards their mean by as much as its few samples leave it in doubt."""
        grades, _ = self._parted
        factors, residual = self.factors[grades], np.column_stack([-gains, np.ones(len(gains))])
        if (seen := factors > 0).sum() < 2:
            return np.zeros((len(gains), self.graded))
        offsets = (residual @ self._by_grade.T * factors)[:, seen]
        offsets -= offsets.mean(axis=1, keepdims=True)
        noise = np.maximum(np.vecdot(residual @ self.within_grades, residual), 0)
        doubt = noise[:, None] / (self.count * self.mean[grades][seen])
        between = (
            np.maximum(offsets.var(axis=1, ddof=1) - doubt.mean(axis=1), 0)[:, None] + np.finfo(float).tiny
        )
        found = np.zeros((len(gains), self.graded))
        found[:, seen] = offsets * between / (between + doubt) / factors[seen]
        return found

    @property
    def _parted(self) -> tuple[Ints, Ints]:
        places = np.arange(len(self.covariance))
        return places[-1 - self.graded : -1], np.delete(places, slice(-1 - self.graded, -1))

    @cached_property
    def _by_grade(self) -> Floats:
        """The regression of everything else on the indicators."""
        grades, others = self._parted
        inverse = np.linalg.pinv(self.covariance[np.ix_(grades, grades)], 1e-9, hermitian=True)
        return np.asarray(inverse @ self.covariance[np.ix_(grades, others)])

    def estimates(self, inputs: Floats, gains: Floats, log: bool) -> Floats:
        """A column for each row of gains."""
        found = self.mean[-1] + (inputs.take(self.columns, 1) - self.mean[:-1]) @ (gains * self.factors).T
        return np.asarray(from_log(found, self.knee) if log else found)


class Totals:
    """Running cross-products of some rising `columns`, the target and its logarithm.

    Each forward fold adds to the one before, and the moments of fewer inputs are a sub-matrix. So one pass
    over the samples serves every fold and every structure.
    """

    def __init__(self, table: Table, columns: Ints, carry: float) -> None:
        self._table, self._columns, self._carry = table, columns, carry
        width = len(columns) + 2
        self.count, self._weight, self._products = 0, 0.0, np.zeros((width, width))
        self._sum, self._carried_sum, self._moves = (
            np.zeros(width),
            np.zeros(width),
            np.zeros(width, np.bool_),
        )

    def add(self, rows: Rows) -> None:
        for block in in_blocks(rows):
            samples = self._taken(block)
            if not self.count:
                # Working about a point among the samples keeps the digits of a tag that moves little.
                self._first, self._origin = samples[0].copy(), samples.mean(axis=0)
            self._moves |= (samples != self._first).any(axis=0)
            samples -= self._origin
            trust = self._table.trust[block]
            self._sum += trust @ samples
            if self._carry:
                newest = self._table.newest[block]
                samples -= self._carry * (self._taken(np.where(newest < 0, block, newest)) - self._origin)
            self._carried_sum += trust @ samples
            if self._table.design.samples.trust is not None:
                samples *= np.sqrt(trust)[:, None]
            self._products += samples.T @ samples
            self.count, self._weight = self.count + len(block), self._weight + float(trust.sum())

    def moments(self, columns: Ints, view: View) -> Moments:
        places = np.append(np.searchsorted(self._columns, columns), len(self._columns) + view.log)
        left = self._carried_sum[places] / self._weight
        factors = _factors(self._products[places, places] / self._weight - left**2, self._moves[places])
        factors[:-1][columns >= self._table.design.X.shape[1]] *= PAST_VALUE_EMPHASIS
        covariance = _scaled_covariance(self._products, places, 1 / self._weight, left, factors)
        if view.offset:
            offsets = view.offset * self._table.offsets[columns] * factors[:-1, None]
            covariance[:-1, :-1] += offsets @ offsets.T
        mean, knee = self._origin[places] + self._sum[places] / self._weight, self._table.knee
        graded = len(indicators := self._table.indicators)
        graded *= np.array_equal(columns[len(columns) - graded :], indicators)
        own = slice(len(columns) - graded)
        features = self._table.design.features.features
        limits = view.bounds.limits(features, columns[own], factors[own]) if view.bounds else None
        knee = knee if view.log else NO_KNEE
        return Moments(columns, mean, factors[:-1], covariance, knee, limits, graded, self.count)

    def _taken(self, rows: Rows) -> Floats:
        table = self._table
        return np.column_stack([table.chosen(rows, self._columns), table.y[rows], table.log_y[rows]])


def _factors(variance: Floats, moves: Mask) -> Floats:
    """They give the inputs unit variance, and leave the target in its units."""
    spread = np.sqrt(np.maximum(variance, 0))
    factors = np.divide(1, spread, out=np.zeros_like(spread), where=moves & (spread > 0))
    factors[-1] = moves[-1]
    return factors


@jit
def _scaled_covariance(products: Floats, places: Ints, share: float, mean: Floats, factors: Floats) -> Floats:
    covariance = np.empty((len(places), len(places)))
    for i in range(len(places)):
        row = products[places[i]]
        for j in range(len(places)):
            covariance[i, j] = (row[places[j]] * share - mean[i] * mean[j]) * (factors[i] * factors[j])
    return covariance
