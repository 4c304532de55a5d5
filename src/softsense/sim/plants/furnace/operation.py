"""What happens to a furnace: feed changes, turbine trips, the weather and the fuel."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from softsense.arrays import Floats, Ints, Mask
from softsense.sim.plants.furnace.hardware import Furnace

LONGEST_RUN = 120
GTE_PER_FEED = 1.6
TRIPS_PER_DAY = 1 / 50


@dataclass(frozen=True)
class Operation:
    """One run by day. Flows are in t/h. No tag shows the last four."""

    naphtha: Floats
    steam: Floats
    ethane: Floats
    gte: Floats
    gte_trip: Mask
    outlet_c: Floats
    inlet_c: Floats
    excess_air: Floats
    feed_coking: Floats
    burner_balance: Floats
    leftover_coke_m: float


@dataclass(frozen=True)
class Site:
    """What all furnaces share, by day of the calendar."""

    ambient_c: Floats
    fuel_molecular_weight: Floats

    def during_run(self, first_day: int) -> "Site":
        days = slice(first_day, first_day + LONGEST_RUN)
        return Site(self.ambient_c[days], self.fuel_molecular_weight[days])


def draw_site(rng: np.random.Generator, day_of_year: Ints) -> Site:
    season = -10 * np.cos(2 * np.pi * (day_of_year - 25) / 365.25)
    days = len(day_of_year)
    return Site(16 + season + _wander(rng, 2.5, 4, days), 15.5 + _wander(rng, 0.9, 12, days))


def draw_operation(rng: np.random.Generator, furnace: Furnace) -> Operation:
    design = furnace.design
    load = 1 + _campaigns(rng, 0.06, mean_days=25) + _wander(rng, 0.006, 3)
    naphtha = design.naphtha_t_h * load
    ethane = furnace.ethane_t_h * (1 + _campaigns(rng, 0.4, mean_days=30))
    steam = (0.5 + _wander(rng, 0.012, 15)) * naphtha + 0.3 * ethane
    outlet = design.outlet_c + _campaigns(rng, 2.5, mean_days=40) + _wander(rng, 0.4, 2)

    trip = np.zeros(LONGEST_RUN, np.bool_)
    for first in np.flatnonzero(rng.random(LONGEST_RUN) < TRIPS_PER_DAY):
        trip[first : first + rng.integers(1, 4)] = True
    gte = GTE_PER_FEED * (design.naphtha_t_h + furnace.ethane_t_h) * (1 + _wander(rng, 0.10, 12))
    # A daily mean keeps some of the flow from before and after the trip.
    gte *= np.where(trip, rng.uniform(0, 0.35, LONGEST_RUN), 1)

    # The start-up day: part of the feed, in extra steam, below the usual outlet temperature.
    naphtha[0] *= rng.uniform(0.6, 0.8)
    ethane[0] = 0
    steam[0] *= 1.1
    outlet[0] -= rng.uniform(5, 15)
    return Operation(
        naphtha=naphtha,
        steam=steam,
        ethane=ethane,
        gte=gte,
        gte_trip=trip,
        outlet_c=outlet,
        inlet_c=115 + _wander(rng, 4, 10),
        excess_air=1.12 + _wander(rng, 0.025, 8),
        feed_coking=np.exp(_wander(rng, 0.05, 20)),
        burner_balance=1 + _wander(rng, 0.007, 6),
        leftover_coke_m=rng.gamma(3, 0.2e-3),
    )


def _wander(rng: np.random.Generator, sd: float, memory_days: float, days: int = LONGEST_RUN) -> Floats:
    """Stationary first-order noise."""
    kept = np.exp(-1 / memory_days)
    shocks = rng.normal(0, sd, days)
    shocks[1:] *= np.sqrt(1 - kept**2)
    return np.asarray(lfilter([1], [1, -kept], shocks), np.float64)


def _campaigns(rng: np.random.Generator, reach: float, mean_days: float) -> Floats:
    """A set point that is moved now and then, to anywhere within `reach` of 0."""
    campaign = np.cumsum(rng.random(LONGEST_RUN) < 1 / mean_days)
    return rng.uniform(-reach, reach, LONGEST_RUN + 1)[campaign]
