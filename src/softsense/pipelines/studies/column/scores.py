"""What the steps `fit` and `closed-loop` found."""

from softsense.metrics import Metrics, MseOverSeeds, Number
from softsense.pipelines.studies.column.study import Product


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
