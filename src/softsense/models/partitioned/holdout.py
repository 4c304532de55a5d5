"""Scoring a sensor on the end of a long history, beside the baselines."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
import pandas as pd

from softsense.data.archive.archive import Archive, joined
from softsense.data.lab import Samples, last_known
from softsense.errors import InputError
from softsense.models.evaluation.holdout import Holdout, at_samples
from softsense.models.partitioned.replay import replay
from softsense.models.sensor.soft_sensor import SoftSensor

MOST_SCORED, ROWS_KEPT = 50_000, 50_000


@dataclass(frozen=True, eq=False)
class Scored:
    """The holdout's `estimates` are only of the last rows, and `samples` are those taken among them."""

    held: Holdout
    samples: Samples
    notes: list[str]


def score_holdout(
    archive: Archive, sensor: SoftSensor, start: int, split: int, mean: float, expected: float
) -> Scored:
    """Run the sensor from the row `start`, and score it on about `expected` samples after `split`."""
    every, seen = max(math.ceil(expected / MOST_SCORED), 1), 0
    last: deque[tuple[pd.DataFrame, Samples]] = deque(maxlen=math.ceil(ROWS_KEPT / archive.batch_rows))
    tables: list[pd.DataFrame] = []
    recent: list[Samples] = []
    for estimates, samples in replay(sensor, archive, start):
        last.append((estimates, samples))
        known = joined([*recent, samples])
        held = samples[samples.sampled > split]
        held, seen = held[(seen + np.arange(len(held))) % every == 0], seen + len(held)
        table, held = at_samples(estimates, held, sensor.features)
        if len(held):
            # A result that is known at once must not stand as the last lab value for itself.
            asked = held.sampled - (held.usable_from <= held.sampled)
            tables.append(table[["estimate", "low", "high", "lab"]].assign(last_lab=last_known(known, asked)))
        recent = [_not_overtaken(known)]
    if sum(len(table.dropna(subset=["estimate", "last_lab"])) for table in tables) < 2:
        raise InputError(
            "The held-out time has too few lab samples with inputs to score on. "
            "Raise --holdout, or skip the scoring with --holdout 0."
        )
    holdout = Holdout(pd.concat(tables).assign(mean=mean), pd.concat([rows for rows, _ in last]))
    notes = [f"One held-out sample in {every} was scored."] * (every > 1)
    return Scored(holdout, joined([samples for _, samples in last]), notes)


def _not_overtaken(samples: Samples) -> Samples:
    """The newest result that was in when the last sample was taken, and those after it."""
    arrived = np.flatnonzero(samples.usable_from < samples.sampled[-1:])
    return samples[np.arange(arrived[-1], len(samples))] if len(arrived) else samples
