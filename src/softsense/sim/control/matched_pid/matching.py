"""Fit one column of the controller: the PID elements that act on one output's error."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

from softsense.arrays import Floats
from softsense.errors import InputError
from softsense.sim.control.matched_pid.gains import Complex, pid_terms
from softsense.sim.control.matched_pid.plant import SquarePlant
from softsense.sim.control.matched_pid.target import LoopTarget

_MOST_ITERATIONS = 300
_SLACK = 1e-4
_WORST_CONDITION = 1e12


class UnmatchableError(InputError):
    """No gains were found for this target, although the plant may allow another."""


@dataclass(frozen=True, eq=False)
class Match:
    """`gains` has kP, kI and kD in a row per input. The other two are what the constraints bound."""

    gains: Floats
    crossover_error: float
    clearance: float

    def meets(self, target: LoopTarget) -> bool:
        close = self.crossover_error <= target.tolerance + _SLACK
        return close and self.clearance >= target.clearance * (1 - _SLACK)


def match_loop(plant: SquarePlant, loop: int, target: LoopTarget) -> tuple[Match, Match]:
    """The least-squares answer, and the best that meets the constraints."""
    problem = _Problem(plant, loop, target)
    plain = problem.judge(problem.least_squares)
    if plain.meets(target):
        return plain, plain
    # The discs make the problem non-convex. No gain at all clears them, so that is a second start.
    for start in (problem.least_squares, np.zeros_like(problem.least_squares)):
        if (found := problem.judge(problem.solve(start))).meets(target):
            return plain, found
    raise UnmatchableError(
        f"The constraints on {plant.outputs[loop]!r} look infeasible: the search ended at a crossover error "
        f"of {found.crossover_error:.3g} (`tolerance` {target.tolerance:g}) and a clearance of "
        f"{found.clearance:.3g} (`clearance` {target.clearance:g}). Loosen either, or lower the speed."
    )


class _Problem:
    """The loop's column of GC is linear in the gains, so each set of frequencies is one fixed matrix."""

    def __init__(self, plant: SquarePlant, loop: int, target: LoopTarget) -> None:
        def column(radians_per_s: Floats) -> Complex:
            terms = pid_terms(radians_per_s, target.derivative_filter_s)
            products = plant.at(radians_per_s)[..., None] * terms[:, None, None, :]
            return products.reshape(*products.shape[:2], -1)

        def relative(radians_per_s: Floats) -> Complex:
            return column(radians_per_s) / target.at(radians_per_s)[:, None, None]

        self._target = target
        self._own = np.arange(len(plant.outputs)) == loop
        self._discs = column(target.disc_frequencies)
        self._crossover = relative(np.array([target.crossover]))[0, loop]

        frequencies = target.fit_frequencies(len(plant.outputs))
        weights = np.where(self._own, 1.0, np.sqrt(target.coupling_weight))
        rows = (relative(frequencies) * weights[:, None]).reshape(-1, len(self._crossover))
        wanted = np.append(np.tile(self._own, len(frequencies)), np.zeros(len(rows)))
        orthogonal, self._triangle = np.linalg.qr(np.vstack([rows.real, rows.imag]))
        if not np.linalg.cond(self._triangle / np.linalg.norm(self._triangle, axis=0)) < _WORST_CONDITION:
            raise UnmatchableError(
                f"The fit for {plant.outputs[loop]!r} is singular: its frequencies cannot tell the gains "
                "apart. Spread `fit_at` over a decade or more below the speed."
            )
        self.least_squares: Floats = solve_triangular(self._triangle, orthogonal.T @ wanted)

    def judge(self, gains: Floats) -> Match:
        error, distances, radii = self._measure(gains)
        with np.errstate(divide="ignore"):  # a loop that disturbs no other has discs of no size
            return Match(gains.reshape(-1, 3), error, float(np.min(distances / radii)) ** 2)

    def solve(self, start: Floats) -> Floats:
        """SQP, in coordinates where the cost is the squared distance from the least-squares answer."""
        to_gains = np.linalg.inv(self._triangle)

        def margins(offset: Floats) -> Floats:
            error, distances, radii = self._measure(self.least_squares + to_gains @ offset)
            discs = distances - np.sqrt(self._target.clearance) * radii
            return np.append(discs, self._target.tolerance - error)

        def slopes(offset: Floats) -> Floats:
            gains = self.least_squares + to_gains @ offset
            moduli = _modulus_slopes(self._discs @ gains + self._own, self._discs)
            discs = np.where(self._own, 1.0, -np.sqrt(self._target.clearance)) @ moduli
            error = _modulus_slopes(self._crossover @ gains - 1, self._crossover)
            return np.asarray(np.vstack([discs, -error]) @ to_gains)

        found = minimize(
            lambda offset: offset @ offset / 2,
            self._triangle @ (start - self.least_squares),
            jac=lambda offset: offset,
            method="SLSQP",
            constraints={"type": "ineq", "fun": margins, "jac": slopes},
            options={"maxiter": _MOST_ITERATIONS, "ftol": 1e-12},
        )
        return np.asarray(self.least_squares + to_gains @ found.x)

    def _measure(self, gains: Floats) -> tuple[float, Floats, Floats]:
        """The relative error at the crossover, and each disc's distance from -1 and radius."""
        column = self._discs @ gains
        distances, radii = np.abs(1 + column[:, self._own][:, 0]), np.abs(column[:, ~self._own]).sum(axis=1)
        return float(abs(1 - self._crossover @ gains)), distances, radii


def _modulus_slopes(values: Complex, slopes: Complex) -> Floats:
    """The gradients of |values|, given those of the values along the last axis."""
    return np.asarray((np.exp(-1j * np.angle(values))[..., None] * slopes).real)
