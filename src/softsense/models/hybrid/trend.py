"""The least physics there can be. With it, a hybrid is PLS on the tags and the time on stream."""

from dataclasses import dataclass

import numpy as np

from softsense.arrays import Floats
from softsense.models.hybrid.physics import Physics, Tags


@dataclass(frozen=True)
class Trend(Physics):
    """A level that starts between `lowest` and `highest` and moves by `slope` each row."""

    name = "trend"
    tags = ()
    fitted = ("slope",)

    lowest: float
    highest: float
    slope: float = 0.0

    @property
    def start_range(self) -> tuple[float, float]:
        return self.lowest, self.highest

    def advance(self, state: Floats, tags: Tags) -> Floats:
        return state + self.slope

    def states(self, starts: Floats, tags: Tags, rows: int) -> Floats:
        return starts + self.slope * np.arange(rows)[:, None]

    def output(self, state: Floats, tags: Tags) -> Floats:
        return state
