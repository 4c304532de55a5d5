"""Step `register`: a run for each of the three models, and a version for each type of furnace."""

from softsense.metrics import plain
from softsense.models.sensor.store import fingerprint
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.furnace.scores import Fitted
from softsense.pipelines.studies.furnace.study import FurnaceStudy
from softsense.registry.candidate import Record, safe_name
from softsense.registry.versions import Registry


def register(study: FurnaceStudy, workspace: Workspace, registry: Registry) -> object:
    fitted, pictures = Fitted.read(workspace.models), workspace.models / "validation"
    for kind, errors in fitted.models.items():
        parameters = {"model": kind, "unseen_runs": fitted.unseen_runs, "generated": fitted.generated}
        files = [pictures / f"{name}.png" for name in ("unseen_run", "error_against_k", f"parity_{kind}")]
        registry.log_run(study.name, Record(kind, fitted.data_hash, parameters, plain(errors)), files)
    receipt = {}
    for type_name in map(safe_name, fitted.types):
        name, folder = f"{study.name}-{type_name}", workspace.models / "candidates" / type_name
        registry.propose(name, registry.register(study.name, name, folder))
        receipt[name] = fingerprint(folder)
    return receipt
