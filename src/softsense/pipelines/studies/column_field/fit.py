"""Step `fit`: plain `softsense.fit` for each product, told nothing but the lab's delay."""

from functools import partial

from softsense.metrics import write_metrics, write_scores
from softsense.parallel import each
from softsense.pipelines.front_door import fitting
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.column.study import PRODUCTS, Product
from softsense.pipelines.studies.column_field.generate import records
from softsense.pipelines.studies.column_field.scores import Accuracy, Fitted
from softsense.pipelines.studies.column_field.study import FieldStudy
from softsense.sim.column.field.instruments import TAGS


def fit(study: FieldStudy, workspace: Workspace) -> None:
    # Workers have working folders of their own.
    found = each(
        partial(_fit, study, Workspace(workspace.root.resolve(), workspace.name)), PRODUCTS, "Fitting"
    )
    fitted = Fitted(sensors=dict(zip(PRODUCTS, found, strict=True)))
    write_metrics(workspace.models, fitted)
    write_scores(workspace.scores("models"), fitted.model_dump()["sensors"])


def _fit(study: FieldStudy, workspace: Workspace, product: Product) -> Accuracy:
    tags, lab = records(workspace)
    # No set points: a sensor that read them would take each move for its effect.
    found = fitting.fit(
        tags[TAGS], product, lab=lab[product], lab_delay=f"{study.plant.instruments.lab_delay_min}min"
    )
    found.save(workspace.models / product)
    held = found.scores.reindex(["the sensor"]).iloc[0]
    return Accuracy(verdict=str(found.verdict), holdout_rmse=held["rmse"], holdout_epv=held["epv"])
