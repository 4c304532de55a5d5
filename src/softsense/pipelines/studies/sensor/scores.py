"""The figures of the step `fit`, as later steps read them."""

from pathlib import Path

from softsense.metrics import Metrics
from softsense.models.evaluation.assessment import Assessment
from softsense.pipelines.studies.sensor.study import SensorStudy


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
    """`failed` says why a target has no sensor. `request` is the study's, when it was fitted."""

    targets: dict[str, TargetFits]
    failed: dict[str, str]
    request: str = ""

    @property
    def units(self) -> dict[str, str]:
        return {target: found.best.unit for target, found in self.targets.items()}

    def folders(self, study: SensorStudy, root: Path) -> dict[str, Path]:
        """Of the chosen candidates, by their names in the registry."""
        return {study.model_name(target): root / found.best.model for target, found in self.targets.items()}
