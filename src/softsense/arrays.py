"""The kinds of array, by what they hold."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Rows: TypeAlias = NDArray[np.intp]
Ticks: TypeAlias = NDArray[np.int64]  # nanoseconds since 1970, or row numbers


def evenly(count: int, most: int) -> Rows:
    """At most so many of `count` places, spread over them all."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)
