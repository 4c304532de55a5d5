"""The steady state that makes both products to specification from a given feed."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import root

from softsense.arrays import Floats
from softsense.errors import InputError, some
from softsense.sim.plants.column.dynamics import State, Streams
from softsense.sim.plants.column.hardware import (
    CONDENSER_KPA,
    FEED_STAGE,
    N_STAGES,
    feed_enthalpies,
    pressure_drop,
    tray_holdup,
)
from softsense.sim.plants.column.properties import COMPONENTS, ETHANOL, PROPANOL, properties
from softsense.sim.plants.column.tridiagonal import solve_tridiagonal

_FED = (np.arange(N_STAGES) >= FEED_STAGE).astype(float)  # 1 where the falling liquid includes the feed
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class OperatingPoint:
    """A feed and two product specifications.

    Attributes:
        feed: The flow of methanol, ethanol, propanol and butanol, in kmol/h.
        top: The mole fraction of propanol in the distillate.
        bottom: That of ethanol in the bottoms.

    Example:
        >>> from softsense.sim.plants.column import Column, OperatingPoint
        >>> rest = Column(OperatingPoint(feed=(30, 30, 30, 30), top=0.002)).reset()
        >>> rest["feed"], round(rest["top"], 6)
        (120.0, 0.002)
    """

    feed: tuple[float, ...] = (32.0, 32.0, 32.0, 32.0)
    top: float = 0.001
    bottom: float = 0.001

    def __post_init__(self) -> None:
        if len(self.feed) != len(COMPONENTS) or not all(0 < flow < math.inf for flow in self.feed):
            raise InputError(f"The feed is {self.feed}. Give a positive flow for each of {some(COMPONENTS)}.")
        if not (0 < self.top < 1 and 0 < self.bottom < 1):
            raise InputError(
                f"The specifications are {self.top} and {self.bottom}. Give mole fractions between 0 and 1."
            )


class _Profile(NamedTuple):
    residuals: Floats
    temperature: Floats
    pressure: Floats
    liquid: Floats  # mole fractions
    molar_volume: Floats
    falling: Floats  # the liquid that leaves each stage downwards: reflux first, bottoms last
    distillate: float
    reboiler_heat: float


def steady_state(point: OperatingPoint, drum_m3: float, reboiler_m3: float) -> tuple[State, Streams]:
    """The state at rest, and the streams that keep it there."""
    feed = np.array(point.feed, dtype=float)
    feed_heat = float(feed @ feed_enthalpies())
    guess = np.concatenate(
        [
            np.linspace(344.0, 386.0, N_STAGES),
            np.full(N_STAGES - 1, 1.3 * feed.sum()),
            [feed[:PROPANOL].sum()],
        ]
    )
    with np.errstate(all="ignore"):  # a trial step may stray where the properties are undefined
        found = root(lambda trial: _profile(trial, point, feed, feed_heat).residuals, guess, tol=1e-13)
        profile = _profile(found.x, point, feed, feed_heat)
    if not (np.abs(profile.residuals).max() < _TOLERANCE and profile.falling.min() > 0):
        raise InputError(
            f"Found no steady state for {point}. "
            "The column may be unable to make these products: try specifications nearer to 0.001."
        )

    holdup = tray_holdup(profile.falling * profile.molar_volume)
    holdup[0], holdup[-1] = drum_m3, reboiler_m3
    moles = profile.liquid * (holdup / profile.molar_volume)[:, None]
    reflux, bottoms = profile.falling[[0, -1]].tolist()
    return (
        State(moles, profile.pressure, profile.temperature),
        Streams(feed, feed_heat, reflux, profile.distillate, bottoms, profile.reboiler_heat),
    )


def _profile(unknowns: Floats, point: OperatingPoint, feed: Floats, feed_heat: float) -> _Profile:
    """The column for trial temperatures, vapour flows and distillate flow, and how far it is from rest.

    With those fixed the component balances are linear, so they are solved exactly. That leaves the
    bubble points, the trays' energy balances and the two specifications.
    """
    temperature, vapour, distillate = unknowns[:N_STAGES].copy(), unknowns[N_STAGES:-1], float(unknowns[-1])
    rising, from_below = np.concatenate([[0.0], vapour]), np.concatenate([vapour, [0.0]])
    falling = from_below - distillate + feed.sum() * _FED
    pressure = CONDENSER_KPA + np.concatenate([[0.0], np.cumsum(pressure_drop(vapour))])
    pure = properties(temperature)
    volatility = pure.vapour_pressure / pressure[:, None]

    liquid = _component_balances(falling, rising[:, None] * volatility, distillate, feed)
    liquid /= liquid.sum(axis=1, keepdims=True)
    vapour_fractions = volatility * liquid

    down = falling * (liquid * pure.enthalpy).sum(axis=1)
    up = rising * (vapour_fractions * (pure.enthalpy + pure.latent_heat)).sum(axis=1)
    heat = -down - up
    heat[1:] += down[:-1]
    heat[:-1] += up[1:]
    heat[FEED_STAGE] += feed_heat

    residuals = np.concatenate(
        [
            np.log(vapour_fractions.sum(axis=1)),
            heat[1:-1] / feed_heat,
            np.log([liquid[0, PROPANOL] / point.top, liquid[-1, ETHANOL] / point.bottom]),
        ]
    )
    molar_volume = (liquid * pure.molar_volume).sum(axis=1)
    return _Profile(
        residuals, temperature, pressure, liquid, molar_volume, falling, distillate, -float(heat[-1])
    )


def _component_balances(falling: Floats, stripping: Floats, distillate: float, feed: Floats) -> Floats:
    """The liquid fractions, where `stripping` is the flow that rises per unit of a liquid fraction."""
    lower, leaving = np.concatenate([[0.0], -falling[:-1]]), falling.copy()
    leaving[0] += distillate
    upper, entering = np.zeros(N_STAGES), np.zeros(N_STAGES)
    liquid = np.empty_like(stripping)
    for i, flow in enumerate(feed):
        upper[:-1], entering[FEED_STAGE] = -stripping[1:, i], flow
        liquid[:, i] = solve_tridiagonal(lower, leaving + stripping[:, i], upper, entering)
    return liquid
