"""Where a sensor's estimate settles if its tags are held at chosen values."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from softsense.data.history import History
from softsense.data.observations import Observations
from softsense.data.plant import PlantData
from softsense.errors import InputError
from softsense.features.definition import Feature
from softsense.models.design import build_design
from softsense.models.sensor.blend.model import Blend
from softsense.models.sensor.gains import responses
from softsense.models.sensor.soft_sensor import Estimate, SoftSensor
from softsense.pipelines.upkeep.records import NewData


@dataclass(frozen=True)
class Lever:
    """A tag, with its `least` and `most` at the fitted samples. One of `states` takes only their numbers."""

    tag: str
    usual: float
    least: float
    most: float
    states: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class WhatIf:
    """The `levers` with most effect come first. Together, their usual values are those of one real sample."""

    settled: SoftSensor
    levers: list[Lever]

    @classmethod
    def of(cls, sensor: SoftSensor, data: PlantData) -> Self:
        """The `data` must hold the period that it was fitted on."""
        features, model, about = sensor.features, sensor.model_as(Blend), sensor.provenance
        if features.batches:
            raise InputError("This sensor follows batches, which have no steady state to ask about.")
        new, tags = NewData.of(data, sensor), features.measured_tags
        present = {"features": tuple(Feature(tag=tag) for tag in tags), "calculated": (), "grades": None}
        fitted = new.samples[new.samples.sampled <= new.seen_until(sensor)]
        rows = build_design(
            features.model_copy(update=present), sensor.translated(new.data).history, fitted
        ).X
        if not len(rows):
            raise InputError("The study's data no longer holds the samples of this fit. Fit it again.")
        spread = np.where(np.ptp(rows, axis=0) > 0, rows.std(axis=0), 1)
        usual = rows[np.abs((rows - np.median(rows, axis=0)) / spread).sum(axis=1).argmin()]
        states: dict[str, Mapping[str, float]] = {tag: {"0": 0, "1": 1} for tag in about.switches}
        states |= about.states | ({features.grades.tag: features.grades.codes} if features.grades else {})
        levers = [
            Lever(tag, float(usual[at]), float(own.min()), float(own.max()), states.get(tag, {}))
            for at, (tag, own) in enumerate(zip(tags, rows.T, strict=True))
        ]
        gains = {one.tag: abs(one.gain) for one in responses(features, model)}
        levers.sort(key=lambda lever: -gains.get(lever.tag, 0) * (lever.most - lever.least))
        # Once settled, every lag and filter of a tag has its value. The guards would call that frozen.
        still = tuple(Feature(tag=feature.tag) for feature in features.features)
        unguarded = features.model_copy(
            update={"features": still, "guards": {}, "shutdown": (), "run_tag": None}
        )
        return cls(SoftSensor(sensor.target, unguarded, model, about=sensor.about), levers)

    def answer(self, moved: Mapping[str, float]) -> Estimate:
        """Without lab feedback, and with the other tags at their usual values."""
        row = {lever.tag: moved.get(lever.tag, lever.usual) for lever in self.levers}
        index = pd.DatetimeIndex([0]) if self.settled.features.timed else pd.RangeIndex(1)
        rows = self.settled.replay(Observations.without_results(History.of(pd.DataFrame(row, index), {})))
        found = next(rows).iloc[0]
        estimate, low, high, status, reason = found[["estimate", "low", "high", "status", "reason"]]
        return Estimate(estimate, low, high, status, {"reason": reason})
