"""The settings and graph of a study on a plant's own files."""

import hashlib
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from softsense.data.sources import Sources
from softsense.data.spans import SpanField
from softsense.data.tags import has_tag
from softsense.models.options import FitOptions, Method
from softsense.models.spec import check_named, parse_spec
from softsense.pipelines.graph import Plot, Step, Study, Workspace
from softsense.registry.candidate import safe_name
from softsense.settings import OneOrMore
from softsense.sim.trial.settings import Trial

TREND = Plot("models", "trend", "estimates (line) and lab results (dots) in the held-out time", "row", "")
PARITY = Plot("models", "parity", "parity in the held-out time", "lab result", "estimate")
CURVE = Plot("models", "components", "error against K (dot: chosen)", "components, K", "cross-validated RMSE")
LOOP = Plot("sim", "loop", "true values and set points in the simulated trial, first seed", "minutes", "")


class SensorStudy(Study):
    """Every target is fitted by each of `methods`, or else by the one method in `fit`."""

    data: Sources
    targets: OneOrMore[str] = Field(min_length=1)
    lab_delay: SpanField | None = None
    lab_window: SpanField | None = None
    methods: OneOrMore[Method] = ()
    fit: FitOptions = FitOptions()
    holdout: float = Field(default=0.3, ge=0, le=0.9)
    trial: Trial | None = None

    @model_validator(mode="after")
    def _check_specs(self) -> Self:
        check_named(self.fit.spec, self.targets)
        return self

    @property
    def paths(self) -> tuple[Path, ...]:
        """As they were named. A stage that depends on a folder runs again when a file is added to it."""
        return (*self.data.history, *filter(None, [self.data.lab]))

    @property
    def methods_tried(self) -> tuple[Method, ...]:
        return self.methods or (self.fit.method,)

    def pulls(self, root: Path) -> Path:
        """Where the folders of the study's sources lie."""
        return Workspace(root, self.name).data / "pulled"

    def fresh_data(self, root: Path) -> Sources:
        """As files, with the sources brought up to date."""
        return self.data.pulled(self.pulls(root), targets=self.targets)

    def model_name(self, target: str) -> str:
        return f"{self.name}-{safe_name(target)}"

    def options_for(self, target: str) -> FitOptions:
        """Without the ranges and specifications of the other targets."""
        others = [other for other in self.targets if not has_tag(other, [target])]
        ranges = [text for text in self.fit.clean.range if not has_tag(text.rpartition("=")[0], others)]
        spec = [text for text in self.fit.spec if not has_tag(parse_spec(text)[0], others)]
        rules = self.fit.clean.model_copy(update={"range": tuple(ranges)})
        return self.fit.model_copy(update={"clean": rules, "spec": tuple(spec)})

    def request(self, data_hash: str) -> str:
        """Equal for two fits of the same data with the same settings, wherever the files lie."""
        beside: Any = {"name": True, "trial": True, "data": {"history", "lab"}}
        settings = self.model_dump_json(exclude=beside, exclude_defaults=True)
        return hashlib.sha256(f"{data_hash}{settings}".encode()).hexdigest()[:16]

    def is_gated(self, target: str) -> bool:
        return self.trial is not None and self.trial.holds(target)

    def declare(self) -> list[Step]:
        pulling = self._pulling()
        steps = [
            *pulling,
            Step(
                "ingest",
                self.outputs("data", "history.parquet", "lab.parquet"),
                needs=tuple(step.name for step in pulling),
                settings=("data", "targets"),
                files=tuple(path for path in self.paths if path not in self.data.source_files),
            ),
            Step(
                "fit",
                self.outputs("models", "candidates"),
                needs=("ingest",),
                settings=("lab_delay", "lab_window", "methods", "fit", "holdout"),
                scores="models",
                plots=(TREND, PARITY, CURVE),
            ),
            Step("register", needs=("fit",), uses_registry=True),
        ]
        if self.trial is not None and self.trial.moves:
            outputs = self.outputs("features", "plant.yaml", "plant.html")
            steps.insert(-1, Step("identify", outputs, needs=("ingest", "fit"), settings=("trial",)))
        trial = Step(
            "trial",
            self.outputs("sim", "trajectories.parquet", "trends.png"),
            needs=tuple(step.name for step in steps if step not in pulling),
            settings=("trial",),
            uses_registry=True,
            scores="sim",
            plots=(LOOP,),
        )
        return steps if self.trial is None else [*steps, trial]

    def _pulling(self) -> list[Step]:
        if not (sources := self.data.source_files):
            return []
        folder, endless = self.pulls(Path()).as_posix(), self.data.end is None
        return [
            Step("pull", (folder,), settings=("data", "targets"), files=sources, grows=True, always=endless)
        ]
