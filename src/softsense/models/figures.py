"""A fit's held-out figures, as a sensor keeps them and as `fit --json` prints them."""

from typing import Literal

from softsense.metrics import Metrics

LABELS = {
    "sensor": "the sensor",
    "mean": "the mean",
    "last_lab": "the last lab value",
    "lab_filter": "the best filter of lab values",
    "without_tags": "the sensor with its tags held still",
}


class Errors(Metrics):
    rmse: float
    epv: float | None


class GradeErrors(Metrics):
    """A `new` grade had no samples before the held-out time. The bias is the estimate less the lab value."""

    grade: str
    new: bool
    samples: int
    rmse: float
    bias: float
    coverage: float
    mean_rmse: float
    last_lab_rmse: float


class Catches(Metrics):
    """Counts of samples, for an alarm that stands while the chance of being off is over `alarm_chance`.

    `lead` is the median time for which it had stood, since the sample before at most, when a caught sample's
    result came; or, without result times, when that sample was taken.
    """

    alarm_chance: float
    off_spec: int
    caught: int
    in_spec: int
    false_alarms: int
    lead: float | None
    lead_unit: Literal["min", "rows"]
    lead_over: Literal["result", "sample"]


class Repeatability(Metrics):
    """The standard deviation between results of one sample, from so many `samples` with replicates."""

    sd: float
    samples: int


class HeldOut(Metrics):
    """All are scored on the same samples: those that the sensor had an estimate for.

    Only a sensor that reads lab values has anything to go by `without_tags`.
    """

    share: float
    samples: int
    coverage: float
    unscored: int
    sensor: Errors
    mean: Errors
    last_lab: Errors
    lab_filter: Errors | None = None
    without_tags: Errors | None = None
    by_grade: tuple[GradeErrors, ...] = ()
    off_spec: Catches | None = None

    @property
    def contenders(self) -> dict[str, Errors]:
        """By label."""
        return {label: errors for name, label in LABELS.items() if (errors := getattr(self, name))}


def with_unit(number: str, unit: str) -> str:
    return f"{number} {unit}" if unit else number


def in_unit(label: str, unit: str) -> str:
    """A tag's heading may have its unit already."""
    return f"{label} ({unit})" if unit and not label.endswith((f"[{unit}]", f"({unit})")) else label
