"""Step `register`: a version of each sensor, with the scores of the loops that it ran in."""

from softsense.models.sensor.store import fingerprint
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.column.study import PRODUCTS
from softsense.pipelines.studies.column_field.scores import Loops
from softsense.pipelines.studies.column_field.study import BASELINE, FieldStudy
from softsense.registry.versions import Registry


def register(study: FieldStudy, workspace: Workspace, registry: Registry) -> object:
    ran = {name: found for name, found in Loops.read(workspace.sim).strategies.items() if name != BASELINE}
    receipt = {}
    for product in PRODUCTS:
        model, folder = f"{study.name}-{product}", workspace.models / product
        scores = {f"{name}_mse": found.mse(product) for name, found in ran.items()}
        scores |= {f"{name}_diverged": found.diverged for name, found in ran.items()}
        version = registry.register(study.name, model, folder)
        registry.attach(model, version, scores, [workspace.sim / "trends.png", workspace.sim / "errors.png"])
        receipt[model] = fingerprint(folder)
    return receipt
