"""Step `register`: every candidate becomes a run and a version, and the chosen one the challenger."""

from dataclasses import dataclass
from pathlib import Path

from softsense.atomic import write_json
from softsense.errors import InputError
from softsense.metrics import read_metrics
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.models.sensor.store import fingerprint
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.column.study import PRODUCTS, ColumnStudy
from softsense.registry.versions import CHALLENGER, open_registry


@dataclass(frozen=True, eq=False)
class Pair:
    """Both products' sensors as the registry gave them: `sensors` by product, `versions` by model name."""

    name: str
    sensors: dict[str, SoftSensor]
    versions: dict[str, str]


def register(study: ColumnStudy, workspace: Workspace) -> None:
    fitted = read_metrics(workspace.models)
    receipt = {}
    with open_registry(workspace.root) as registry:
        for product in PRODUCTS:
            name = f"{study.name}-{product}"
            folders = {model: workspace.models / "candidates" / model / product for model in fitted["models"]}
            versions = {
                model: registry.register(study.name, name, folder) for model, folder in folders.items()
            }
            registry.set_alias(name, CHALLENGER, versions[fitted["chosen"]])
            receipt[name] = fingerprint(folders[fitted["chosen"]])
    write_json(workspace.receipt("register"), receipt)


def register_pair(study: ColumnStudy, workspace: Workspace, folder: Path, alias: str) -> Pair:
    """Register the candidates in `folder` under `alias`, and load them back by it."""
    with open_registry(workspace.root) as registry:
        for product in PRODUCTS:
            name = f"{study.name}-{product}"
            registry.set_alias(name, alias, registry.register(study.name, name, folder / product))
    return _load(study, workspace, alias)


def load_chosen(study: ColumnStudy, workspace: Workspace) -> Pair:
    """The challengers. A store that has lost them is filled again first."""
    try:
        return _load(study, workspace, CHALLENGER)
    except InputError:
        study.run_step("register", workspace.root)
        return _load(study, workspace, CHALLENGER)


def _load(study: ColumnStudy, workspace: Workspace, alias: str) -> Pair:
    sensors: dict[str, SoftSensor] = {}
    versions: dict[str, str] = {}
    with open_registry(workspace.root) as registry:
        for product in PRODUCTS:
            name = f"{study.name}-{product}"
            sensors[product], versions[name] = registry.load(name, alias)
    return Pair(sensors["top"].about["model"], sensors, versions)
