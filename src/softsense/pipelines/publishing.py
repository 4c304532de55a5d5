"""Running the steps that use the registry. The last of them also publishes the study's report."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from softsense.atomic import write_json
from softsense.data.origin import hash_files
from softsense.errors import InputError
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.graph import Step, Study, Workspace
from softsense.registry.candidate import Record
from softsense.registry.versions import CHALLENGER, REPORTS, open_registry
from softsense.report.blocks import Page, Picture, Section, Verdict
from softsense.report.page import write_page

REGISTER = "register"


@dataclass(frozen=True)
class Report:
    """What a study's ``report`` returns.

    The page opens with the study's results, unless its sensors' reports are `appended`, which hold them.
    """

    subtitle: str
    verdict: Verdict
    sections: Sequence[Section] = ()
    pictures: Sequence[Path] = ()
    appended: Sequence[Path] = ()


def run_step(study: Study, step: Step, workspace: Workspace) -> None:
    """What the step returns is its receipt, which is written last, so that it vouches for all the rest.

    `register` is handed the open registry. Other steps compute for long, and an open registry locks every
    other process out, so they open it themselves when they need it.
    """
    if step.name == REGISTER:
        with open_registry(workspace.root) as registry:
            receipt = study.call(step.function, workspace, registry)
    else:
        receipt = study.call(step.function, workspace)
    if step == study.steps()[-1]:
        _publish(study, workspace)
    write_json(workspace.receipt(step.name), receipt)


def load_challengers(study: Study, workspace: Workspace, names: list[str]) -> list[tuple[SoftSensor, str]]:
    """Each model's sensor and version. A store that has lost them is filled again first."""

    def load() -> list[tuple[SoftSensor, str]]:
        with open_registry(workspace.root) as registry:
            return [registry.load(name, CHALLENGER) for name in names]

    try:
        return load()
    except InputError:
        study.run_step(REGISTER, workspace.root)
        return load()


def _publish(study: Study, workspace: Workspace) -> None:
    report: Report = study.call("report", workspace)
    sections = list(report.sections)
    if not report.appended:
        sections.insert(0, Section("Results", study.call("results", workspace).parts))
    if report.pictures:
        sections.append(Section("Pictures", [Picture(path) for path in report.pictures]))
    page = Page(f"Study: {study.name}", report.subtitle, report.verdict, sections, list(report.appended))
    write_page(page, workspace.report)
    record = Record(study.name, hash_files([workspace.report]), {"verdict": report.verdict.headline})
    with open_registry(workspace.root) as registry:
        registry.log_run(REPORTS, record, [workspace.report])
