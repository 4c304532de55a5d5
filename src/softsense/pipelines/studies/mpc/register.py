"""Step `register`: an MLflow run for each simulation, with its tuning, its figures and its plot."""

from softsense.data.origin import hash_files
from softsense.metrics import plain
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.mpc.scores import Simulated
from softsense.pipelines.studies.mpc.study import MpcStudy
from softsense.registry.candidate import Record
from softsense.registry.versions import Registry


def register(study: MpcStudy, workspace: Workspace, registry: Registry) -> object:
    data_hash = hash_files([workspace.sim / "trajectories.parquet"])
    runs = Simulated.read(workspace.sim).runs
    for run in runs:
        record = Record(run.name, data_hash, run.settings, plain(run.metrics))
        registry.log_run(study.name, record, [workspace.sim / "plots" / f"{run.experiment}.png"])
    return {"data_hash": data_hash, "runs": len(runs)}
