"""Noticing a target that a historian or a spreadsheet filled in between its real samples."""

from typing import NamedTuple

import numpy as np

from softsense.arrays import Floats, Ints, Mask

LEAST_SHARE_FILLED = 0.45
FEWEST_VALUES = 20
# A real sample bends the line by clearly more than rounding can; a smooth, coarsely rounded signal does not.
CLEAR_BEND = 5


class Filling(NamedTuple):
    how: str
    real: Mask

    def describe(self, target: str) -> str:
        return f"{1 - self.real.mean():.0%} of the values of {target!r} {self.how}, so they look filled in"


def find_filling(clock: Ints, values: Floats) -> Filling | None:
    if len(values) < FEWEST_VALUES:
        return None
    changed = np.diff(values, prepend=np.nan) != 0
    if changed.sum() >= 3 and 1 - changed.mean() >= LEAST_SHARE_FILLED:
        return Filling("repeat the value before them", changed)
    before, across = clock[1:-1] - clock[:-2], np.maximum(clock[2:] - clock[:-2], 1)
    bend = np.abs(values[1:-1] - values[:-2] - (values[2:] - values[:-2]) * before / across)
    rounding = rounding_of(values)
    bent = bend > rounding
    if (
        bent.sum() >= 3
        and 1 - bent.mean() >= LEAST_SHARE_FILLED
        and np.median(bend[bent]) > CLEAR_BEND * rounding
    ):
        return Filling("lie on straight lines between others", np.concatenate([[True], bent, [True]]))
    return None


def rounding_of(values: Floats) -> float:
    """The last decimal place in use, or single precision, whichever is coarser."""
    single = 2e-7 * float(np.abs(values).max())
    for decimals in range(12):
        # As `allclose` would, which takes five times as long over a short history.
        if (np.abs(values - (near := values.round(decimals))) <= 1e-12 * np.abs(near)).all():
            return max(1.001 * 10.0**-decimals, single)
    return single
