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


class Fitted(Metrics):
    unseen_runs: int
    models: dict[str, Errors]
    limit_day: LimitDay | None
    types: dict[str, object]
    data_hash: str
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
