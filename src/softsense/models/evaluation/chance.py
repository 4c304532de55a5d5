"""Telling a real difference from luck, where neighbouring samples are alike."""

import numpy as np

from softsense.arrays import Floats


def independent(values: Floats) -> float:
    """How many independent values these are worth, taken as a first-order process."""
    centred = values - values.mean()
    alike = float(np.clip(centred[1:] @ centred[:-1] / (centred @ centred or 1.0), 0, 0.95))
    return max(len(values) * (1 - alike) / (1 + alike), 2.0)
