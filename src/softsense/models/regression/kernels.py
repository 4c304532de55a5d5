"""The compiled loops. They use no array expressions, which would take many times longer to compile.

Columns are the inputs and then the outputs. Components are rows.
"""

import numpy as np

from softsense.arrays import Floats, Rows
from softsense.jit import jit, jit_part

# A spread below this share of the mean is no more than the rounding of the values themselves.
ROUNDING = 4 * float(np.finfo(np.float64).eps)
# A direction with less than this share of its columns' variance cannot be told from zero in X'X.
UNRESOLVED = 1e-13
# A correlation below this is rounding error.
UNCORRELATED = 1e-14


@jit
def scale_factors(mean: Floats, variance: Floats, noise_sd: Floats, unit_variance: bool) -> Floats:
    """What to multiply each centred column by: 0 if it is constant or all noise. Outputs have no noise."""
    factors = np.zeros(len(mean))
    for j in range(len(mean)):
        sd = np.sqrt(variance[j])
        noise = noise_sd[j] if j < len(noise_sd) else 0.0
        if sd > ROUNDING * abs(mean[j]) and sd > noise:
            factors[j] = (sd - noise) / sd / sd if unit_variance else 1.0
    return factors


@jit
def shift_rows(X: Floats, Y: Floats, shift: Floats, out: Floats) -> None:
    """Write each row's inputs and outputs less `shift`, and then a one."""
    n_inputs = X.shape[1]
    for row in range(len(out)):
        for j in range(n_inputs):
            out[row, j] = X[row, j] - shift[j]
        for j in range(Y.shape[1]):
            out[row, n_inputs + j] = Y[row, j] - shift[n_inputs + j]
        out[row, -1] = 1


@jit
def kernel_pls(
    scatter: Floats, weight: float, factors: Floats, n_inputs: int, most: int
) -> tuple[Floats, Floats, Floats, Floats, float]:
    """Dayal and MacGregor's improved kernel algorithm, stopping early at the rank.

    Returns the rotations, x loadings, y loadings and score variances, then the least share of its columns'
    variance that any component has. Rounding errors grow as the inverse of that share.
    """
    covariance, variance = _scaled_covariance(scatter, weight, factors, n_inputs)
    yx, n_outputs = covariance[n_inputs:], len(factors) - n_inputs
    unexplained = np.zeros(n_inputs)
    _add(unexplained, 1.0, variance)

    rotations, x_loadings = np.zeros((most, n_inputs)), np.zeros((most, n_inputs))
    y_loadings, score_variance = np.zeros((most, n_outputs)), np.zeros(most)
    weakest, found = 1.0, 0
    for k in range(most):
        pivot = _least_explained(unexplained, variance)
        if pivot < 0:
            break
        r, p = rotations[k], x_loadings[k]
        if _correlated(yx, variance):
            _add_leading_direction(r, yx)
        else:
            # y is fitted already. Going on through X makes the count of components the rank, not luck.
            _add(r, 1.0, covariance[pivot])
            for i in range(k):
                _add(r, -score_variance[i] * x_loadings[i, pivot], x_loadings[i])
        _multiply(r, 1 / np.sqrt(_dot(r, r)))
        for i in range(k):
            _add(r, -_dot(x_loadings[i], r), rotations[i])

        if_independent = 0.0
        for i in range(n_inputs):
            if_independent += r[i] * r[i] * variance[i]
            _add(p, r[i], covariance[i])
        tt = _dot(r, p)
        if not tt > UNRESOLVED * if_independent:
            break
        _multiply(p, 1 / tt)
        for i in range(n_outputs):
            ty = _dot(r, yx[i])
            y_loadings[k, i] = ty / tt
            _add(yx[i], -ty, p)
        for j in range(n_inputs):
            unexplained[j] -= tt * p[j] * p[j]
        score_variance[k] = tt
        weakest, found = min(weakest, tt / if_independent), k + 1
    return rotations[:found], x_loadings[:found], y_loadings[:found], score_variance[:found], weakest


@jit
def downdated_errors(
    total: tuple[Floats, float, Floats],
    centred: Floats,
    weights: Floats,
    left_out: Rows,
    test: Rows,
    noise_sd: Floats,
    unit_variance: bool,
    most: int,
) -> tuple[Floats, float]:
    """The `squared_errors` of one fold, from the `total` scatter, weight and mean of all rows.

    Also returns the least share of its scatter that a column keeps; if that is tiny, the errors are unsound.
    """
    scatter, weight, mean, kept = leave_out(total[0], total[1], centred, weights, left_out)
    centre, variance = np.empty(len(mean)), np.empty(len(mean))
    for j in range(len(mean)):
        centre[j], variance[j] = total[2][j] + mean[j], scatter[j, j] / weight
    factors = scale_factors(centre, variance, noise_sd, unit_variance)
    rotations, _, y_loadings, _, _ = kernel_pls(scatter, weight, factors, len(noise_sd), most)
    return squared_errors(centred, weights, test, mean, factors, rotations, y_loadings), kept


@jit
def leave_out(
    scatter: Floats, weight: float, centred: Floats, weights: Floats, rows: Rows
) -> tuple[Floats, float, Floats, float]:
    """Take a few rows out of the scatter of `centred`, whose mean is zero.

    Returns the scatter, weight and mean of the rest, then the least share of its scatter that a column keeps.
    """
    width = len(scatter)
    mean = np.zeros(width)
    for row in rows:
        weight -= weights[row]
        _add(mean, -weights[row], centred[row])
    _multiply(mean, 1 / weight)
    rest = np.empty((width, width))
    least_kept = 1.0
    for i in range(width):
        for j in range(width):
            rest[i, j] = scatter[i, j] - weight * mean[i] * mean[j]
        for row in rows:
            _add(rest[i], -weights[row] * centred[row, i], centred[row])
        if not rest[i, i] >= least_kept * scatter[i, i]:
            least_kept = rest[i, i] / scatter[i, i]
    return rest, weight, mean, least_kept


@jit
def squared_errors(
    table: Floats,
    weights: Floats,
    rows: Rows,
    mean: Floats,
    factors: Floats,
    rotations: Floats,
    y_loadings: Floats,
) -> Floats:
    """The weighted sum of squared errors over some rows, in the outputs' units, for 0, 1, ... components."""
    n_components, n_inputs = rotations.shape
    sums = np.zeros(n_components + 1)
    scaled, scores = np.empty(n_inputs), np.empty(n_components)
    for row in rows:
        for j in range(n_inputs):
            scaled[j] = (table[row, j] - mean[j]) * factors[j]
        for k in range(n_components):
            scores[k] = _dot(rotations[k], scaled)
        for j in range(n_inputs, len(mean)):
            error = table[row, j] - mean[j]
            sums[0] += weights[row] * error * error
            for k in range(n_components):
                if factors[j] > 0:
                    error -= scores[k] * y_loadings[k, j - n_inputs] / factors[j]
                sums[k + 1] += weights[row] * error * error
    return sums


@jit_part
def _scaled_covariance(
    scatter: Floats, weight: float, factors: Floats, n_inputs: int
) -> tuple[Floats, Floats]:
    """The covariance of every column with every input, and the variance of every column."""
    covariance = np.empty((len(factors), n_inputs))
    variance = np.empty(len(factors))
    for i in range(len(factors)):
        factor = factors[i] / weight
        variance[i] = scatter[i, i] * factor * factors[i]
        for j in range(n_inputs):
            covariance[i, j] = scatter[i, j] * factor * factors[j]
    return covariance, variance


@jit_part
def _least_explained(unexplained: Floats, variance: Floats) -> int:
    """The input with the largest share of its variance left, or -1 if none has any."""
    pivot, share = -1, UNRESOLVED
    for j in range(len(unexplained)):
        if unexplained[j] > share * variance[j]:
            pivot, share = j, unexplained[j] / variance[j]
    return pivot


@jit_part
def _correlated(yx: Floats, variance: Floats) -> bool:
    n_outputs, n_inputs = yx.shape
    for i in range(n_outputs):
        for j in range(n_inputs):
            if abs(yx[i, j]) > UNCORRELATED * np.sqrt(variance[n_inputs + i] * variance[j]):
                return True
    return False


@jit_part
def _add_leading_direction(total: Floats, yx: Floats) -> None:
    """Add a multiple of the first right singular vector of `yx`.

    Each squaring of yx yx' doubles the steps of a power iteration, so close singular values soon part.
    """
    n = len(yx)
    if n == 1:
        _add(total, 1.0, yx[0])
        return
    power, square = yx, np.empty((n, n))
    for step in range(60):
        square = np.empty((n, n))
        trace = 0.0
        for i in range(n):
            for j in range(n):
                square[i, j] = _dot(power[i], power[j])
            trace += square[i, i]
        for i in range(n):
            _multiply(square[i], 1 / trace)
        power = square
        if step > 0 and trace > 1 - 1e-10:  # Only a matrix of rank one keeps a unit trace when squared.
            break
    largest = 0
    for i in range(n):
        if square[i, i] > square[largest, largest]:
            largest = i
    for i in range(n):
        _add(total, square[largest, i], yx[i])


@jit_part
def _dot(a: Floats, b: Floats) -> float:
    # Four sums side by side, since each addition to a single one would wait for the one before.
    first = second = third = fourth = 0.0
    whole = len(a) - len(a) % 4
    for j in range(0, whole, 4):
        first += a[j] * b[j]
        second += a[j + 1] * b[j + 1]
        third += a[j + 2] * b[j + 2]
        fourth += a[j + 3] * b[j + 3]
    for j in range(whole, len(a)):
        first += a[j] * b[j]
    return (first + second) + (third + fourth)


@jit_part
def _add(total: Floats, multiple: float, vector: Floats) -> None:
    for j in range(len(total)):
        total[j] += multiple * vector[j]


@jit_part
def _multiply(vector: Floats, factor: float) -> None:
    for j in range(len(vector)):
        vector[j] *= factor
