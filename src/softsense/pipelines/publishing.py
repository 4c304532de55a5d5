"""Running the steps that use the registry. The last of them also publishes the study's report."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from softsense.atomic import write_json
from softsense.data.origin import hash_files
from softsense.errors import InputError, Unreachable
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.graph import Step, Study, Workspace
from softsense.registry.candidate import Record
from softsense.registry.location import store_exists
from softsense.registry.opening import open_registry
from softsense.registry.version import Version
from softsense.registry.versions import REPORTS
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


def registered(workspace: Workspace, folders: Mapping[str, Path]) -> dict[str, Version]:
    """By name, the versions that hold the models in these folders, as they stand now.

    An alias would not find them, nor a receipt tell their standing: later commands move the aliases.
    """
    if not store_exists(workspace.root):
        return {}
    with open_registry(workspace.root) as registry:
        found = {name: registry.holding(name, folder) for name, folder in folders.items()}
    return {name: version for name, version in found.items() if version}


def standings(names: Iterable[str], versions: Mapping[str, Version]) -> list[str]:
    """A sentence on each name, from what `registered` found."""
    lost = "The registry does not hold this model of {}. Run the study again."
    return [versions[name].sentence if name in versions else lost.format(name) for name in names]


def load_registered(
    study: Study, workspace: Workspace, folders: Mapping[str, Path]
) -> list[tuple[SoftSensor, str]]:
    """Each model's sensor and version. A store that has lost them is filled again first."""

    def load() -> list[tuple[SoftSensor, str]]:
        versions = registered(workspace, folders)
        if len(versions) < len(folders):
            raise InputError(" ".join(standings(folders, versions)))
        with open_registry(workspace.root) as registry:
            return [(registry.sensor(name, found.number), found.number) for name, found in versions.items()]

    try:
        return load()
    except Unreachable:
        raise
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
