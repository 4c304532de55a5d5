"""The column's differential equations, and a fast fixed-step method for them.

The states are each stage's component moles and its pressure. The liquid is at its bubble point, which
fixes the temperature. Pressure differences drive the vapour, and the energy balance gives the rate of
change of pressure, so there is no algebraic loop. Units: kmol, kPa, K, kJ and hours.
"""

from typing import NamedTuple

import numpy as np

from softsense.arrays import Floats
from softsense.jit import jit, jit_part
from softsense.sim.plants.column.hardware import FEED_STAGE, N_STAGES, REBOILER, vapour_flow, weir_flow
from softsense.sim.plants.column.properties import ETHANOL, N_COMPONENTS, PROPANOL, property_table
from softsense.sim.plants.column.tridiagonal import solve_tridiagonal

# The properties' places in their table.
_SATURATION, _SLOPE, _HEAT_CAPACITY, _ENTHALPY, _LATENT_HEAT, _VOLUME = range(6)


class State(NamedTuple):
    moles: Floats  # [stage, component]
    pressure: Floats
    temperature: Floats  # follows from the other two; kept as the next bubble point's first guess


class Streams(NamedTuple):
    """What is set from outside."""

    feed: Floats  # of each component, kmol/h
    feed_heat: float  # kJ/h
    reflux: float  # kmol/h
    distillate: float  # kmol/h
    bottoms: float  # kmol/h
    reboiler_heat: float  # kJ/h


class Stages(NamedTuple):
    """What follows from the state, stage by stage."""

    liquid: Floats  # mole fractions, [stage, component]
    vapour: Floats
    liquid_enthalpy: Floats  # kJ/kmol
    vapour_enthalpy: Floats
    holdup: Floats  # m3
    overflow: Floats  # kmol/h; of meaning on the trays only
    kpa_per_kj: Floats  # how the pressure answers a gain of enthalpy at fixed moles
    kpa_per_kmol: Floats  # and a gain of each component at fixed enthalpy


@jit_part
def _equilibrate(state: State) -> Stages:
    """Take one Newton step towards the bubble points, in place, and describe the stages there."""
    pure = property_table(state.temperature)
    # The long loop works on arrays of its own, with the stages side by side, and so takes several at a time.
    wide, slim = np.empty((3, N_COMPONENTS, N_STAGES)), np.empty((7, N_STAGES))
    liquid, pressures, shifts = wide[0].T, slim[5], slim[6]
    stages = Stages(liquid, wide[1].T, slim[0], slim[1], slim[2], slim[3], slim[4], wide[2].T)
    for j in range(N_STAGES):
        pressures[j] = state.pressure[j]
        for i in range(N_COMPONENTS):
            liquid[j, i] = state.moles[j, i]
    for j in range(N_STAGES):
        pressure = pressures[j]
        moles = bubble_pressure = slope = heat_capacity = molar_volume = 0.0
        for i in range(N_COMPONENTS):
            moles += liquid[j, i]
        for i in range(N_COMPONENTS):
            x = liquid[j, i] = liquid[j, i] / moles
            bubble_pressure += x * pure[_SATURATION, i, j]
            slope += x * pure[_SLOPE, i, j]
            heat_capacity += x * pure[_HEAT_CAPACITY, i, j]
            molar_volume += x * pure[_VOLUME, i, j]
        shift = shifts[j] = (pressure - bubble_pressure) / slope

        # Differentiating sum(n p(T)) = P sum(n) and H = sum(n h(T)), then eliminating dT, gives
        # dP = kpa_per_kj dH + sum(kpa_per_kmol dn).
        kpa_per_kj = stages.kpa_per_kj[j] = slope / (moles * heat_capacity)
        liquid_enthalpy = vapour_enthalpy = 0.0
        for i in range(N_COMPONENTS):
            saturation = pure[_SATURATION, i, j] + shift * pure[_SLOPE, i, j]
            enthalpy = pure[_ENTHALPY, i, j] + shift * pure[_HEAT_CAPACITY, i, j]
            y = stages.vapour[j, i] = stages.liquid[j, i] * saturation / pressure
            liquid_enthalpy += stages.liquid[j, i] * enthalpy
            vapour_enthalpy += y * (enthalpy + pure[_LATENT_HEAT, i, j])
            stages.kpa_per_kmol[j, i] = (saturation - pressure) / moles - kpa_per_kj * enthalpy
        stages.liquid_enthalpy[j], stages.vapour_enthalpy[j] = liquid_enthalpy, vapour_enthalpy
        stages.holdup[j] = moles * molar_volume
        stages.overflow[j] = weir_flow(stages.holdup[j]) / molar_volume
    for j in range(N_STAGES):
        state.temperature[j] += shifts[j]
    return stages


@jit
def settle(state: State) -> Stages:
    """Bring the temperatures to the bubble points, in place, and describe the stages there."""
    for _ in range(3):  # convergence is quadratic, and the guess is never more than a kelvin or two out
        _equilibrate(state)
    return _equilibrate(state)


@jit
def vessels(state: State) -> tuple[float, float, float, float]:
    """`settle`, and only what is read each minute: the drum's and the reboiler's holdup, then impurity."""
    stages = settle(state)
    return stages.holdup[0], stages.holdup[-1], stages.liquid[0, PROPANOL], stages.liquid[-1, ETHANOL]


@jit_part
def _vapour_flows(pressure: Floats) -> tuple[Floats, Floats]:
    """The vapour that rises from each stage, and its slope against the pressure difference."""
    flows, slopes = np.zeros(N_STAGES), np.zeros(N_STAGES)
    for j in range(1, N_STAGES):
        flows[j], slopes[j] = vapour_flow(pressure[j] - pressure[j - 1])
    return flows, slopes


@jit_part
def _balances(stages: Stages, rising: Floats, streams: Streams) -> tuple[Floats, Floats]:
    """The rates of change of the moles and the pressures, for given vapour flows."""
    gain, heat = np.zeros((N_STAGES, N_COMPONENTS)), np.zeros(N_STAGES)
    for j in range(REBOILER):
        falling = streams.reflux if j == 0 else stages.overflow[j]
        for i in range(N_COMPONENTS):
            net = falling * stages.liquid[j, i] - rising[j + 1] * stages.vapour[j + 1, i]
            gain[j, i] -= net
            gain[j + 1, i] += net
        net = falling * stages.liquid_enthalpy[j] - rising[j + 1] * stages.vapour_enthalpy[j + 1]
        heat[j] -= net
        heat[j + 1] += net
    for i in range(N_COMPONENTS):
        gain[0, i] -= streams.distillate * stages.liquid[0, i]
        gain[FEED_STAGE, i] += streams.feed[i]
        gain[REBOILER, i] -= streams.bottoms * stages.liquid[REBOILER, i]
    heat[FEED_STAGE] += streams.feed_heat
    heat[REBOILER] += streams.reboiler_heat - streams.bottoms * stages.liquid_enthalpy[REBOILER]

    pressure_rate = np.zeros(N_STAGES)  # the condenser removes whatever heat holds the drum's pressure
    for j in range(1, N_STAGES):
        pressure_rate[j] = stages.kpa_per_kj[j] * heat[j]
        for i in range(N_COMPONENTS):
            pressure_rate[j] += stages.kpa_per_kmol[j, i] * gain[j, i]
    return gain, pressure_rate


@jit
def rates(state: State, streams: Streams) -> tuple[Floats, Floats]:
    """The continuous model: the rates of change of the moles and the pressures, per hour."""
    return _balances(settle(state), _vapour_flows(state.pressure)[0], streams)


@jit_part
def _kpa_per_kmol_of_vapour(stages: Stages, stage: int, source: int) -> float:
    """How the pressure of `stage` answers a gain of the vapour that `source` gives off."""
    rise: float = stages.kpa_per_kj[stage] * stages.vapour_enthalpy[source]
    for i in range(N_COMPONENTS):
        rise += stages.kpa_per_kmol[stage, i] * stages.vapour[source, i]
    return rise


@jit_part
def _pressure_changes(stages: Stages, slopes: Floats, pressure_rate: Floats, hours: float) -> Floats:
    """A linearly implicit Euler step. Tray pressures settle in milliseconds, which rules out explicit."""
    lower, diagonal, upper = np.zeros(N_STAGES), np.zeros(N_STAGES), np.zeros(N_STAGES)
    for j in range(N_STAGES):
        if j > 0:
            lower[j] = -slopes[j] * _kpa_per_kmol_of_vapour(stages, j, j)
        if 0 < j < REBOILER:
            upper[j] = -slopes[j + 1] * _kpa_per_kmol_of_vapour(stages, j, j + 1)
        diagonal[j] = 1 / hours - lower[j] - upper[j]
    return solve_tridiagonal(lower, diagonal, upper, pressure_rate)


@jit
def integrate(state: State, streams: Streams, hours: float, steps: int) -> None:
    """Advance the state in place. Every flow leaves one stage and enters another, so moles are conserved."""
    step_hours = hours / steps
    for _ in range(steps):
        stages = _equilibrate(state)
        rising, slopes = _vapour_flows(state.pressure)
        changes = _pressure_changes(stages, slopes, _balances(stages, rising, streams)[1], step_hours)
        for j in range(1, N_STAGES):
            state.pressure[j] += changes[j]
            rising[j] += slopes[j] * (changes[j] - changes[j - 1])
        gain = _balances(stages, rising, streams)[0]
        for j in range(N_STAGES):
            for i in range(N_COMPONENTS):
                state.moles[j, i] += step_hours * gain[j, i]
