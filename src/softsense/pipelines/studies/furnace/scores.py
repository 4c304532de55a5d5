"""What the steps `validate`, `fit` and `plan` found."""

from pathlib import Path

from softsense.metrics import Metrics, Number
from softsense.pipelines.graph import Workspace
from softsense.registry.candidate import safe_name


class Errors(Metrics):
    """In K, and K squared."""

    mse: Number
    largest_error_median: Number
    largest_error: Number


class LimitDay(Metrics):
    runs: int
    days_ahead: int
    coverage: float


class Coverage(Metrics):
    """The shares inside the hybrid's interval. Only a generated fleet has a `true_skin`."""

    readings: Number
    true_skin: float | None
    median_half_width_k: float


class Fitted(Metrics):
    unseen_runs: int
    models: dict[str, Errors]
    interval: Coverage | None = None
    limit_day: LimitDay | None
    types: dict[str, object]
    data_hash: str = ""
    generated: bool
    notes: list[str]

    def folders(self, workspace: Workspace) -> dict[str, Path]:
        """Of each type's sensor, by its name in the registry."""
        names = map(safe_name, self.types)
        return {f"{workspace.name}-{name}": workspace.models / "candidates" / name for name in names}


class Outlook(Metrics):
    """A date is empty where there is none."""

    furnace: str
    days_on_stream: int
    early: str
    limit: str
    late: str
    decoke: str
    note: str


class Planned(Metrics):
    today: str
    feasible: bool
    note: str
    limit_c: float
    furnaces: list[Outlook]
