"""The figures of the step `fit`, as later steps read them."""

from softsense.metrics import Metrics
from softsense.models.evaluation.assessment import Assessment


class Candidate(Assessment):
    """`model` is its folder, within the workspace."""

    model: str


class TargetFits(Metrics):
    chosen: str
    candidates: dict[str, Candidate]

    @property
    def best(self) -> Candidate:
        return self.candidates[self.chosen]


class Fits(Metrics):
    """`failed` says why a target has no sensor."""

    targets: dict[str, TargetFits]
    failed: dict[str, str]
