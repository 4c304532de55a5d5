"""Step `register`: an MLflow run for each simulation, with its tuning, its figures and its plot."""

from softsense.metrics import read_metrics
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.mpc.study import MpcStudy
from softsense.registry.candidate import Record, hash_files
from softsense.registry.versions import Registry


def register(study: MpcStudy, workspace: Workspace, registry: Registry) -> object:
    data_hash = hash_files([workspace.sim / "trajectories.parquet"])
    runs = read_metrics(workspace.sim)["runs"]
    for run in runs:
        name = f"{run['experiment']} / {run['panel']} / {run['case']}"
        record = Record(name, data_hash, run["settings"], run["metrics"])
        registry.log_run(study.name, record, [workspace.sim / "plots" / f"{run['experiment']}.png"])
    return {"data_hash": data_hash, "runs": len(runs)}
