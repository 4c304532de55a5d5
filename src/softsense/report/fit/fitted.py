"""Everything that a fit's report is drawn from."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from softsense.data.lab import Samples
from softsense.data.reading import FileReport
from softsense.data.spans import ticks
from softsense.models.evaluation.holdout import Holdout, at_samples
from softsense.models.sensor.blend.members import Local
from softsense.models.sensor.blend.model import Blend
from softsense.models.sensor.soft_sensor import SoftSensor

# Without a holdout nothing has been estimated yet, and a report is not worth a long wait.
REPLAYED_ROWS, REPLAYED_ROWS_IF_LOCAL, REPLAYED_SAMPLES = 50_000, 2_000, 2_000


@dataclass(frozen=True, eq=False)
class Fitted:
    sensor: SoftSensor
    history: pd.DataFrame
    samples: Samples
    held: Holdout | None
    files: tuple[FileReport, ...] = ()

    @property
    def model(self) -> Blend:
        return self.sensor.model_as(Blend)

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """The holdout's on every row, or else the saved sensor's on the last rows."""
        if self.held is not None:
            return self.held.estimates
        local = any(isinstance(member, Local) for member in self.model.members)
        recent = self.history.iloc[-(REPLAYED_ROWS_IF_LOCAL if local else REPLAYED_ROWS) :]
        if self.model.timing and len(self.samples) > REPLAYED_SAMPLES:
            recent = recent[ticks(recent.index) >= self.samples.sampled[-REPLAYED_SAMPLES]]
        recent = recent if len(recent) else self.history.iloc[-REPLAYED_ROWS_IF_LOCAL:]
        return self.sensor._replay(recent, self.samples[self.samples.sampled >= ticks(recent.index)[0]])

    @cached_property
    def paired(self) -> pd.DataFrame:
        """Each lab value, beside the estimate for it."""
        return at_samples(self.estimates, self.samples, self.sensor.features)[0]

    def unit(self, tag: str) -> str:
        return str(self.sensor.about.get("units", {}).get(tag, ""))

    def in_unit(self, text: str) -> str:
        """A label with the target's unit."""
        unit = self.unit(self.sensor.target)
        return f"{text} ({unit})" if unit else text
