"""Glover and Doyle's central controller, from two Riccati equations, and the search for the least gamma."""

import math

import numpy as np
from scipy.linalg import matrix_balance, schur

from softsense.arrays import Floats
from softsense.errors import InputError
from softsense.sim.control.h_infinity.problem import MixedSensitivity
from softsense.sim.control.h_infinity.systems import StateSpace, polynomials
from softsense.sim.plants.linear import TransferFunction

_GAMMA_RANGE = (1e-8, 1e8)
_GAMMA_PRECISION = 1e-4
_NORM_ROUNDING = 1e-5

# At the very optimum one of the controller's poles runs off to infinity.
_BACK_OFF = 1.001


def synthesise(problem: MixedSensitivity, gamma: float | None) -> tuple[TransferFunction, float]:
    """The feedback controller, and the gamma that it was designed for."""
    if gamma is None:
        least, feedback = _least_gamma(problem)
        gentler = _attempt(problem, least * _BACK_OFF)
        return (feedback, least) if gentler is None else (gentler, least * _BACK_OFF)
    if not _GAMMA_RANGE[0] <= gamma <= _GAMMA_RANGE[1]:
        raise InputError(f"Gamma is {gamma}. Give one from 1e-8 to 1e8, or leave it out to find the least.")
    if (found := _attempt(problem, gamma)) is not None:
        return found, gamma
    least, _ = _least_gamma(problem)
    if least < gamma:
        raise InputError(
            f"The problem is too ill-conditioned to solve at gamma = {gamma:g}. Try one nearer {least:.4g}."
        )
    raise InputError(
        f"The problem is infeasible at gamma = {gamma:g}: the least is {least:.4g}. "
        "Raise gamma, relax the weights, or leave gamma out."
    )


def _least_gamma(problem: MixedSensitivity) -> tuple[float, TransferFunction]:
    """Climb by decades to a gamma that works, then halve the bracket's logarithm. Both loops are bounded."""
    low, ceiling = _GAMMA_RANGE
    high = 1.0
    while (best := _attempt(problem, high)) is None:
        if high >= ceiling:
            raise InputError(
                f"The problem is infeasible at every gamma up to {ceiling:g}. Look for an unstable pole "
                "next to a zero, lower the plant's order, or scale plant and weights to be near 1."
            )
        low, high = high, 10 * high
    while high > low * (1 + _GAMMA_PRECISION):
        middle = math.sqrt(low * high)
        if (feedback := _attempt(problem, middle)) is None:
            low = middle
        else:
            high, best = middle, feedback
    return high, best


def _attempt(problem: MixedSensitivity, gamma: float) -> TransferFunction | None:
    """The central controller, if it stabilises the plant and meets gamma.

    The textbook tests the signs and the coupling of the two Riccati solutions. Those are often singular, so
    rounding would decide. Checking the finished loop is equivalent, and also catches a solver's failure.
    """
    system = problem.generalised_plant
    try:
        with np.errstate(all="ignore"):
            numerator, denominator = polynomials(_central(system, gamma))
    except ValueError:  # LinAlgError is one: no stabilising solution
        return None
    # The formulas take the error to have no direct term from the move. Put that term back.
    denominator = denominator + system.d[-1, 1] * numerator
    if not (np.isfinite([numerator, denominator]).all() and denominator[0]):
        return None
    feedback = TransferFunction(*((part / denominator[0]).tolist() for part in (numerator, denominator)))
    return feedback if problem.norm(feedback) <= gamma * (1 + _NORM_ROUNDING) else None


def _central(system: StateSpace, gamma: float) -> StateSpace:
    """Glover and Doyle (1988), in their symbols, for one set point, one move and one error (D21 = 1)."""
    a, b, c, d = system
    # Scale the costs to gamma = 1, and the move so that D12 is a unit vector.
    costs = np.append(np.full(len(c) - 1, 1 / gamma), 1.0)[:, None]
    move = gamma / np.linalg.norm(d[:-1, 1])
    b, c, d = b * [1, move], costs * c, costs * d * [1, move]
    d12 = d[:-1, 1:]

    x, f = _riccati(a, b, c[:-1], d[:-1], opponents=1)
    y, dual = _riccati(a.T, c.T, b[:, :1].T, d[:, :1].T, opponents=len(d12))
    h1, h2 = dual.T[:, :-1], dual.T[:, -1:]

    dk = -d12.T @ d[:-1, :1]
    bk = np.linalg.solve(np.eye(len(a)) - y @ x, (b[:, 1:] + h1 @ d12) @ dk - h2)
    worst_error = c[-1:] + f[:1]
    return StateSpace(a + b @ f - bk @ worst_error, bk, move * (f[1:] - dk @ worst_error), move * dk)


def _riccati(a: Floats, b: Floats, c: Floats, d: Floats, opponents: int) -> tuple[Floats, Floats]:
    """Solution and gains of the game in which the first inputs raise |c x + d u| and the last lowers it."""
    r = d.T @ d - np.diag([1.0] * opponents + [0.0])
    cross, spread = np.linalg.solve(r, d.T @ c), np.linalg.solve(r, b.T)
    drift = a - b @ cross
    hamiltonian = np.block([[drift, -b @ spread], [c.T @ (d @ cross - c), -drift.T]])
    # The solution spans the Hamiltonian's stable subspace, which an ordered Schur form gives.
    balanced, (scale, _) = matrix_balance(hamiltonian, permute=False, separate=True)
    _, vectors, stable = schur(balanced, sort="lhp")
    if stable != len(a):
        raise np.linalg.LinAlgError("The Hamiltonian has eigenvalues on the imaginary axis.")
    top, bottom = np.split(scale[:, None] * vectors[:, :stable], 2)
    x = np.linalg.solve(top.T, bottom.T).T
    return x, -cross - spread @ x
