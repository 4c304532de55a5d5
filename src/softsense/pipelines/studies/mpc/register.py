"""Step `register`: an MLflow run for each simulation, with its tuning, its figures and its plot."""

from softsense.atomic import write_json
from softsense.metrics import read_metrics
from softsense.pipelines.graph import Workspace
from softsense.pipelines.publishing import publish
from softsense.pipelines.studies.mpc.report import report
from softsense.pipelines.studies.mpc.study import MpcStudy
from softsense.registry.candidate import Record, hash_files
from softsense.registry.versions import open_registry


def register(study: MpcStudy, workspace: Workspace) -> None:
    data_hash = hash_files([workspace.sim / "trajectories.parquet"])
    runs = read_metrics(workspace.sim)["runs"]
    with open_registry(workspace.root) as registry:
        for run in runs:
            name = f"{run['experiment']} / {run['panel']} / {run['case']}"
            record = Record(name, data_hash, run["settings"], run["metrics"])
            registry.log_run(study.name, record, [workspace.sim / "plots" / f"{run['experiment']}.png"])
    publish(report(study, workspace), workspace)
    write_json(workspace.receipt("register"), {"data_hash": data_hash, "runs": len(runs)})
