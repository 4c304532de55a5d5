"""Pure-component properties of the four alcohols. Mixtures are ideal, so nothing more is needed.

Vapour pressures are from Poling's tables and the rest from Perry's, as the `chemicals` package lists them.
"""

from typing import NamedTuple

import numpy as np

from softsense.arrays import Floats
from softsense.jit import jit

COMPONENTS = ("methanol", "ethanol", "propanol", "butanol")
N_COMPONENTS = len(COMPONENTS)
ETHANOL, PROPANOL = COMPONENTS.index("ethanol"), COMPONENTS.index("propanol")

_CRITICAL_K = np.array([512.5, 514.0, 536.8, 563.1])

# log10(Pa) = a - b / (T + c)
_ANTOINE = np.array(
    [
        [10.20277, 1580.08, -33.65],
        [10.33675, 1648.22, -42.232],
        [9.99991, 1512.94, -67.343],
        [9.6493, 1395.14, -90.411],
    ]
)
# J/(kmol K) = a + b T + c T^2 + d T^3
_HEAT_CAPACITY = np.array(
    [
        [105800.0, -362.23, 0.9379, 0.0],
        [102640.0, -139.63, -0.030341, 0.0020386],
        [158760.0, -635.0, 1.969, 0.0],
        [191200.0, -730.4, 2.2998, 0.0],
    ]
)
# kJ/kmol = a (1 - Tr)^(b + c Tr + d Tr^2), where Tr = T / critical temperature
_LATENT_HEAT = np.array(
    [
        [50451.0, 0.33594, 0.0, 0.0],
        [55789.0, 0.31245, 0.0, 0.0],
        [68988.0, 0.6458, -0.5384, 0.3317],
        [71274.0, 0.0483, 0.8966, -0.5116],
    ]
)
# mol/m3 = a / b^(1 + (1 - Tr)^c)
_DENSITY = np.array(
    [
        [2326.7, 0.27073, 0.24713],
        [1628.8, 0.27469, 0.23178],
        [1245.7, 0.27281, 0.23994],
        [982.79, 0.2683, 0.25488],
    ]
)

# Exponentials and powers would take most of a simulation's time. So each correlation is turned once into
# a polynomial in scaled temperature, which matches it to 1e-6 from 320 to 430 K.
_MIDDLE_K, _HALF_RANGE_K = 375.0, 55.0
_TERMS = 10
# A vectorised loop takes up to so many values at a time, and any that are left over one by one.
_LANES = 32


class Properties(NamedTuple):
    """Each is indexed by [temperature, component]."""

    vapour_pressure: Floats  # kPa
    vapour_pressure_slope: Floats  # kPa/K
    heat_capacity: Floats  # of the liquid, kJ/(kmol K)
    enthalpy: Floats  # of the liquid, kJ/kmol; the datum is arbitrary, since nothing reacts
    latent_heat: Floats  # kJ/kmol
    molar_volume: Floats  # of the liquid, m3/kmol


def _correlations(temperatures: Floats) -> Properties:
    t = temperatures[:, None]
    reduced = t / _CRITICAL_K
    a, b, c = _ANTOINE.T
    vapour_pressure = 1e-3 * 10 ** (a - b / (t + c))
    slope = vapour_pressure * np.log(10) * b / (t + c) ** 2
    a, b, c, d = 1e-3 * _HEAT_CAPACITY.T
    heat_capacity = a + b * t + c * t**2 + d * t**3
    enthalpy = a * t + b * t**2 / 2 + c * t**3 / 3 + d * t**4 / 4
    a, b, c, d = _LATENT_HEAT.T
    latent_heat = a * (1 - reduced) ** (b + c * reduced + d * reduced**2)
    a, b, c = _DENSITY.T
    molar_volume = 1e3 / a * b ** (1 + (1 - reduced) ** c)
    return Properties(vapour_pressure, slope, heat_capacity, enthalpy, latent_heat, molar_volume)


def _interpolate() -> Floats:
    """Coefficients by [property, component, falling power], through the Chebyshev points."""
    nodes = np.polynomial.chebyshev.chebpts1(_TERMS)
    values = np.array(_correlations(_MIDDLE_K + _HALF_RANGE_K * nodes))
    return np.ascontiguousarray(np.linalg.solve(np.vander(nodes), values).swapaxes(1, 2), dtype=np.float64)


_COEFFICIENTS = _interpolate()


@jit
def property_table(temperatures: Floats) -> Floats:
    """By [property, component, temperature], and padded beyond the last temperature."""
    size = len(temperatures)
    scaled = np.zeros(-(-size // _LANES) * _LANES)
    for j in range(size):
        scaled[j] = (temperatures[j] - _MIDDLE_K) / _HALF_RANGE_K
    table = np.empty((len(_COEFFICIENTS), N_COMPONENTS, len(scaled)))
    for k in range(len(_COEFFICIENTS)):
        for i in range(N_COMPONENTS):
            for j in range(len(scaled)):  # innermost and contiguous, so that it vectorises
                value = 0.0
                for term in range(_TERMS):
                    value = value * scaled[j] + _COEFFICIENTS[k, i, term]
                table[k, i, j] = value
    return table


def properties(temperatures: Floats) -> Properties:
    """Every property at each temperature (K)."""
    return Properties(*property_table(temperatures)[:, :, : len(temperatures)].swapaxes(1, 2))
