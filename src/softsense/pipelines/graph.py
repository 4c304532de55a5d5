"""A study's steps and edges, declared once. The Prefect flow and ``dvc.yaml`` both come from here."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from pathlib import Path
from pkgutil import resolve_name
from typing import ClassVar, Literal

from pydantic import Field

from softsense.errors import InputError, suggest
from softsense.report import REPORT
from softsense.report.summary import Summary
from softsense.settings import Section


@dataclass(frozen=True)
class Step:
    """A function from files to files, called as ``function(study, workspace)``.

    It is named by its module, so that only the step that runs pays for its imports. `settings` are the
    keys of the study file that it reads; `outputs` are relative to the workspace.
    """

    name: str
    function: str
    outputs: tuple[str, ...]
    needs: tuple[str, ...] = ()
    settings: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()
    uses_registry: bool = False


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

    def receipt(self, step: str) -> Path:
        """What a step put in MLflow. It lies in the store's folder, so DVC sees when that is deleted."""
        return self.root / "tracking" / f"{self.name}-{step}.json"


class Study(Section):
    """A study file's content. Each kind of study adds its settings and declares its steps."""

    summariser: ClassVar[str]

    format: Literal[1] = 1
    kind: str
    name: str = Field(pattern=r"^\w[\w-]*$")

    @abstractmethod
    def declare(self) -> list[Step]:
        """The steps, in an order in which they can run. The last must publish the study's report."""

    def steps(self) -> list[Step]:
        """The report is the last step's output, and no stage of its own that each change would rerun."""
        *earlier, last = self.declare()
        report = Workspace(Path(), self.name).report.as_posix()
        return [*earlier, replace(last, outputs=(*last.outputs, report))]

    def outputs(self, folder: str, *names: str) -> tuple[str, ...]:
        return tuple(f"{folder}/{self.name}/{name}" for name in (*names, "metrics.json"))

    def receipt(self, step: str) -> tuple[str]:
        return (Workspace(Path(), self.name).receipt(step).as_posix(),)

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
        resolve_name(steps[name].function)(self, Workspace(root, self.name))

    def summary(self, root: Path) -> Summary:
        for step in self.steps():
            if not step.uses_registry:
                self._check_has_run(step, root)
        workspace = Workspace(root, self.name)
        try:
            summary: Summary = resolve_name(self.summariser)(self, workspace)
        except FileNotFoundError as error:
            raise InputError(
                f"{error.filename} is missing. Run `softsense run {self.name}` first."
            ) from error
        if not workspace.report.exists():
            return summary
        report = workspace.report.as_posix()
        return Summary([*summary.parts, f"Report: {report}"], summary.facts | {"report": report})

    def _check_has_run(self, step: Step, root: Path) -> None:
        for output in step.outputs:
            if not (root / output).exists():
                raise InputError(
                    f"{root / output} is missing. Run `softsense step {self.name} {step.name}` first, "
                    f"or the whole study with `softsense run {self.name}`."
                )
