"""The size of errors, some of which may be wild."""

import numpy as np

from softsense.arrays import Floats


def robust_spread(errors: Floats) -> float:
    """A standard deviation that outliers do not inflate."""
    return float(1.4826 * np.median(np.abs(errors))) or float(np.std(errors))
