"""Regressions from a covariance matrix, whose last row and column are the target's.

Each gives a path: a row of gains for each of its settings, from the simplest model to the most flexible.
"""

from collections.abc import Callable, Sequence

import numpy as np

from softsense.arrays import Floats
from softsense.models.regression.kernels import kernel_pls
from softsense.models.sensor.blend.lars import lasso_path

Settings = Sequence[float]

# On inputs of unit variance. Below this, directions are rounding error.
TINY = 1e-9


def covariance_of(rows: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The weighted mean of the rows, and their covariance about it."""
    shares = weights / weights.sum()
    mean = shares @ rows
    spread = (rows - mean) * np.sqrt(shares)[:, None]
    return mean, spread.T @ spread


def pls(covariance: Floats, components: Settings) -> Floats:
    inputs, moves = len(covariance) - 1, (covariance.diagonal() > TINY).astype(float)
    moves[-1] = 1
    rotations, _, loadings, _, _ = kernel_pls(covariance, 1.0, moves, inputs, int(max(components)))
    return _after(rotations * loadings * moves[:-1], components)


def ridge(covariance: Floats, penalties: Settings) -> Floats:
    if len(penalties) == 1:
        lifted = covariance[:-1, :-1] + penalties[0] * np.eye(len(covariance) - 1)
        return np.linalg.solve(lifted, covariance[-1, :-1])[None].astype(float)
    variances, directions = np.linalg.eigh(covariance[:-1, :-1])
    shrunk = covariance[-1, :-1] @ directions / (np.maximum(variances, 0) + np.array(penalties)[:, None])
    return np.asarray(shrunk @ directions.T)


def pcr(covariance: Floats, components: Settings) -> Floats:
    variances, directions = np.linalg.eigh(covariance[:-1, :-1])
    kept = np.flatnonzero(variances > TINY)[::-1][: int(max(components))]
    along = covariance[-1, :-1] @ directions[:, kept] / variances[kept]
    return _after((directions[:, kept] * along).T, components)


def lasso(covariance: Floats, shares: Settings) -> Floats:
    """A penalty is a share of the least one that would keep every gain at zero."""
    return lasso_path(covariance, np.array(shares, float))


def stepwise(covariance: Floats, counts: Settings) -> Floats:
    """Least squares on the inputs that forward selection takes first."""
    inputs = len(covariance) - 1
    most = min(int(max(counts)), inputs)
    # A little ridge keeps a near twin of a chosen input from looking like news.
    left, agreement = covariance.diagonal()[:-1] + 1e-5, covariance[-1, :-1].copy()
    factor, combinations, steps = (np.zeros((most, inputs)) for _ in range(3))
    for step in range(most):
        chosen = int(np.argmax(agreement**2 / left))
        size, overlap = np.sqrt(left[chosen]), factor[:step, chosen]
        factor[step] = (covariance[chosen, :-1] - overlap @ factor[:step]) / size
        combinations[step] = -overlap @ combinations[:step] / size
        combinations[step, chosen] += 1 / size
        along = agreement[chosen] / size
        steps[step] = along * combinations[step]
        agreement -= along * factor[step]
        left = np.maximum(left - factor[step] ** 2, 1e-5)
        left[chosen] = np.inf
    return _after(steps, counts)


def _after(steps: Floats, counts: Settings) -> Floats:
    """The sums of the first so many steps; of all of them, where there are fewer."""
    sums = np.vstack([np.zeros(steps.shape[1]), np.cumsum(steps, axis=0)])
    return np.asarray(sums[np.minimum(np.array(counts, int), len(steps))])


PICKING = ("lasso", "stepwise")
SOLVERS: dict[str, Callable[[Floats, Settings], Floats]] = {
    solver.__name__: solver for solver in (pls, ridge, pcr, lasso, stepwise)
}
