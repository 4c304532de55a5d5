"""What the steps `fit` and `closed-loop` found."""

from typing import Self

import pandas as pd

from softsense.metrics import Metrics, MseOverSeeds, Number, spread
from softsense.pipelines.studies.column.study import PRODUCTS, Product


class Accuracy(Metrics):
    """Over the seeds' validation runs, on the selection runs, and by cross-validation."""

    msep: Number
    msep_min: Number
    msep_max: Number
    epv: Number
    epv_min: Number
    epv_max: Number
    selection_msep: Number
    cv_rmse: Number


class Fitted(Metrics):
    chosen: str
    models: dict[str, dict[Product, Accuracy]]


class LoopScores(Metrics):
    sensor: str
    runs: int
    diverged: int
    top: MseOverSeeds
    bottom: MseOverSeeds

    @classmethod
    def of(cls, sensor: str, runs: pd.DataFrame) -> Self:
        """`runs` are one strategy's rows of `errors_of`."""
        top, bottom = (MseOverSeeds(**spread("mse", runs[product].tolist())) for product in PRODUCTS)
        return cls(sensor=sensor, runs=len(runs), diverged=runs["diverged"].sum(), top=top, bottom=bottom)

    def mse(self, product: Product) -> float:
        return (self.top if product == "top" else self.bottom).mse


class Gate(Metrics):
    sensor: str
    held: bool
    reason: str


class Offsets(Metrics):
    """The controller answers for the estimate's offset. The true one has the sensor's error as well."""

    estimate_offset: Number
    true_offset: Number


class RampScores(Metrics):
    diverged: bool
    top: Offsets
    bottom: Offsets


class Loops(Metrics):
    strategies: dict[str, LoopScores]
    gate: Gate
    ramp: dict[str, RampScores] | None = None
