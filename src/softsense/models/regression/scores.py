"""How well estimates match what was measured."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from softsense.arrays import Floats
from softsense.errors import InputError
from softsense.models.regression.samples import as_floats


@dataclass(frozen=True)
class Scores:
    """The errors of one output.

    Attributes:
        msep: The mean squared error of prediction.
        rmse: Its root, in the output's units.
        epv: The explained prediction variance in percent, 100 (1 - SSE / SST). It is negative for estimates
            worse than the mean of the actual values, and NaN if those never vary.
        count: How many pairs were scored.

    Example:
        >>> from softsense.models.regression import score
        >>> score([0, 4], [1, 3])
        Scores(msep=1.0, rmse=1.0, epv=75.0, count=2)
    """

    msep: float
    rmse: float
    epv: float
    count: int


def score(actual: ArrayLike, estimate: ArrayLike) -> Scores:
    """Score one output, pairing values by position and skipping the pairs in which either is NaN.

    Args:
        actual: The measured values.
        estimate: As many estimates, in the same units.

    Example:
        >>> from softsense.models.regression import score
        >>> scores = score([10, 20, float("nan")], [12, 18, 30])
        >>> scores.rmse, scores.count
        (2.0, 2)
    """
    measured, estimated = _series(actual, "actual"), _series(estimate, "estimate")
    if len(measured) != len(estimated):
        raise InputError(
            f"There are {len(measured)} actual values and {len(estimated)} estimates. Pair them up."
        )
    paired = ~(np.isnan(measured) | np.isnan(estimated))
    if not paired.any():
        raise InputError("No actual value has an estimate beside it. Score a period that has both.")
    measured, estimated = measured[paired], estimated[paired]
    msep = float(np.mean((measured - estimated) ** 2))
    variance = float(np.var(measured - measured[0]))  # Exactly zero for a constant, which var alone is not.
    epv = 100 * (1 - msep / variance) if variance else math.nan
    return Scores(msep, math.sqrt(msep), epv, len(measured))


def _series(values: ArrayLike, name: str) -> Floats:
    series = as_floats(values, name)
    if series.ndim == 0 or series.size != len(series):
        raise InputError(f"{name} has shape {series.shape}. Score one output at a time, as a 1-D array.")
    return series.ravel()
