"""A fit's held-out figures, as a sensor keeps them and as `fit --json` prints them."""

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

    @property
    def contenders(self) -> dict[str, Errors]:
        """By label."""
        return {label: errors for name, label in LABELS.items() if (errors := getattr(self, name))}
