"""Tridiagonal systems, which arise because a stage exchanges matter only with its two neighbours."""

import numpy as np

from softsense.arrays import Floats
from softsense.jit import jit


@jit
def solve_tridiagonal(lower: Floats, diagonal: Floats, upper: Floats, right: Floats) -> Floats:
    """Solve lower[j] x[j-1] + diagonal[j] x[j] + upper[j] x[j+1] = right[j], without pivoting."""
    size = len(right)
    ratio, solution = np.empty(size), np.empty(size)
    ratio[0], solution[0] = upper[0] / diagonal[0], right[0] / diagonal[0]
    for j in range(1, size):
        pivot = diagonal[j] - lower[j] * ratio[j - 1]
        ratio[j] = upper[j] / pivot
        solution[j] = (right[j] - lower[j] * solution[j - 1]) / pivot
    for j in range(size - 2, -1, -1):
        solution[j] -= ratio[j] * solution[j + 1]
    return solution
