"""What a trial runs on: a plant with its sensors, and for each seed what befalls it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pandas as pd

from softsense.arrays import Mask
from softsense.data.spans import Span, in_ticks, length
from softsense.sim.protocols import Plant, Sensor, Signals

USUAL_ROWS = 1200


@dataclass(frozen=True, eq=False)
class Bench:
    """`disturbances` has a row for each step. A target's error counts in its `scored` rows, or in all."""

    plant: Plant
    sensors: Mapping[str, Sensor]
    setpoints: Signals
    disturbances: pd.DataFrame = field(default_factory=pd.DataFrame)
    noise: pd.DataFrame | None = None
    scored: Mapping[str, Mask] = field(default_factory=dict)


class Rig(Protocol):
    """`uncertain` is whether the seeds' plants differ, so that some failures leave the answer open.

    `doubt`, if there is one, says why even failures on all of them do.
    """

    period: Span
    targets: list[str]
    uncertain: bool
    doubt: str

    def at_rest(self) -> Bench:
        """The likeliest plant, with nothing to upset it, on which controllers are designed."""

    def drawn(self, seed: int) -> Bench:
        """One seed gives every controller the same plant, disturbances and noise."""


def rows_of(span: Span, period: Span) -> int:
    return max(in_ticks(span, period) // length(period), 1)


def lab_noise(results: pd.Series) -> float:
    """The scatter between neighbouring results, taken back to no distance, within a usual range."""
    if len(results) < 4:
        return 0.0
    near, far = (float((results.diff(apart) ** 2).mean() / 2) for apart in (1, 2))
    return float(np.clip(np.sqrt(max(2 * near - far, 0)), *np.array([0.02, 0.5]) * results.std()))
