"""What a fit says of itself. The terminal, the report and a study's results only show this."""

from pydantic import Field

from softsense.data.account import Account
from softsense.metrics import Metrics
from softsense.models.figures import HeldOut, Repeatability, in_unit, with_unit
from softsense.models.sensor.about import Entry, GainCheck, ShortModel, Verdict

# A shorter equation is worth so much more error.
NEARLY_AS_GOOD = 1.05


class Assessment(Metrics):
    """The names are the keys of `fit --json`, and of a study's metrics. Older metrics have no verdict.

    `equation` and `terms` are the sensor's own, if it is linear. `units` are the target's and the inputs'.
    """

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
    equation: str | None = None
    terms: int | None = None
    terms_asked: int | None = None
    by_terms: tuple[ShortModel, ...] = ()
    gain_checks: tuple[GainCheck, ...] = ()
    grade: str | None = None
    spec: str | None = None
    repeatability: Repeatability | None = None
    units: dict[str, str] = Field(default_factory=dict)

    @property
    def unit(self) -> str:
        return self.units.get(self.target, "")

    def amount(self, value: float) -> str:
        return with_unit(f"{value:.4g}", self.unit)

    def in_unit(self, label: str) -> str:
        return in_unit(label, self.unit)

    @property
    def shortest(self) -> ShortModel | None:
        """Of the equations that are nearly as good as the best of them."""
        least = min((one.rmse for one in self.by_terms), default=0.0)
        return next((one for one in self.by_terms if one.rmse <= NEARLY_AS_GOOD * least), None)

    @property
    def account(self) -> str:
        """What became of the lab's results. Older metrics know only how many were used."""
        if self.lab_results is None:
            return f"The fit used {self.samples:,} lab samples."
        return self.lab_results.statement(self.target)

    @property
    def other_notes(self) -> list[str]:
        return [note for note in self.notes if note != self.account]
