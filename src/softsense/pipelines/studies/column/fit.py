"""Step `fit`: score each estimator on every seed, fit the candidates for the registry, and choose one."""

from functools import partial

import numpy as np
import pandas as pd

from softsense.data.origin import hash_files
from softsense.data.write import write_records
from softsense.metrics import plain, spread, write_metrics
from softsense.models.regression import score
from softsense.models.sensor.about import About
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.parallel import each
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.column import comparing, pictures
from softsense.pipelines.studies.column.estimating import estimates_of
from softsense.pipelines.studies.column.estimators import feature_set, fit_alike, fit_estimator
from softsense.pipelines.studies.column.scores import Accuracy, Fitted
from softsense.pipelines.studies.column.study import PRODUCTS, ColumnStudy, Estimator, Product
from softsense.registry.candidate import Record, describe, write_candidate
from softsense.report import plots

Sensors = dict[Product, SoftSensor]


def fit(study: ColumnStudy, workspace: Workspace) -> None:
    # Workers have working folders of their own.
    results = each(
        partial(_trial, study, Workspace(workspace.root.resolve(), workspace.name)),
        list(study.models),
        "Fitting",
    )
    predictions = pd.concat([table for table, _ in results], ignore_index=True)
    models = {name: metrics for name, (_, metrics) in zip(study.models, results, strict=True)}
    chosen = min(models, key=lambda name: np.prod([models[name][p].selection_msep for p in PRODUCTS]))
    write_records(predictions, workspace.models / "predictions.parquet")
    plots.save(pictures.estimates(predictions, chosen), workspace.models / "estimates.png")
    fitted = Fitted(chosen=chosen, models=models)
    write_metrics(workspace.models, fitted)
    comparing.write_fit(workspace, fitted, predictions)


def _trial(
    study: ColumnStudy, workspace: Workspace, name: str
) -> tuple[pd.DataFrame, dict[Product, Accuracy]]:
    estimator = study.models[name]
    truth = pd.read_parquet(workspace.data / "truth.parquet").set_index("time")
    source = workspace.features / "tables" / f"{name}.parquet"
    table = pd.read_parquet(source).set_index("time")
    history = pd.read_parquet(
        workspace.data / f"{'noisy' if estimator.data == 'noisy' else 'history'}.parquet",
        columns=["time", *feature_set(estimator).tags],
    ).set_index("time")

    def estimates(sensors: Sensors, rows: pd.Series) -> pd.DataFrame:
        run = history[rows]
        found = {f"{p}_estimate": estimates_of(sensors[p], run) for p in PRODUCTS}
        return truth[rows].drop(columns="role").assign(**found)

    candidates = _fit_both(estimator, table, "role == 'registry'")
    validation = truth["role"] == "validation"
    by_seed = []
    for seed in truth.loc[validation, "seed"].unique():
        sensors = _refitted(estimator, candidates, table, f"role == 'fitting' and seed == {seed}")
        by_seed.append(estimates(sensors, validation & (truth["seed"] == seed)))
    selection = estimates(candidates, truth["role"] == "selection")

    metrics = {}
    for product, sensor in candidates.items():
        scores = [score(run[product], run[f"{product}_estimate"]) for run in by_seed]
        metrics[product] = found = Accuracy(
            **spread("msep", [each.msep for each in scores]),
            **spread("epv", [each.epv for each in scores]),
            selection_msep=score(selection[product], selection[f"{product}_estimate"]).msep,
            cv_rmse=sensor.provenance.cv_rmse_by_components[sensor.provenance.components - 1],
        )
        sensor.about |= About(model=name).stored()
        parameters = {**estimator.model_dump(mode="json"), **describe(sensor)}
        parameters["inputs"] = " ".join(sensor.features.names)
        shown = selection.iloc[: len(by_seed[0])].set_index("minute")
        record = Record(f"{name}-{product}", hash_files([source]), parameters, plain(found))
        scored = shown[product], shown[f"{product}_estimate"]
        write_candidate(workspace.models / "candidates" / name / product, sensor, record, scored)
    predictions = pd.concat(by_seed, ignore_index=True)
    predictions.insert(0, "model", name)
    return predictions, metrics


def _refitted(estimator: Estimator, candidates: Sensors, table: pd.DataFrame, runs: str) -> Sensors:
    if estimator.data == "steady":
        return candidates
    if estimator.method == "search":
        # One run is enough to fit a structure on, but too little to choose one.
        return {product: fit_alike(sensor, table.query(runs)) for product, sensor in candidates.items()}
    return _fit_both(estimator, table, runs)


def _fit_both(estimator: Estimator, table: pd.DataFrame, runs: str) -> Sensors:
    rows = table if estimator.data == "steady" else table.query(runs)
    return {product: fit_estimator(estimator, rows, product) for product in PRODUCTS}
