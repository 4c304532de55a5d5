"""Gain and phase margins of a rational loop, from the roots of its crossing polynomials."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from softsense.arrays import Floats
from softsense.sim.control.h_infinity.systems import on_axis, product, roots
from softsense.sim.plants.linear import TransferFunction


@dataclass(frozen=True)
class Margins:
    """At the crossings nearest to instability. With no crossing, a margin is infinite and its frequency NaN.

    A negative gain margin is how far the gain may fall, which is a limit around an unstable plant.

    Attributes:
        gain_db: The gain margin, in decibels.
        phase_deg: The phase margin, in degrees.
        phase_crossover_rad_per_s: Where the loop's phase is -180 degrees, and the gain margin is read.
        gain_crossover_rad_per_s: Where the loop's gain is 1, and the phase margin is read.

    Example:
        >>> from softsense.sim import TransferFunction, design_h_infinity
        >>> lag = TransferFunction([1], [1, 1])
        >>> design = design_h_infinity(lag, sensitivity_weight=([1], [2, 0.001]), effort_weight=0.2, gamma=1)
        >>> design.margins.gain_db, round(design.margins.phase_deg)
        (inf, 69)
    """

    gain_db: float
    phase_deg: float
    phase_crossover_rad_per_s: float
    gain_crossover_rad_per_s: float


def margins(plant: TransferFunction, feedback: TransferFunction) -> Margins:
    top = product(plant.numerator, feedback.numerator)
    bottom = product(plant.denominator, feedback.denominator)
    loop = TransferFunction(top.tolist(), bottom.tolist())

    # On the imaginary axis, L(-s) equals L(s) where L is real, and 1 / L(s) where |L| = 1.
    real = _frequencies(np.polysub(product(top, _mirror(bottom)), product(_mirror(top), bottom)))
    unit = _frequencies(np.polysub(product(top, _mirror(top)), product(bottom, _mirror(bottom))))
    opposed = real[loop.frequency_response(real).real < 0]
    gain_db, phase_crossover = _nearest(-20 * np.log10(np.abs(loop.frequency_response(opposed))), opposed)
    phase_deg, gain_crossover = _nearest(np.angle(-loop.frequency_response(unit), deg=True), unit)
    return Margins(gain_db, phase_deg, phase_crossover, gain_crossover)


def _mirror(polynomial: Floats) -> Floats:
    """p(-s) from p(s)."""
    return polynomial * (-1.0) ** np.arange(len(polynomial))[::-1]


def _frequencies(polynomial: ArrayLike) -> Floats:
    return np.abs(on_axis(roots(polynomial)).imag)


def _nearest(distances: Floats, radians_per_s: Floats) -> tuple[float, float]:
    if not len(distances):
        return math.inf, math.nan
    nearest = np.abs(distances).argmin()
    return float(distances[nearest]), float(radians_per_s[nearest])
