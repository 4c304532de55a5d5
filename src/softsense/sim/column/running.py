"""What every experiment on the column shares: the run, a row a minute, and its random draws."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from softsense.sim.loop import LoopResult, Schedule, run_loop
from softsense.sim.protocols import Controller, Plant, Sensor, Signals

IMPURITY_LIMIT = 0.01
"""A run has diverged once either product has more impurity than this, ten times its specification."""


def run_column(
    column: Plant,
    controller: Controller,
    feed: pd.DataFrame,
    setpoints: Schedule,
    sensors: Mapping[str, Sensor],
    noise: Schedule | None = None,
) -> LoopResult:
    """A row a minute for as long as `feed` lasts, unless a true impurity passes `IMPURITY_LIMIT`."""
    result = run_loop(
        column,
        controller,
        steps=len(feed),
        period_s=60.0,
        setpoints=setpoints,
        disturbances=feed,
        noise=noise,
        sensors=sensors,
        envelope=dict.fromkeys(("top", "bottom"), (0.0, IMPURITY_LIMIT)),
    )
    table = result.table.drop(columns="second").rename_axis("minute").reset_index()
    return LoopResult(table, result.divergence)


def white_noise(levels: Signals, rng: np.random.Generator, minutes: int) -> pd.DataFrame:
    draws = {tag: rng.normal(scale=level, size=minutes) for tag, level in levels.items()}
    return pd.DataFrame(draws, index=range(minutes))


def held_draws(
    rng: np.random.Generator, bounds: tuple[float, float], hold_min: int, minutes: int, names: tuple[str, ...]
) -> pd.DataFrame:
    """A column of uniform draws per name, each draw held for `hold_min` rows."""
    draws = rng.uniform(*bounds, size=(math.ceil(minutes / hold_min), len(names)))
    return pd.DataFrame(np.repeat(draws, hold_min, axis=0)[:minutes], columns=list(names))
