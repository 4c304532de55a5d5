"""The generalised Nyquist criterion, which needs no rational model and so is right for dead times."""

import math
from dataclasses import dataclass

import numpy as np

from softsense.arrays import Floats
from softsense.sim.control.matched_pid.gains import Complex, PidGains
from softsense.sim.control.matched_pid.plant import SquarePlant, log_grid

_LARGEST_TURN = np.pi / 8
_MOST_HALVINGS = 30
_MOST_POINTS = 200_000


@dataclass(frozen=True)
class Stability:
    """The finished loop, over all frequencies.

    Attributes:
        unstable_poles: Closed-loop poles in the right half plane. None if the loop's gain has not fallen
            below 1 where the plant's description ends, so that they cannot be counted.
        peak_sensitivity: The largest singular value of (I + GC)^-1. Up to 2 is usually thought robust.
    """

    unstable_poles: int | None
    peak_sensitivity: float

    @property
    def stable(self) -> bool:
        return self.unstable_poles == 0

    def __str__(self) -> str:
        if self.unstable_poles is None:
            return "not shown to be stable, since its gain does not fall below 1 in the known band"
        if self.unstable_poles:
            return f"unstable (poles in the right half plane: {self.unstable_poles})"
        return f"stable, with a peak sensitivity of {self.peak_sensitivity:.2f}"


def check_stability(plant: SquarePlant, gains: PidGains) -> Stability:
    """Count the zeros of s^m det(I + GC) in the right half plane, from how far it turns as s climbs."""
    identity = np.eye(len(plant.outputs))

    def loop(radians_per_s: Floats) -> Complex:
        return plant.at(radians_per_s) @ gains.at(radians_per_s)

    steady = plant.steady_gain @ gains.integral
    slowest = np.abs(np.linalg.eigvals(steady)).min()
    if not slowest:  # an integrator that no feedback reaches
        return Stability(1, math.inf)
    band = np.union1d(plant.band, log_grid(min(slowest, plant.band[0]) / 100, plant.band[0]))
    # Whatever the phases, no eigenvalue of GC exceeds this bound, so past `quiet` none can circle -1.
    bound = np.abs(np.linalg.eigvals(np.abs(plant.at(band)) @ np.abs(gains.at(band)))).max(axis=1)
    quiet = int(np.flatnonzero(bound >= 1).max(initial=0)) + 1
    if quiet == len(band):
        return Stability(None, math.inf)
    points = math.ceil(band[quiet] * plant.delay_s * len(identity) / _LARGEST_TURN)
    if points > _MOST_POINTS:
        return Stability(None, math.inf)

    grid = np.union1d(band[: quiet + 1], np.linspace(band[0], band[quiet], points))
    for _ in range(_MOST_HALVINGS):
        path = np.linalg.det(identity + loop(grid)) * 1j ** len(identity)
        coarse = np.abs(np.angle(path[1:] / path[:-1])) > _LARGEST_TURN
        if not coarse.any() or len(grid) > _MOST_POINTS:
            break
        grid = np.union1d(grid, (grid[1:] + grid[:-1])[coarse] / 2)
    phase = np.unwrap(np.angle(np.append(np.linalg.det(steady), path)))
    tail = -np.angle(1 + np.linalg.eigvals(loop(grid[-1:]))).sum()
    unstable = round(len(identity) / 2 - (phase[-1] - phase[0] + tail) / np.pi)

    nearest = np.linalg.svd(identity + loop(np.union1d(grid, band)), compute_uv=False).min()
    return Stability(unstable, float(1 / nearest))
