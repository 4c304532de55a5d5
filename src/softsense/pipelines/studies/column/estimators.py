"""An estimator of the study file, as features and as a fitted sensor."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from softsense.arrays import Floats
from softsense.data.lab import lab_samples
from softsense.features.definition import FeatureSet
from softsense.models.design import Design
from softsense.models.regression import PLS, FoldProducts
from softsense.models.sensor.about import About
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.studies.column.brosilow import HIDDEN, Brosilow
from softsense.pipelines.studies.column.inputs import tag_inputs
from softsense.pipelines.studies.column.structure import choose_structure, forms
from softsense.pipelines.studies.column.study import BROSILOW_INPUTS, Estimator, Product

MOST_COMPONENTS = 20


def feature_set(estimator: Estimator) -> FeatureSet:
    """Every feature that the fit may use."""
    options = forms(estimator) if estimator.method == "search" else [estimator]
    features = dict.fromkeys(feature for option in options for feature in tag_inputs(option))
    return FeatureSet(features=tuple(features), step=pd.Timedelta(minutes=1))


def fit_estimator(estimator: Estimator, table: pd.DataFrame, product: Product) -> SoftSensor:
    """`table` has the estimator's features and the product's lab values, by sample time."""
    features = feature_set(estimator)
    design = Design(features, table[features.names].to_numpy(), lab_samples(table[product], table.index))
    design.check_size()
    log_target, in_time = product in estimator.log_target, estimator.data != "steady"
    match estimator.method:
        case "pls":
            return fit_design(design, estimator.components, log_target, in_time)
        case "search":
            found = choose_structure(estimator, design, may_log=log_target)
            return fit_design(_keeping(design, found.columns), found.components, found.log_target)
        case "one_tray":
            return _fit_one_tray(design, log_target, in_time)
        case "brosilow":
            return _fit_brosilow(design, product)


def fit_alike(sensor: SoftSensor, table: pd.DataFrame) -> SoftSensor:
    """A searched structure, with its coefficients fitted afresh on other samples."""
    samples = lab_samples(table[sensor.target], table.index)
    design = Design(sensor.features, table[sensor.features.names].to_numpy(), samples)
    return fit_design(design, sensor.provenance.components, sensor.provenance.log_target)


def fit_design(design: Design, components: int | None, log_target: bool, in_time: bool = True) -> SoftSensor:
    """PLS, with its curve of error against K. Without `components`, that curve chooses K."""
    design.check_size()
    errors = _fold_products(design, log_target, in_time).pls_errors(max(MOST_COMPONENTS, components or 0))
    components = min(components or errors.choose("one-se"), len(errors.mse))
    sensor = SoftSensor.from_design(design, PLS(components), log_target)
    curve = np.sqrt(errors.mse).tolist()
    sensor.about |= About(
        components=components, log_target=log_target, cv_rmse_by_components=tuple(curve)
    ).stored()
    return sensor


def _fit_one_tray(design: Design, log_target: bool, in_time: bool) -> SoftSensor:
    """PLS on a single input is the least-squares line."""
    shared = _fold_products(design, log_target, in_time)
    tray = min(range(design.X.shape[1]), key=lambda column: shared.pls_errors(1, [column]).mse[0])
    return fit_design(_keeping(design, [tray]), 1, log_target, in_time)


def _fit_brosilow(design: Design, product: Product) -> SoftSensor:
    """The data choose only how many singular values to keep, which stands in for K."""
    tags = design.features.tags
    ranks = range(1, min(len(HIDDEN), len(tags) - len(BROSILOW_INPUTS)) + 1)
    options = [Brosilow.design(tags, product, rank) for rank in ranks]
    curve = [_rms(option.predict(design.X) - design.samples.values) for option in options]
    best = int(np.argmin(curve))
    sensor = SoftSensor.from_design(design, options[best])
    sensor.about |= About(
        components=ranks[best], log_target=False, cv_rmse_by_components=tuple(curve)
    ).stored()
    return sensor


def _fold_products(design: Design, log_target: bool, in_time: bool) -> FoldProducts:
    rows = np.arange(len(design.X))
    # Steady states have no order in time, so each is left out in turn.
    folds = design.folds() if in_time else [(np.delete(rows, row), rows[[row]]) for row in rows]
    return FoldProducts(design.X, design.samples.logarithms() if log_target else design.samples.values, folds)


def _keeping(design: Design, columns: Sequence[int]) -> Design:
    features = design.features.having(design.features.features[column] for column in columns)
    return replace(design, features=features, X=design.X[:, columns])


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))
