"""Polynomials and state-space models, and the way from one to the other."""

from collections.abc import Sequence
from functools import reduce
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import expm, matrix_balance

from softsense.arrays import Floats
from softsense.sim.plants.linear import TransferFunction

Roots = NDArray[np.complex128]

Discretisation = Literal["hold", "hold_updated", "tustin"]
"""Zero-order hold; the same with the state updated before the output is read; or the bilinear rule."""

# A double root is only found to the square root of the machine's precision.
ROOT_TOLERANCE = 1e-7


class StateSpace(NamedTuple):
    """The state's rate (or next value, once sampled) is a x + b u, and the output is c x + d u."""

    a: Floats
    b: Floats
    c: Floats
    d: Floats


def product(*polynomials: ArrayLike) -> Floats:
    return reduce(np.convolve, (np.asarray(factor, dtype=float) for factor in polynomials))


def roots(polynomial: ArrayLike) -> Roots:
    return np.roots(np.asarray(polynomial, dtype=float)).astype(complex)


def not_decaying(values: Roots) -> Roots:
    """Those on the imaginary axis or to the right of it."""
    return values[values.real >= -ROOT_TOLERANCE * np.abs(values)]


def on_axis(values: Roots) -> Roots:
    return values[np.abs(values.real) <= ROOT_TOLERANCE * np.abs(values)]


def vanishes(polynomial: ArrayLike, s: complex) -> bool:
    """Whether the terms cancel at s, whatever their scale."""
    terms = np.asarray(polynomial, dtype=float)
    return bool(abs(np.polyval(terms, s)) <= ROOT_TOLERANCE * np.polyval(np.abs(terms), abs(s)))


def describe(root: complex) -> str:
    real = 0.0 if abs(root.real) <= ROOT_TOLERANCE * abs(root) else root.real
    return f"s = {real:.4g}" + (f" +/- {abs(root.imag):.4g}j" if root.imag else "")


def closed_loop_polynomial(plant: TransferFunction, feedback: TransferFunction) -> Floats:
    """Its roots are all the loop's poles, including any that plant and controller cancel."""
    open_loop = product(plant.denominator, feedback.denominator)
    return np.asarray(np.polyadd(open_loop, product(plant.numerator, feedback.numerator)), dtype=float)


def realise(numerators: Sequence[ArrayLike], denominator: ArrayLike) -> StateSpace:
    """One input, and an output for each numerator: the companion form, with its states scaled alike."""
    poles = np.asarray(denominator, dtype=float)
    order = len(poles) - 1
    rows = [np.asarray(numerator, dtype=float) for numerator in numerators]
    outputs = np.array([np.pad(row, (order + 1 - len(row), 0)) for row in rows]) / poles[0]
    monic = poles[1:] / poles[0]
    a, scale = np.eye(order, k=-1), np.ones(order)
    if order:
        a[0] = -monic
        a, (scale, _) = matrix_balance(a, permute=False, separate=True)
    direct = outputs[:, :1]
    return StateSpace(a, np.eye(order, 1) / scale[:, None], (outputs[:, 1:] - direct * monic) * scale, direct)


def polynomials(system: StateSpace) -> tuple[Floats, Floats]:
    """The numerator and denominator of a model with one input and one output."""
    a, b, c, d = system
    denominator = np.asarray(np.poly(a), dtype=float)
    # The numerator is a difference of two determinants. A gain far below the dynamics would drown in it.
    gain = np.linalg.norm(b @ c) / np.linalg.norm(a) or 1.0
    return gain * (np.poly(a - b @ c / gain) - denominator) + d.item() * denominator, denominator


def sample(system: StateSpace, period_s: float, method: Discretisation) -> StateSpace:
    a, b, c, d = system
    order, inputs = b.shape
    if method == "tustin":
        back = np.linalg.inv(np.eye(order) - a * period_s / 2)
        drive = back @ b * period_s
        return StateSpace(2 * back - np.eye(order), drive, c @ back, d + c @ drive / 2)
    held = expm(np.block([[a, b], [np.zeros((inputs, order + inputs))]]) * period_s)
    a, b = held[:order, :order], held[:order, order:]
    return StateSpace(a, b, c, d) if method == "hold" else StateSpace(a, b, c @ a, d + c @ b)
