"""New data, as a sensor in service meets it."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from softsense.data.cleaning.targets import clean_samples
from softsense.data.lab import Samples, target_samples
from softsense.data.sources import PlantData, Sources
from softsense.data.spans import ticks
from softsense.errors import InputError
from softsense.models.evaluation.holdout import at_samples
from softsense.models.options import FitOptions
from softsense.models.sensor.soft_sensor import SoftSensor


@dataclass(frozen=True, eq=False)
class NewData:
    data: PlantData
    samples: Samples
    options: FitOptions

    @classmethod
    def read(cls, sources: Sources, sensor: SoftSensor, need_lab: bool = True) -> Self:
        """Read, pair and clean as for the sensor's own fit."""
        recipe: dict[str, Any] = sensor.about.get("fit", {})
        options = FitOptions(**recipe.get("options", {}))
        data = sources.load([sensor.target], sensor.about, required=need_lab)
        index, target = data.history.index, next(iter(data.targets), sensor.target)
        samples = replace(
            target_samples(data.results, target, index, sensor.lab_delay), window=recipe.get("lab_window", 0)
        )
        return cls(data, clean_samples(samples, index, options.clean), options)

    @property
    def history(self) -> pd.DataFrame:
        return self.data.history

    def seen_until(self, *sensors: SoftSensor) -> int:
        """The last tick that any of the sensors was fitted on."""
        if any("fitted_until" not in sensor.about for sensor in sensors):
            raise InputError("This model does not record what it was fitted on. Run its study again instead.")
        return int(max(sensor.about["fitted_until"] for sensor in sensors))

    def scored(self, sensor: SoftSensor, after: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The sensor's rows after a tick, and those at the lab's samples, with the result as `lab`."""
        estimates = sensor.predict(self.history, self.data.results)
        paired, _ = at_samples(estimates, self.samples[self.samples.sampled > after], sensor.features)
        return estimates[ticks(estimates.index) > after], paired

    def errors(self, sensor: SoftSensor, after: int) -> np.ndarray:
        paired = self.scored(sensor, after)[1]
        return (paired["estimate"] - paired["lab"]).to_numpy()
