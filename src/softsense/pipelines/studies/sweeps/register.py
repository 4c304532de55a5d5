"""Step `register`: one MLflow run, with the settings, the main figures, the tables and the plots."""

from softsense.data.origin import hash_files
from softsense.metrics import plain
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.sweeps.cases import USUAL_INPUTS
from softsense.pipelines.studies.sweeps.scores import Swept
from softsense.pipelines.studies.sweeps.study import SweepsStudy
from softsense.registry.candidate import Record
from softsense.registry.versions import Registry


def register(study: SweepsStudy, workspace: Workspace, registry: Registry) -> object:
    swept, figures = Swept.read(workspace.models), dict[str, float]()
    for lags, errors in swept.mse[USUAL_INPUTS].items():
        figures |= {f"{USUAL_INPUTS}_{lags}_{product}_mse": mse for product, mse in errors.items()}
    for best in swept.best_lags:
        figures[f"drum_{best.drum_m3}_reboiler_{best.reboiler_m3}_{best.product}_lag_min"] = best.lag_min
    tables = sorted(workspace.models.glob("*.parquet"))
    record = Record(study.name, hash_files(tables), study.model_dump(mode="json"), plain(figures))
    registry.log_run(study.name, record, [*tables, *sorted(workspace.models.glob("plots/*.png"))])
    return {"data_hash": record.data_hash}
