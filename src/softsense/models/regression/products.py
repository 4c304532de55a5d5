"""Weighted cross-products: all that a linear regression needs to know of its data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from softsense.arrays import Floats
from softsense.errors import InputError
from softsense.models.regression.kernels import shift_rows
from softsense.models.regression.samples import Samples, checked_columns, require_no_overflow

# Rows are shifted and multiplied a chunk at a time, while the chunk is still in cache.
_CHUNK_ROWS = 1024
# What a subtraction leaves of a sum is rounding error if it is below this share of the sum.
_CANCELLED = 1e-13


@dataclass(frozen=True, eq=False)
class CrossProducts:
    """Weighted means and centred cross-products of the inputs and, after them, the outputs.

    Make them with `CrossProducts.of`. `a + b` holds the rows of both, and `a - b` takes b's rows out of a.
    The mean is kept in two parts, so that a column far from zero keeps its digits through both.

    Attributes:
        n_inputs: How many of the columns are inputs.
        weight: The sum of the rows' weights.
        shift: A rough mean of each column.
        offset: The mean, less `shift`.
        scatter: The weighted sum of products about the mean, (columns, columns).

    Example:
        >>> from softsense.models.regression import PLS, CrossProducts
        >>> both = CrossProducts.of([[1], [2]], [10, 20]) + CrossProducts.of([[3]], [30])
        >>> both.weight, both.mean.round(6).tolist()
        (3.0, [2.0, 20.0])
        >>> PLS(n_components=1).fit_products(both).coef_.round(6).tolist()
        [10.0]
    """

    n_inputs: int
    weight: float
    shift: Floats
    offset: Floats
    scatter: Floats

    @staticmethod
    def of(X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "CrossProducts":
        """The products of some rows, from one pass and with no copy of the whole table.

        Args:
            X: The inputs, (rows, inputs).
            y: The outputs, (rows,) or (rows, outputs).
            sample_weight: One for each row; 1 by default.
        """
        return accumulate(Samples.checked(X, y, sample_weight))

    @property
    def mean(self) -> Floats:
        """The weighted mean of each column."""
        return self.shift + self.offset

    @property
    def variance(self) -> Floats:
        """The weighted mean square of each column about its mean."""
        return self.scatter.diagonal() / self.weight

    def __add__(self, other: "CrossProducts") -> "CrossProducts":
        return merge([self, other])

    def __sub__(self, other: "CrossProducts") -> "CrossProducts":
        if self.weight - other.weight <= _CANCELLED * self.weight:
            raise InputError("The subtraction leaves no rows. Subtract only a part of what was added.")
        rest = merge([self, replace(other, weight=-other.weight, scatter=-other.scatter)])
        # Scaling would blow up the residue of a column that varied only in the rows taken out.
        residue = _CANCELLED * self.scatter.diagonal() * self.weight / rest.weight
        varies = rest.scatter.diagonal() > residue
        return replace(rest, scatter=rest.scatter * np.outer(varies, varies))

    def decay(self, factor: float) -> "CrossProducts":
        """The same rows with every weight multiplied by `factor`, to forget the past by degrees."""
        if not 0 < factor <= 1:
            raise InputError(f"The decay factor is {factor!r}. Give a number above 0 and at most 1.")
        return replace(self, weight=self.weight * factor, scatter=self.scatter * factor)

    def select(self, columns: ArrayLike) -> "CrossProducts":
        """The products of the inputs at `columns`, in the order given, and all of the outputs."""
        inputs = checked_columns(columns, self.n_inputs)
        kept = np.append(inputs, np.arange(self.n_inputs, len(self.shift)))
        scatter = self.scatter[np.ix_(kept, kept)]
        return CrossProducts(len(inputs), self.weight, self.shift[kept], self.offset[kept], scatter)


def accumulate(samples: Samples) -> CrossProducts:
    n_inputs, shift = samples.n_inputs, samples.rough_mean()
    weighted = (samples.weights != 1).any()
    # A last column of ones makes the same multiplication give the sums and the total weight.
    buffer = np.empty((min(len(samples), _CHUNK_ROWS), len(shift) + 1))
    products = np.zeros((len(shift) + 1, len(shift) + 1))
    with np.errstate(over="ignore", invalid="ignore"):
        for start in range(0, len(samples), _CHUNK_ROWS):
            rows = slice(start, start + _CHUNK_ROWS)
            chunk = buffer[: len(samples) - start]
            shift_rows(samples.X[rows], samples.Y[rows], shift, chunk)
            if weighted:
                chunk *= np.sqrt(samples.weights[rows, None])
            products += chunk.T @ chunk
    require_no_overflow(products.diagonal())
    weight = float(products[-1, -1])
    offset = products[-1, :-1] / weight
    return CrossProducts(
        n_inputs, weight, shift, offset, products[:-1, :-1] - weight * np.outer(offset, offset)
    )


def merge(parts: Sequence[CrossProducts]) -> CrossProducts:
    """The scatter within the parts plus the scatter of their means. Nothing cancels, whatever the shifts."""
    if len(parts) == 1:
        return parts[0]
    if len({(part.n_inputs, len(part.shift)) for part in parts}) > 1:
        raise InputError(
            "The cross-products differ in their columns. Make them from the same inputs and outputs."
        )
    heaviest = max(parts, key=lambda part: part.weight)
    weights = np.array([part.weight for part in parts])
    means = np.array([part.shift - heaviest.shift + part.offset for part in parts])
    offset = weights @ means / weights.sum()
    scatter = ((means - offset).T * weights) @ (means - offset)
    for part in parts:
        scatter += part.scatter
    # The shift follows the mean, or a long run of decays and merges would leave it behind.
    shift = heaviest.shift + offset
    offset -= shift - heaviest.shift
    return CrossProducts(heaviest.n_inputs, float(weights.sum()), shift, offset, scatter)
