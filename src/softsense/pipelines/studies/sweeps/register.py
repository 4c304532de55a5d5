"""Step `register`: one MLflow run, with the settings, the main figures, the tables and the plots."""

from softsense.atomic import write_json
from softsense.metrics import read_metrics
from softsense.pipelines.graph import Workspace
from softsense.pipelines.publishing import publish
from softsense.pipelines.studies.sweeps.cases import USUAL_EXTRA, USUAL_TRAYS
from softsense.pipelines.studies.sweeps.report import report
from softsense.pipelines.studies.sweeps.study import SweepsStudy
from softsense.registry.candidate import Record, hash_files
from softsense.registry.versions import open_registry


def register(study: SweepsStudy, workspace: Workspace) -> None:
    metrics, inputs = read_metrics(workspace.models), USUAL_TRAYS + USUAL_EXTRA
    figures = {
        f"{inputs}_{lags}_{product}_mse": mse
        for lags, errors in metrics["mse"][inputs].items()
        for product, mse in errors.items()
    }
    figures |= {
        "drum_{drum_m3}_reboiler_{reboiler_m3}_{product}_lag_min".format(**found): found["lag_min"]
        for found in metrics["best_lags"]
    }
    tables = sorted(workspace.models.glob("*.parquet"))
    record = Record(study.name, hash_files(tables), study.model_dump(mode="json"), figures)
    with open_registry(workspace.root) as registry:
        registry.log_run(study.name, record, [*tables, *sorted(workspace.models.glob("plots/*.png"))])
    publish(report(study, workspace), workspace)
    write_json(workspace.receipt("register"), {"data_hash": record.data_hash})
