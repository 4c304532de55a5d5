"""A logarithm that turns into its own tangent above a `knee`, which is itself a logarithm.

An exponential multiplies a model's error, so outside its fitting range it soon gives absurd estimates.
"""

import numpy as np

from softsense.arrays import Floats

NO_KNEE = 700.0


def to_log(values: Floats, knee: float) -> Floats:
    bend = np.exp(knee)
    return np.asarray(np.log(np.minimum(values, bend)) + np.maximum(values / bend - 1, 0))


def from_log(logs: Floats, knee: float) -> Floats:
    return np.asarray(np.exp(np.minimum(logs, knee)) * (1 + np.maximum(logs - knee, 0)))


def knee_for(values: Floats, asked_for: bool) -> float:
    """Far above the values if the user asked for a logarithm; among the highest if a search tries one."""
    logs = np.log(values)
    return float(logs.max() + np.ptp(logs) + 1 if asked_for else np.quantile(logs, 0.9))
