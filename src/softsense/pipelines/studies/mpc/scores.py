"""What the step `simulate` found."""

from softsense.metrics import Metrics, Number


class Scores(Metrics):
    """`stable` and `diverged` are 0 or 1, since MLflow's metrics are numbers."""

    final_error: Number
    disturbance_peak: Number
    rms_error: Number
    move_sd: Number
    pole_radius: Number
    stable: float
    diverged: float


class Run(Metrics):
    experiment: str
    panel: str
    case: str
    settings: dict[str, str]
    metrics: Scores

    @property
    def name(self) -> str:
        return f"{self.experiment} / {self.panel} / {self.case}"


class Simulated(Metrics):
    """A run that diverged counts with the error at which it was stopped."""

    ramp_offset_ordinary: Number
    ramp_offset_type2: Number
    pot_worst_error: Number
    runs: list[Run]
