"""What a fit says of itself. The terminal, the report and a study's results only show this."""

from softsense.metrics import Metrics
from softsense.models.figures import HeldOut
from softsense.models.sensor.about import Entry, Verdict


class Assessment(Metrics):
    """The names are the keys of `fit --json`, and of a study's metrics. Older metrics have no verdict."""

    target: str
    samples: int
    method: str
    found_something: bool
    cv_rmse: float
    bias_gain: float
    inputs: list[str]
    notes: list[str]
    leaderboard: list[Entry]
    holdout: HeldOut | None
    verdict: Verdict = Verdict.UNPROVEN
    verdict_reason: str = "This fit was never tested for whether its tags help. Run the study again."
