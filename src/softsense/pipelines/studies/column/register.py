"""Step `register`: every candidate becomes a run and a version, and the chosen one the challenger."""

from softsense.models.sensor.store import fingerprint
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.column.scores import Fitted
from softsense.pipelines.studies.column.study import PRODUCTS, ColumnStudy
from softsense.registry.version import CHALLENGER
from softsense.registry.versions import Registry


def register(study: ColumnStudy, workspace: Workspace, registry: Registry) -> object:
    fitted, receipt = Fitted.read(workspace.models), {}
    for product, name in zip(PRODUCTS, study.model_names, strict=True):
        folders = {model: workspace.models / "candidates" / model / product for model in fitted.models}
        versions = {model: registry.register(study.name, name, folder) for model, folder in folders.items()}
        registry.require_trial(name, study.name)
        registry.set_alias(name, CHALLENGER, versions[fitted.chosen])
        receipt[name] = fingerprint(folders[fitted.chosen])
    return receipt
