"""Choosing the few thousand rows that draw the same picture as a million."""

import numpy as np
from numpy.typing import ArrayLike

from softsense.arrays import Mask, Rows

BUCKETS = 1500


def extremes(*signals: ArrayLike, buckets: int = BUCKETS) -> Rows:
    """The rows with each signal's least and greatest value in every bucket, so that no spike is lost.

    A bucket's first blank is kept too, so that lines still break there.
    """
    columns = np.array(signals, np.float64)
    count = columns.shape[1]
    if count <= 4 * buckets:
        return np.arange(count)
    size = -(-count // buckets)
    folded = np.pad(columns, ((0, 0), (0, -count % size)), "edge").reshape(len(columns), -1, size)
    blank = ~np.isfinite(folded)
    least, greatest = np.where(blank, np.inf, folded).argmin(2), np.where(blank, -np.inf, folded).argmax(2)
    rows = np.vstack([least, greatest, blank.argmax(2)]) + np.arange(0, count, size)
    return np.union1d(rows, [count - 1])


def one_a_bucket(marked: Mask) -> Rows:
    """The first marked row of every bucket that has one."""
    rows = np.flatnonzero(marked)
    return rows[np.unique(rows * BUCKETS // len(marked), return_index=True)[1]]
