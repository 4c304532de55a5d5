"""The column's fixed dimensions and conditions, and the hydraulics that follow from them.

Stages are indexed from the top: 0 is the reflux drum and the last is the reboiler.
"""

import math

import numpy as np

from softsense.arrays import Floats
from softsense.jit import jit_part
from softsense.sim.plants.column.properties import properties

N_STAGES = 30
FEED_STAGE = 14
REBOILER = N_STAGES - 1

CONDENSER_KPA = 101.3
FEED_K = 358.15
KJ_PER_GJ = 1e6

_TRAY_AREA_M2 = 0.785
_WEIR_HEIGHT_M = 0.05
_WEIR_LENGTH_M = 0.7
_FRANCIS = 1.84 * 3600 * _WEIR_LENGTH_M  # m3/h for a crest of 1 m

_STATIC_DROP_KPA = 0.825
_FRICTION = 1.002e-5  # kPa per (kmol/h)^2


def feed_enthalpies() -> Floats:
    """Of each component, kJ/kmol. The feed is liquid."""
    enthalpies: Floats = properties(np.full(1, FEED_K)).enthalpy[0].copy()
    return enthalpies


@jit_part
def weir_flow(holdup_m3: float) -> float:
    """The liquid that leaves a tray, m3/h, by the Francis formula."""
    crest = max(holdup_m3 / _TRAY_AREA_M2 - _WEIR_HEIGHT_M, 0.0)
    return _FRANCIS * crest * math.sqrt(crest)


def tray_holdup(flow_m3_per_h: Floats) -> Floats:
    """The inverse of `weir_flow`."""
    return _TRAY_AREA_M2 * (_WEIR_HEIGHT_M + (flow_m3_per_h / _FRANCIS) ** (2 / 3))


@jit_part
def vapour_flow(drop_kpa: float) -> tuple[float, float]:
    """The vapour that a pressure difference drives through a tray, kmol/h, and its slope per kPa."""
    if drop_kpa <= _STATIC_DROP_KPA:
        return 0.0, 0.0
    flow = math.sqrt((drop_kpa - _STATIC_DROP_KPA) / _FRICTION)
    return flow, 1 / (2 * _FRICTION * flow)


def pressure_drop(vapour_kmol_per_h: Floats) -> Floats:
    """The inverse of `vapour_flow`."""
    return _STATIC_DROP_KPA + _FRICTION * vapour_kmol_per_h**2
