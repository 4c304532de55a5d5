"""Step `register`: one MLflow run, with the settings, the main figures, the tables and the plots."""

from softsense.metrics import read_metrics
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.sweeps.cases import USUAL_EXTRA, USUAL_TRAYS
from softsense.pipelines.studies.sweeps.study import SweepsStudy
from softsense.registry.candidate import Record, hash_files
from softsense.registry.versions import Registry


def register(study: SweepsStudy, workspace: Workspace, registry: Registry) -> object:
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
    registry.log_run(study.name, record, [*tables, *sorted(workspace.models.glob("plots/*.png"))])
    return {"data_hash": record.data_hash}
