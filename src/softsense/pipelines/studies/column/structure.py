"""Choosing an estimator's inputs, target and K by forward validation on its fitting data."""

import math
from typing import NamedTuple

import numpy as np

from softsense.arrays import Floats
from softsense.models.design import Design
from softsense.models.regression import PLS, FoldProducts
from softsense.pipelines.studies.column.inputs import tag_inputs
from softsense.pipelines.studies.column.study import Estimator

_MOST_COMPONENTS = 22
# Neighbouring samples are much alike, so small gains are mostly luck. Other inputs must divide the error by
# `_CLEAR_GAIN`. Errors within `_TIE` of each other do not decide K or the target.
_CLEAR_GAIN, _TIE = 2.0, 1.5


class Structure(NamedTuple):
    """`columns` are those of the design that `inputs` keeps. `error` is in the fitted target's units."""

    inputs: Estimator
    columns: list[int]
    log_target: bool
    components: int
    error: float


def forms(offer: Estimator) -> list[Estimator]:
    """The offer with its filters alone, with both filters and lags, with neither, and with lags alone."""
    return [
        offer.model_copy(update={"lags": lags, "filters": filters})
        for filters in (offer.filters, ())
        for lags in (() if filters else (0,), offer.lags)
    ]


def choose_structure(offer: Estimator, design: Design, may_log: bool) -> Structure:
    """`design` has the features of all the offer's `forms`."""
    plain = _search(offer, design, log_target=False)
    if not may_log:
        return plain
    # A trace impurity responds in proportion to itself, so a tie goes to the logarithm.
    logged = _search(offer, design, log_target=True)
    plain_error, logged_error = (_error_in_mole_fractions(found, design) for found in (plain, logged))
    return plain if plain_error * _TIE < logged_error else logged


def _search(offer: Estimator, design: Design, log_target: bool) -> Structure:
    target = design.samples.logarithms() if log_target else design.samples.values
    shared = FoldProducts(design.X, target, design.folds())
    places = {feature: place for place, feature in enumerate(design.features.features)}

    def scored(inputs: Estimator) -> Structure:
        columns = [places[feature] for feature in tag_inputs(inputs)]
        errors = _typical(shared.pls_errors(_MOST_COMPONENTS, columns).fold_mse)
        # The final fit has more samples than any fold, and so bears more components.
        components = int(np.flatnonzero(errors <= _TIE * errors.min())[-1]) + 1
        return Structure(inputs, columns, log_target, components, float(errors.min()))

    def challenged(holder: Structure, rivals: list[Estimator]) -> Structure:
        rival = min(map(scored, rivals), key=lambda structure: structure.error, default=holder)
        return rival if rival.error * _CLEAR_GAIN < holder.error else holder

    # Filters start as the holder: lags can fit the lab's samples well and still ring between them.
    filtered, *others = forms(offer)
    best = challenged(scored(filtered), others)
    while (leaner := challenged(best, _one_tag_fewer(best.inputs))) is not best:
        best = leaner
    return best


def _one_tag_fewer(inputs: Estimator) -> list[Estimator]:
    return [
        inputs.model_copy(update={"extra": tuple(tag for tag in inputs.extra if tag != dropped)})
        for dropped in inputs.extra
    ]


def _error_in_mole_fractions(structure: Structure, design: Design) -> float:
    """Cross-products give a logarithm's error in its own units, so the finalists are refitted to compare."""
    X, actual = design.X[:, structure.columns], design.samples.values
    target = design.samples.logarithms() if structure.log_target else actual
    fold_mse = []
    for train, test in design.folds():
        found = np.ravel(PLS(structure.components).fit(X[train], target[train]).predict(X[test]))
        estimates = np.exp(np.minimum(found, 0)) if structure.log_target else found
        fold_mse.append(np.mean((actual[test] - estimates) ** 2))
    return float(_typical(np.array(fold_mse)))


def _typical(fold_mse: Floats) -> Floats:
    """The geometric mean over the folds. One that extrapolates would decide the plain mean alone."""
    mean: Floats = np.exp(np.log(fold_mse + math.ulp(0)).mean(axis=0))
    return mean
