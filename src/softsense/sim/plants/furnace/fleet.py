"""The furnaces on one calendar, as the plant's meters and pyrometer would record them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from softsense.arrays import Floats
from softsense.errors import InputError
from softsense.models.furnace import TAGS, Fleet, limit_day
from softsense.sim.plants.furnace.firebox import simulate_run
from softsense.sim.plants.furnace.hardware import DESIGNS, Furnace, build_furnaces
from softsense.sim.plants.furnace.operation import LONGEST_RUN, Site, draw_operation, draw_site

LIMIT_C = 1025.0
SHORTEST_RUN = 60
LONGEST_DECOKE = 5
STAGGER_DAYS = 48
PYROMETER_SD_K = 4.0
WRONG_READINGS = 0.02


@dataclass(frozen=True, eq=False)
class GeneratedFleet:
    """What `generate_fleet` returns.

    Attributes:
        fleet: What the plant's meters and pyrometer record.
        truth: What no plant knows: for each `run` and `day`, the true `skin`, in Celsius, and `gte_trip`,
            whether the gas turbine had tripped.
        limit_c: The skin limit at which runs are ended, in Celsius.

    Example:
        >>> import numpy as np
        >>> from softsense.sim.plants.furnace import generate_fleet
        >>> made = generate_fleet(np.random.default_rng(0), runs_per_furnace=1)
        >>> made.limit_c, list(made.truth)
        (1025.0, ['run', 'day', 'skin', 'gte_trip'])
    """

    fleet: Fleet
    truth: pd.DataFrame
    limit_c: float


def generate_fleet(rng: np.random.Generator, runs_per_furnace: int = 6) -> GeneratedFleet:
    """Fifteen furnaces. Their last runs start within 48 days, so all are on stream for the 12 that follow.

    Args:
        rng: The source of every random draw.
        runs_per_furnace: How many runs each has, from one decoke to the next.

    Example:
        >>> import numpy as np
        >>> from softsense.sim.plants.furnace import generate_fleet
        >>> runs = generate_fleet(np.random.default_rng(0), runs_per_furnace=2).fleet.runs
        >>> len(runs), runs[:3]
        (30, ['F01-01', 'F01-02', 'F02-01'])
    """
    if runs_per_furnace < 1:
        raise InputError(f"runs_per_furnace is {runs_per_furnace}. Give 1 or more.")
    earlier_days = (runs_per_furnace - 1) * (LONGEST_RUN + LONGEST_DECOKE)
    calendar = pd.date_range("2021-01-01", periods=earlier_days + STAGGER_DAYS + LONGEST_RUN)
    site = draw_site(rng, calendar.day_of_year.to_numpy())
    furnaces = build_furnaces(rng)
    last_starts = earlier_days + rng.permutation(np.linspace(0, STAGGER_DAYS, len(furnaces)).astype(int))

    runs: list[pd.DataFrame] = []
    for furnace, last_start in zip(furnaces, last_starts, strict=True):
        runs += reversed(list(_runs_backwards(rng, furnace, site, calendar, last_start, runs_per_furnace)))
    table = pd.concat(runs, ignore_index=True)
    fleet = Fleet(
        days=table[["furnace", "run", "day", "time", *TAGS]],
        readings=pd.concat([_readings(rng, run) for run in runs], ignore_index=True),
        types={furnace.name: furnace.type for furnace in furnaces},
        geometry={name: design.geometry for name, design in DESIGNS.items()},
    )
    return GeneratedFleet(fleet, table[["run", "day", "skin", "gte_trip"]], LIMIT_C)


def _runs_backwards(
    rng: np.random.Generator, furnace: Furnace, site: Site, calendar: pd.DatetimeIndex, start: int, runs: int
) -> Iterator[pd.DataFrame]:
    for number in range(runs, 0, -1):
        operation = draw_operation(rng, furnace)
        tags, skin = simulate_run(furnace, operation, site.during_run(start))
        # The crew needs a few days to be sure of the limit and to free the decoking gear.
        days = int(np.clip(limit_day(skin, LIMIT_C) + rng.integers(4, 8), SHORTEST_RUN, LONGEST_RUN))
        if number < runs:
            # Only with its length known can a run be put before the next, and meet that season's weather.
            start -= days + int(rng.integers(2, LONGEST_DECOKE + 1))
            tags, skin = simulate_run(furnace, operation, site.during_run(start))
        columns = {
            "furnace": furnace.name,
            "run": f"{furnace.name}-{number:02d}",
            "day": np.arange(1, LONGEST_RUN + 1),
            "time": calendar[start : start + LONGEST_RUN],
            **{tag: _metered(rng, tag, values) for tag, values in tags.items()},
            "skin": skin,
            "gte_trip": operation.gte_trip,
        }
        yield pd.DataFrame(columns).iloc[:days]


def _metered(rng: np.random.Generator, tag: str, values: Floats) -> Floats:
    noise = rng.standard_normal(len(values))
    return values + 0.5 * noise if TAGS[tag] == "degC" else values * (1 + 0.004 * noise)


def _readings(rng: np.random.Generator, run: pd.DataFrame) -> pd.DataFrame:
    """About every five days. A wrong one is of another tube, or has a flame in its sight."""
    rows = rng.integers(0, 4) + np.cumsum([0, *rng.integers(4, 7, len(run) // 4)])
    taken: pd.DataFrame = run[["run", "day", "skin"]].take(rows[rows < len(run)])
    count = len(taken)
    wrong = (rng.random(count) < WRONG_READINGS) * rng.choice([-1, 1], count) * rng.uniform(25, 60, count)
    return taken.assign(skin=(taken["skin"] + rng.normal(0, PYROMETER_SD_K, count) + wrong).round())
