"""Prediction filters: a straight line through the model's recent errors, carried into the future.

Each filter is F_k(d) = level(d) + k slope(d), where d looks one step back. The loop is of type 2 when the
line is exact for a ramp, that is, when F_k(1) = 1 and F_k'(1) = -k.
"""

from typing import Literal, NamedTuple, get_args

import numpy as np

from softsense.arrays import Floats

Filter = Literal["first_order", "mean_slope", "anchored_line", "free_line", "fitted_slope", "weighted_slope"]
FILTERS: tuple[Filter, ...] = get_args(Filter)


class Line(NamedTuple):
    """Weights on the errors, newest first, that give the line's present value and its rise per step."""

    level: Floats
    slope: Floats


def flat_line() -> Line:
    """Ordinary MPC: the error stays as it is."""
    return Line(np.ones(1), np.zeros(1))


def error_line(name: Filter, steps: int, forgetting: float) -> Line:
    """The line through the present error and the `steps` before it."""
    age = np.arange(2 if name == "first_order" else steps + 1, dtype=float)
    newest = (age == 0).astype(float)
    match name:
        case "first_order" | "mean_slope":  # eq. 5.72 and 5.79
            return Line(newest, (newest - newest[::-1]) / age[-1])
        case "anchored_line":  # eq. 5.83
            return Line(newest, (newest * age.sum() - age) / (age @ age))
        case "free_line":  # eq. 5.88
            return _least_squares(age, np.ones_like(age))
        case "fitted_slope":  # eq. 5.91
            return Line(newest, _least_squares(age, np.ones_like(age)).slope)
        case "weighted_slope":
            return Line(newest, _least_squares(age, forgetting**age).slope)


def _least_squares(age: Floats, weights: Floats) -> Line:
    shares = weights / weights.sum()
    mean_age = shares @ age
    slope = shares * (mean_age - age) / (shares @ (mean_age - age) ** 2)
    return Line(shares + mean_age * slope, slope)
