"""What a fit says of itself. The terminal, the report and a study's results only show this."""

from softsense.data.account import Account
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
    lab_results: Account | None = None
    verdict: Verdict = Verdict.UNPROVEN
    verdict_reason: str = "This fit was never tested for whether its tags help. Run the study again."

    @property
    def account(self) -> str:
        """What became of the lab's results. Older metrics know only how many were used."""
        if self.lab_results is None:
            return f"The fit used {self.samples:,} lab samples."
        return self.lab_results.statement(self.target)

    @property
    def other_notes(self) -> list[str]:
        return [note for note in self.notes if note != self.account]
