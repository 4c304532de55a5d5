"""What a solver needs to know of the samples, from their features or from their cross-products."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from softsense.arrays import Floats, Ints, Mask, Rows
from softsense.jit import jit
from softsense.models.regression import CrossProducts
from softsense.models.search.table import Table, in_blocks
from softsense.models.sensor.blend.logs import NO_KNEE, from_log

# Among a hundred features of equal scale, shrinkage would all but ignore the last lab value.
PAST_VALUE_EMPHASIS = 4.0
# Beside a column's mean, a spread this small is rounding error.
STILL = 1e-13


class View(NamedTuple):
    """How the samples are put to a solver.

    `carry` takes that share of the last known sample off each one, on both sides of the regression. The
    gains then come from changes, so that a wandering offset cannot bend them. With an `offset`, they are
    the best for tags that are each off by that share of their `Table.offsets`.
    """

    log: bool = False
    carry: float = 0.0
    past_values: int = 0
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Moments:
    """Of some inputs and the target, last. The covariance is of the inputs times their `factors`."""

    columns: Ints
    mean: Floats
    factors: Floats
    covariance: Floats
    knee: float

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
        self.count, self._products = 0, np.zeros((width, width))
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
            self._sum += samples.sum(axis=0)
            if self._carry:
                newest = self._table.newest[block]
                samples -= self._carry * (self._taken(np.where(newest < 0, block, newest)) - self._origin)
            self._carried_sum += samples.sum(axis=0)
            self._products += samples.T @ samples
            self.count += len(block)

    def moments(self, columns: Ints, view: View) -> Moments:
        places = np.append(np.searchsorted(self._columns, columns), len(self._columns) + view.log)
        left = self._carried_sum[places] / self.count
        factors = _factors(self._products[places, places] / self.count - left**2, self._moves[places])
        factors[:-1][columns >= self._table.design.X.shape[1]] *= PAST_VALUE_EMPHASIS
        covariance = _scaled_covariance(self._products, places, 1 / self.count, left, factors)
        if view.offset:
            offsets = view.offset * self._table.offsets[columns] * factors[:-1, None]
            covariance[:-1, :-1] += offsets @ offsets.T
        mean, knee = self._origin[places] + self._sum[places] / self.count, self._table.knee
        return Moments(columns, mean, factors[:-1], covariance, knee if view.log else NO_KNEE)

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
