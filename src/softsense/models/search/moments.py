"""What a solver needs to know of the samples, from their features or from their cross-products."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from softsense.arrays import Floats, Ints, Mask, Rows
from softsense.models.regression import CrossProducts
from softsense.models.search.table import Table, in_blocks
from softsense.models.sensor.blend.logs import NO_KNEE, from_log, knee_for, to_log

# Among a hundred features of equal scale, shrinkage would all but ignore the last lab value.
PAST_VALUE_EMPHASIS = 4.0
# Beside a column's mean, a spread this small is rounding error.
STILL = 1e-13


class View(NamedTuple):
    """How the samples are put to a solver.

    `carry` takes that share of the last known sample off each one, on both sides of the regression. The
    gains then come from changes, so that a wandering offset cannot bend them.
    """

    log: bool = False
    carry: float = 0.0
    past_values: int = 0


@dataclass(frozen=True, eq=False)
class Moments:
    """Of some inputs and the target, last. The covariance is of the inputs times their `factors`."""

    columns: Ints
    mean: Floats
    factors: Floats
    covariance: Floats
    knee: float

    @classmethod
    def of(cls, table: Table, rows: Rows, columns: Ints, view: View) -> Self:
        knee = knee_for(table.y[rows], table.log_asked_for) if view.log else NO_KNEE
        target = to_log(table.y, knee) if view.log else table.y

        def taken(own: Rows) -> Floats:
            return np.column_stack([table.chosen(own, columns), target[own]])

        blocks, width = in_blocks(rows), len(columns) + 1
        first, total, moves = taken(rows[:1]), np.zeros(width), np.zeros(width, np.bool_)
        for samples in map(taken, blocks):
            total, moves = total + samples.sum(axis=0), moves | (samples != first).any(axis=0)
        mean, left, products = total / len(rows), np.zeros(width), np.zeros((width, width))
        for block in blocks:
            samples = taken(block) - mean
            if view.carry:
                samples -= view.carry * (
                    taken(np.where(table.newest[block] < 0, block, table.newest[block])) - mean
                )
                left += samples.sum(axis=0) / len(rows)
            products += samples.T @ samples
        emphasis = np.where(columns < table.design.X.shape[1], 1, PAST_VALUE_EMPHASIS)
        return cls._scaled(columns, mean, products / len(rows) - np.outer(left, left), moves, emphasis, knee)

    @classmethod
    def of_products(cls, products: CrossProducts, columns: Ints, output: int, knee: float) -> Self:
        kept = np.append(columns, products.n_inputs + output)
        mean, covariance = products.mean[kept], products.scatter[np.ix_(kept, kept)] / products.weight
        return cls._scaled(columns, mean, covariance, covariance.diagonal() > (STILL * mean) ** 2, 1, knee)

    @classmethod
    def _scaled(
        cls, columns: Ints, mean: Floats, covariance: Floats, moves: Mask, emphasis: Floats | int, knee: float
    ) -> Self:
        spread = np.sqrt(np.maximum(covariance.diagonal(), 0))
        factors = np.divide(1, spread, out=np.zeros_like(spread), where=moves & (spread > 0))
        factors[:-1] *= emphasis
        factors[-1] = moves[-1]
        covariance *= np.outer(factors, factors)
        return cls(columns, mean, factors[:-1], covariance, knee)

    def part(self, columns: Ints) -> Self:
        """The moments of fewer inputs are a sub-matrix, so one pass over a fold serves every structure."""
        places = np.searchsorted(self.columns, columns)
        both = np.append(places, len(self.columns))
        covariance = self.covariance[np.ix_(both, both)]
        return replace(
            self, columns=columns, mean=self.mean[both], factors=self.factors[places], covariance=covariance
        )

    def estimates(self, inputs: Floats, gains: Floats, log: bool) -> Floats:
        """A column for each row of gains."""
        found = self.mean[-1] + ((inputs[:, self.columns] - self.mean[:-1]) * self.factors) @ gains.T
        return np.asarray(from_log(found, self.knee) if log else found)
