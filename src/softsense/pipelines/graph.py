"""A study's steps and edges, declared once. The Prefect flow and ``dvc.yaml`` both come from here."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Literal

from pydantic import Field

from softsense.errors import InputError, suggest
from softsense.report import REPORT
from softsense.report.summary import Summary, Table
from softsense.settings import FormatOne, Section

# Imported only by the steps that use the registry, since MLflow is slow to load.
_PUBLISHING = "softsense.pipelines.publishing"


@dataclass(frozen=True)
class Plot:
    """A plot of `dvc plots`, whose rows lie in the stage `folder`. Its `kind` says which columns they have.

    trend: time, estimate, actual. loop: time, actual, setpoint. parity: actual, estimate.
    components: components, rmse, chosen. A time is a date or a number.
    """

    folder: str
    kind: Literal["trend", "loop", "parity", "components"]
    title: str
    x_label: str
    y_label: str


@dataclass(frozen=True)
class Step:
    """A function from files to files, called as ``function(study, workspace)``.

    The function has the step's name, in a module of that name beside the study's own, so that only the step
    that runs pays for its imports. `settings` are the keys of the study file that it reads; `outputs` are
    relative to the workspace. One that `uses_registry` returns its receipt, as `publishing` describes.

    It also writes its `plots`, and the scores of the stage folder that it `scores`. These are for DVC to
    compare experiments by, and no step reads them.

    One that `grows` adds to its earlier outputs. One that reads what DVC cannot see runs `always`.
    """

    name: str
    outputs: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    settings: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()
    uses_registry: bool = False
    scores: str | None = None
    plots: tuple[Plot, ...] = ()
    grows: bool = False
    always: bool = False

    @property
    def function(self) -> str:
        return self.name.replace("-", "_")


@dataclass(frozen=True)
class Results:
    """What a study's ``results`` returns.

    `advice` and `plots` say where to look, which means nothing to the reader of a forwarded report.
    """

    parts: list[Table | str]
    facts: dict[str, Any]
    plots: Sequence[Path] = ()
    advice: str = ""


@dataclass(frozen=True)
class Workspace:
    """Where one study's stages write."""

    root: Path
    name: str

    @property
    def data(self) -> Path:
        return self.root / "data" / self.name

    @property
    def features(self) -> Path:
        return self.root / "features" / self.name

    @property
    def models(self) -> Path:
        return self.root / "models" / self.name

    @property
    def sim(self) -> Path:
        return self.root / "sim" / self.name

    @property
    def report(self) -> Path:
        return self.sim / REPORT

    def scores(self, folder: str) -> Path:
        """Beside the study's folder, since a project's ``.gitignore`` keeps only ``metrics.json`` within."""
        return self.root / folder / f"{self.name}-scores.json"

    def plot(self, plot: Plot) -> Path:
        return self.root / plot.folder / self.name / f"plot-{plot.kind}.json"

    def receipt(self, step: str) -> Path:
        """What a step put in MLflow. It lies in the store's folder, so DVC sees when that is deleted."""
        return self.root / "tracking" / f"{self.name}-{step}.json"


class Study(Section):
    """A study file's content. Each kind of study adds its settings and declares its steps."""

    format: FormatOne = 1
    kind: str
    name: str = Field(pattern=r"^\w[\w-]*$")

    @abstractmethod
    def declare(self) -> list[Step]:
        """The steps, in an order in which they can run. The last must use the registry."""

    def steps(self) -> list[Step]:
        """The report is the last step's output, and no stage of its own that each change would rerun."""
        steps, workspace = self.declare(), Workspace(Path(), self.name)
        for place, step in enumerate(steps):
            written = [workspace.receipt(step.name)] if step.uses_registry else []
            if step is steps[-1]:
                written.append(workspace.report)
            steps[place] = replace(step, outputs=(*step.outputs, *map(Path.as_posix, written)))
        return steps

    def outputs(self, folder: str, *names: str) -> tuple[str, ...]:
        return tuple(f"{folder}/{self.name}/{name}" for name in (*names, "metrics.json"))

    def module(self, name: str) -> str:
        return f"{type(self).__module__.rpartition('.')[0]}.{name}"

    def call(self, function: str, *arguments: object) -> Any:
        """Call one of the study's functions, in the module of the same name."""
        return resolve_name(f"{self.module(function)}:{function}")(self, *arguments)

    def modules(self, step: Step) -> list[str]:
        """Where the code that a step runs begins."""
        modules = [self.module(step.function)]
        if step.uses_registry:
            modules.append(_PUBLISHING)
        if step == self.steps()[-1]:
            modules += [self.module("results"), self.module("report")]
        return modules

    def check_files(self, *steps: Step) -> None:
        for file in (file for step in steps or self.steps() for file in step.files):
            if not file.exists():
                raise InputError(f"Study {self.name!r} names {file}, which does not exist. Correct the path.")

    def run_step(self, name: str, root: Path) -> None:
        steps = {step.name: step for step in self.steps()}
        if name not in steps:
            raise InputError(f"Study {self.name!r} has no step {name!r}. {suggest(name, steps)}")
        self.check_files(steps[name])
        for earlier in steps[name].needs:
            # A lost receipt is no obstacle: steps rebuild what they need in the registry.
            if not steps[earlier].uses_registry:
                self._check_has_run(steps[earlier], root)
        if steps[name].uses_registry:
            resolve_name(f"{_PUBLISHING}:run_step")(self, steps[name], Workspace(root, self.name))
        else:
            self.call(steps[name].function, Workspace(root, self.name))

    def summary(self, root: Path) -> Summary:
        for step in self.steps():
            if not step.uses_registry:
                self._check_has_run(step, root)
        workspace = Workspace(root, self.name)
        try:
            results: Results = self.call("results", workspace)
        except FileNotFoundError as error:
            raise InputError(
                f"{error.filename} is missing. Run `softsense run {self.name}` first."
            ) from error
        parts = [*results.parts, results.advice] if results.advice else results.parts
        if results.plots:
            parts.append("\n  ".join(["Plots:", *map(str, results.plots)]))
        if not workspace.report.exists():
            return Summary(parts, results.facts)
        report = workspace.report.as_posix()
        return Summary([*parts, f"Report: {report}"], results.facts | {"report": report})

    def _check_has_run(self, step: Step, root: Path) -> None:
        for output in step.outputs:
            if not (root / output).exists():
                raise InputError(
                    f"{root / output} is missing. Run `softsense step {self.name} {step.name}` first, "
                    f"or the whole study with `softsense run {self.name}`."
                )
