"""Three ways to the same fold errors, each the quickest for one shape of problem.

Each yields, fold by fold, the weighted sum of squared test errors with 0, 1, ... components. The sums end
early where a fold's training rows run out of rank.
"""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from softsense.arrays import Floats, Rows
from softsense.models.regression.components import Components, PartialLeastSquares
from softsense.models.regression.folds import Fold, group_rows
from softsense.models.regression.kernels import downdated_errors, squared_errors
from softsense.models.regression.products import CrossProducts, accumulate, merge
from softsense.models.regression.samples import MANY_CELLS, Samples
from softsense.models.regression.scaling import ScalingRule
from softsense.models.threads import side_by_side

# A difference below this share of its terms has under eight digits left, and is worked out from the rows.
_CANCELLED = 1e-7
# Merging costs folds times blocks. Beyond these counts another path is quicker.
_MANY_FOLDS = 50
_MANY_BLOCKS = 128

_PLS = PartialLeastSquares()


class FoldPath(Protocol):
    @property
    def total(self) -> CrossProducts | None:
        """The products of all rows, if this path has them."""

    def squared_errors(self, rule: ScalingRule, most: int, columns: Rows | None) -> Iterator[Floats]: ...


def quickest_path(samples: Samples, folds: list[Fold]) -> FoldPath:
    if samples.is_wide:
        return Refits(samples, folds)
    if len(folds) > _MANY_FOLDS and max(len(fold.left_out) for fold in folds) <= len(samples) / 20:
        return Downdates(samples, folds)
    groups = group_rows(folds, len(samples), _MANY_BLOCKS)
    return Refits(samples, folds) if groups is None else Blocks(samples, folds, groups)


class Blocks:
    """A few folds: multiply each block of rows once, and add blocks up.

    Nothing is subtracted, so a fold's model owes not even a rounding error to the rows that it leaves out.
    """

    def __init__(self, samples: Samples, folds: list[Fold], groups: Rows) -> None:
        self._samples, self._folds = samples, folds

        def block(group: int) -> CrossProducts:
            return accumulate(samples.take(np.flatnonzero(groups == group)))

        numbers = range(groups.max() + 1)
        blocks = side_by_side(block, numbers) if samples.X.size > MANY_CELLS else list(map(block, numbers))

        def holding(rows: Rows) -> Rows:
            return np.bincount(groups[rows], minlength=len(blocks))

        self.total = merge(blocks)
        self._train = [merge([blocks[i] for i in np.flatnonzero(holding(f.left_out) == 0)]) for f in folds]
        self._test = [merge([blocks[i] for i in np.flatnonzero(holding(f.test))]) for f in folds]

    def squared_errors(self, rule: ScalingRule, most: int, columns: Rows | None) -> Iterator[Floats]:
        for fold, train, test in zip(self._folds, self._train, self._test, strict=True):
            if columns is not None:
                train, test = train.select(columns), test.select(columns)
            components = _PLS.from_products(train, rule, _most_for(fold, self._samples, most))
            sums = _errors_from_products(components, train, test)
            if sums is None:
                sums = _errors_from_rows(components, self._samples.take(fold.test).select(columns))
            yield sums


class Downdates:
    """Many folds that each leave out a few rows: take those rows out of the total."""

    def __init__(self, samples: Samples, folds: list[Fold]) -> None:
        self._samples, self._folds = samples, folds
        self.total = accumulate(samples)

    def squared_errors(self, rule: ScalingRule, most: int, columns: Rows | None) -> Iterator[Floats]:
        samples = self._samples.select(columns)
        total = self.total if columns is None else self.total.select(columns)
        centred, moments = (
            samples.joined() - total.shift - total.offset,
            (total.scatter, total.weight, total.mean),
        )
        for fold in self._folds:
            limit = _most_for(fold, samples, most)
            sums, kept = downdated_errors(
                moments, centred, samples.weights, *fold, rule.noise_sd, rule.unit_variance, limit
            )
            yield sums if kept > _CANCELLED else _refit(samples, fold, rule, most)


class Refits:
    """Wide data, or folds with no blocks in common: fit each fold from its own rows."""

    total = None

    def __init__(self, samples: Samples, folds: list[Fold]) -> None:
        self._samples, self._folds = samples, folds

    def squared_errors(self, rule: ScalingRule, most: int, columns: Rows | None) -> Iterator[Floats]:
        samples = self._samples.select(columns)
        return (_refit(samples, fold, rule, most) for fold in self._folds)


def _most_for(fold: Fold, samples: Samples, most: int) -> int:
    return min(most, len(samples) - len(fold.left_out) - 1)


def _refit(samples: Samples, fold: Fold, rule: ScalingRule, most: int) -> Floats:
    train, most = samples.take(fold.train(len(samples))), _most_for(fold, samples, most)
    if train.is_wide:
        components = _PLS.from_rows(train, rule, most)
    else:
        components = _PLS.from_products(accumulate(train), rule, most)
    return _errors_from_rows(components, samples.take(fold.test))


def _errors_from_rows(components: Components, test: Samples) -> Floats:
    mean, factors = components.scaling.mean, components.scaling.factors
    rows = np.arange(len(test))
    return squared_errors(
        test.joined(), test.weights, rows, mean, factors, components.rotations, components.y_loadings
    )


def _errors_from_products(components: Components, train: CrossProducts, test: CrossProducts) -> Floats | None:
    """None if the fit is so close that its errors drown in the rounding of the products."""
    path = components.coefficient_path()
    n_models, n_outputs, _ = path.shape
    # Each row of `mix` combines a sample's inputs and outputs into one model's error in one output.
    outputs = np.broadcast_to(np.eye(n_outputs), (n_models, n_outputs, n_outputs))
    mix = np.concatenate([-path, outputs], axis=2).reshape(n_models * n_outputs, -1)
    bias = mix @ (test.shift - train.shift + test.offset - train.offset)
    by_output = ((mix @ test.scatter) * mix).sum(axis=1) + test.weight * bias**2
    terms = mix**2 @ test.scatter.diagonal()
    sums: Floats = by_output.reshape(n_models, n_outputs).sum(axis=1)
    return None if (sums < _CANCELLED * terms.reshape(n_models, n_outputs).sum(axis=1)).any() else sums
