"""Step `register`: a run for each of the models compared, and a version for each type of furnace."""

import pandas as pd

from softsense.metrics import plain
from softsense.models.evaluation.comparison import Comparison
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.models.sensor.store import fingerprint
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.furnace.records import Records
from softsense.pipelines.studies.furnace.rivalry import compare_after
from softsense.pipelines.studies.furnace.scores import Fitted
from softsense.pipelines.studies.furnace.study import FurnaceStudy
from softsense.registry.candidate import Record
from softsense.registry.champion import Entrant, decide
from softsense.registry.version import CHAMPION
from softsense.registry.versions import Registry


def register(study: FurnaceStudy, workspace: Workspace, registry: Registry) -> object:
    fitted, pictures = Fitted.read(workspace.models), workspace.models / "validation"
    for kind, errors in fitted.models.items():
        parameters = {"model": kind, "unseen_runs": fitted.unseen_runs, "generated": fitted.generated}
        files = [pictures / f"{name}.png" for name in ("unseen_run", "error_against_k", f"parity_{kind}")]
        registry.log_run(study.name, Record(kind, fitted.data_hash, parameters, plain(errors)), files)
    receipt, records = {}, Records.read(workspace.data)
    for name, folder in fitted.folders(workspace).items():
        version = registry.register(study.name, name, folder)
        registry.tag(name, version, fitted_until=records.today.isoformat())
        against = registry.version(name, CHAMPION)
        comparison = _compare(registry, name, against, SoftSensor.load(folder), records) if against else None
        decide(registry, Entrant(name, version, against, comparison))
        receipt[name] = fingerprint(folder)
    return receipt


def _compare(registry: Registry, name: str, against: str, new: SoftSensor, records: Records) -> Comparison:
    until = registry.read(name, against).tags.get("fitted_until")
    if until is None:
        return Comparison(False, f"Version {against} does not record which days it was fitted on.")
    seen = max(pd.Timestamp(until), records.today)
    return compare_after(records, seen, registry.sensor(name, against), new)
