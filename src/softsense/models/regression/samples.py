"""Checked rows of inputs, outputs and weights, and the checks on other arguments."""

from dataclasses import dataclass
from numbers import Integral
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from softsense.arrays import Floats, Rows
from softsense.errors import InputError
from softsense.models.threads import side_by_side

_ROWS_FOR_SHIFT = 32
# Fewer cells than this are done before threads would have paid for their start.
MANY_CELLS = 1_000_000


@dataclass(frozen=True, eq=False)
class Samples:
    """Finite rows of positive weight. `X` is (rows, inputs) and `Y` is (rows, outputs)."""

    X: Floats
    Y: Floats
    weights: Floats

    @classmethod
    def checked(cls, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """The user's arrays, without the rows of weight zero. Float64 arrays are not copied."""
        inputs, outputs = as_floats(X, "X"), as_floats(y, "y")
        if inputs.ndim != 2 or inputs.size == 0:
            raise InputError(f"X has shape {inputs.shape}. Give a row per sample and a column per input.")
        if outputs.ndim not in (1, 2) or len(outputs) != len(inputs) or outputs.size == 0:
            raise InputError(f"y has shape {outputs.shape}. Give one row for each of X's {len(inputs)}.")
        outputs = outputs.reshape(len(inputs), -1)
        _require_finite(inputs, "X")
        _require_finite(outputs, "y")
        weights = checked_weights(sample_weight, len(inputs))
        kept = slice(None) if weights.all() else weights > 0
        return cls(inputs[kept], outputs[kept], weights[kept])

    def __len__(self) -> int:
        return len(self.X)

    @property
    def n_inputs(self) -> int:
        return int(self.X.shape[1])

    @property
    def is_wide(self) -> bool:
        """Whether X'X would be larger than X."""
        return self.n_inputs > len(self)

    def take(self, rows: Rows) -> Self:
        """Some rows, given in rising order. An unbroken run of them is not copied."""
        index = slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] + 1 == len(rows) else rows
        return type(self)(self.X[index], self.Y[index], self.weights[index])

    def select(self, columns: Rows | None) -> Self:
        return self if columns is None else type(self)(self.X[:, columns], self.Y, self.weights)

    def joined(self) -> Floats:
        """A new row-major table of the inputs, then the outputs."""
        return np.ascontiguousarray(np.hstack([self.X, self.Y]))

    def rough_mean(self) -> Floats:
        """A cheap centre for `joined()`. It is exact in a constant column, which then shifts to zeros."""
        heaviest = self.weights.argmax()
        rows = np.append(np.arange(0, len(self), 1 + len(self) // _ROWS_FOR_SHIFT), heaviest)
        few, weights = np.hstack([self.X[rows], self.Y[rows]]), self.weights[rows]
        centre: Floats = few[-1] + weights @ (few - few[-1]) / weights.sum()
        return centre


def as_floats(values: ArrayLike, name: str) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of numbers ({error}). Convert it first.") from error


def checked_weights(sample_weight: ArrayLike | None, n_rows: int) -> Floats:
    if sample_weight is None:
        return np.ones(n_rows)
    weights = as_floats(sample_weight, "sample_weight")
    if weights.shape not in ((), (n_rows,)):
        raise InputError(f"sample_weight has shape {weights.shape}. Give one for each of the {n_rows} rows.")
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError("A sample_weight is negative, NaN or infinite. Use 0 to leave a row out.")
    if not weights.any():
        raise InputError("Every sample_weight is zero. Give some rows a positive weight.")
    return np.full(n_rows, weights)


def checked_count(value: object, name: str, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")
    return int(value)


def checked_columns(columns: ArrayLike, n_inputs: int) -> Rows:
    """Positions of inputs, from positions or a Boolean mask."""
    try:
        positions: Rows = np.arange(n_inputs)[np.asarray(columns)]
        if positions.ndim == 1 and positions.size:
            return positions
    except IndexError:
        pass
    raise InputError(
        f"columns does not pick inputs. List one or more positions from 0 to {n_inputs - 1}, "
        f"or give a mask of length {n_inputs}."
    )


def require_no_overflow(squares: Floats) -> None:
    if not np.isfinite(squares).all():
        raise InputError("Some values are too large to square. Remove bad-value codes, or change the units.")


def _has_finite_sums(table: Floats) -> bool:
    """NaN and inf survive a sum, and BLAS takes it in one quick pass with no table of flags."""
    with np.errstate(all="ignore"):
        return bool(np.isfinite(table @ np.ones(table.shape[1])).all())


def _require_finite(table: Floats, name: str) -> None:
    # BLAS's own threads would go on spinning afterwards, in the way of those that multiply the blocks.
    slabs = np.array_split(table, 1 + table.size // MANY_CELLS)
    if all(side_by_side(_has_finite_sums, slabs)) if len(slabs) > 1 else _has_finite_sums(table):
        return
    for row, column in np.argwhere(~np.isfinite(table))[:1]:
        raise InputError(f"{name} has NaN or inf in row {row}, column {column}. Fill it in or drop the row.")
