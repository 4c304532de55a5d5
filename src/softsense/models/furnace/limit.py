"""What it means for a furnace to reach its skin limit."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from softsense.arrays import Floats

WEEK = 7


def sustained(skin: ArrayLike) -> Floats:
    """The median of the seven days centred on each day; NaN where that week is incomplete."""
    return pd.Series(np.asarray(skin, np.float64)).rolling(WEEK, center=True).median().to_numpy()


def limit_day(skin: ArrayLike, limit_c: float) -> float:
    """The first day, counted from 1, whose centred seven-day median is at or above the limit; else inf.

    A trip or a start-up of up to three days cannot set it, and on a rising curve it is the plain crossing.

    Args:
        skin: The skin temperature on each day of a run, in Celsius.
        limit_c: The limit, in Celsius.

    Example:
        >>> from softsense.models.furnace import limit_day
        >>> limit_day(range(1001, 1031), limit_c=1010)
        10.0
        >>> limit_day([1000] * 10 + [1050] * 3 + [1000] * 10, limit_c=1010)
        inf
    """
    reached = np.flatnonzero(sustained(skin) >= limit_c)
    return float(reached[0] + 1) if len(reached) else math.inf
