"""Efron's least angle regression, compiled: a search follows some hundred lasso paths."""

import numpy as np

from softsense.arrays import Floats, Ints
from softsense.jit import jit

# Keeps near twins of the inputs that are in from making the equations singular.
RIDGE = 1e-6
MOST_STEPS = 120


@jit
def lasso_path(covariance: Floats, shares: Floats) -> Floats:
    """A row of gains for each of the falling `shares` of the least penalty that keeps every gain at zero."""
    inputs = len(covariance) - 1
    path, gains, agreement = np.zeros((len(shares), inputs)), np.zeros(inputs), covariance[-1, :-1].copy()
    active, factor = np.zeros(MOST_STEPS, np.int64), np.zeros((MOST_STEPS, MOST_STEPS))
    entering, leaving, count, factored, done = int(np.abs(agreement).argmax()), -1, 0, 0, 0
    first = penalty = abs(agreement[entering])
    for _ in range(MOST_STEPS if first > 0 else 0):
        if entering >= 0:
            active[count], count = entering, count + 1
        _extend(factor, covariance, active, factored, count)
        direction, fall = _direction(factor, covariance, agreement, active[:count])
        stride, entering = _next_in(agreement, fall, penalty, active[:count], leaving)
        factored, leaving = count, -1
        for place, column in enumerate(active[:count]):
            if 0 < -gains[column] / direction[column] < stride:
                stride, entering, factored, leaving = -gains[column] / direction[column], -1, place, column
        while done < len(shares) and shares[done] * first >= penalty - stride:
            _move(path[done], gains, penalty - shares[done] * first, direction)
            done += 1
        if done == len(shares):
            break
        penalty -= stride
        _move(gains, gains, stride, direction)
        _move(agreement, agreement, -stride, fall)
        if leaving >= 0:
            gains[leaving], count = 0.0, count - 1
            for place in range(factored, count):
                active[place] = active[place + 1]
    for rest in range(done, len(shares)):
        _move(path[rest], gains, 0.0, gains)
    return path


@jit
def _move(out: Floats, start: Floats, stride: float, direction: Floats) -> None:
    for column in range(len(out)):
        out[column] = start[column] + stride * direction[column]


@jit
def _next_in(agreement: Floats, fall: Floats, penalty: float, active: Ints, left: int) -> tuple[float, int]:
    """How far the penalty falls until another input agrees with the errors as much, and which; or -1."""
    stride, entering = penalty, -1
    for column in range(len(agreement)):
        for sign in (1.0, -1.0):
            closing, gap = 1 - sign * fall[column], max(penalty - sign * agreement[column], 0.0)
            just_left = column == left and sign * agreement[column] > 0
            if closing > 1e-12 and gap < stride * closing and not (just_left or column in active):
                stride, entering = gap / closing, column
    return stride, entering


@jit
def _extend(factor: Floats, covariance: Floats, active: Ints, start: int, stop: int) -> None:
    """Work out these rows of the active inputs' Cholesky factor."""
    for row in range(start, stop):
        for column in range(row + 1):
            left = covariance[active[row], active[column]]
            for inner in range(column):
                left -= factor[row, inner] * factor[column, inner]
            if column < row:
                factor[row, column] = left / factor[column, column]
            else:
                factor[row, row] = np.sqrt(max(left, 0.0) + RIDGE)


@jit
def _direction(factor: Floats, covariance: Floats, agreement: Floats, active: Ints) -> tuple[Floats, Floats]:
    """The change in the gains that lowers each active input's agreement by 1, and the fall in every one's."""
    direction, fall = np.zeros(len(agreement)), np.zeros(len(agreement))
    for row, column in enumerate(active):
        left = np.sign(agreement[column])
        for inner in range(row):
            left -= factor[row, inner] * direction[active[inner]]
        direction[column] = left / factor[row, row]
    for row in range(len(active) - 1, -1, -1):
        column = active[row]
        direction[column] /= factor[row, row]
        for inner in range(row):
            direction[active[inner]] -= factor[row, inner] * direction[column]
        _move(fall, fall, direction[column], covariance[column])
        fall[column] += direction[column] * RIDGE
    return direction, fall
