"""How linear models fare where they were not fitted. That says how far a sensor may extrapolate."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from softsense.arrays import Floats, evenly
from softsense.models.search.moments import View
from softsense.models.search.recipes import Recipe
from softsense.models.search.structures import Structure
from softsense.models.search.table import Folds, Table
from softsense.models.search.trials import Candidate, Path, path_errors, settings_of

REGIME_SHARE, MOST_TESTED = 0.2, 100
WIDEST_ROBUST, LARGE_OFFSET = 200, 0.3
# Errors that look like the lab's own noise say nothing against a straight line, but some only look so.
LEAST_SHARE_SYSTEMATIC = 0.2


@dataclass(frozen=True)
class Stress:
    """`misfit` is the systematic error on regimes that were left out, as a share of the target's variance.

    `robust` is the linear model that does best on those, and under large offsets of the tags.
    """

    misfit: float
    robust: Recipe

    @classmethod
    def of(
        cls, table: Table, structures: list[Structure], linear: Candidate, least: Floats, most_components: int
    ) -> Self:
        """`least` are the forward errors of the best blend."""
        best, view = linear.recipe, View(log=table.log_asked_for)
        narrow = [one for one in structures[1:] if not one.sparse and len(one.features) <= WIDEST_ROBUST]
        paths = [Path(structure, view, "pls") for structure in (structures[0], *narrow)]
        own = Path(best.structure, best.view, best.solver)
        *tried, chosen = path_errors(table, [*paths, own], most_components, _regimes(table, structures[0]))
        mse = [np.mean(one.errors**2, axis=0) for one in tried]
        costs = [error + LARGE_OFFSET**2 * one.fragility for error, one in zip(mse, tried, strict=True)]
        at = int(np.argmin([cost.min() for cost in costs]))
        robust = Recipe(paths[at].structure, view, "pls", float(costs[at].argmin() + 1))

        setting = settings_of(own, len(table.y), most_components) == best.setting
        error = min(float(np.mean(chosen.errors[:, setting] ** 2)), *(float(own.min()) for own in mse))
        return cls(_systematic(error, linear, least) / (float(table.y.var()) or 1.0), robust)


def misfit_of(table: Table, equation: Candidate) -> float:
    """As `Stress.misfit`, for this one model."""
    recipe = equation.recipe
    folds = _regimes(table, recipe.structure)
    errors = np.concatenate(
        [table.y[test] - recipe.fit(table, train).estimate(table.inputs(test)) for train, test in folds]
    )
    return _systematic(float(np.mean(errors**2)), equation, equation.errors[equation.mse.argmin()]) / (
        float(table.y.var()) or 1.0
    )


def _regimes(table: Table, current: Structure) -> Folds:
    """Each end of the tags' first two principal components is left out in turn."""
    values = table.chosen(np.arange(len(table.y)), table.columns(current.features))
    values = np.clip((values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-300), -3, 3)
    values[:, np.ptp(values, axis=0) == 0] = 0
    scores: Floats = values @ np.linalg.eigh(values.T @ values)[1][:, -2:]
    left_out, folds = max(round(REGIME_SHARE * len(scores)), 1), []
    for order in (np.argsort(score, kind="stable") for score in (*scores.T, *-scores.T)):
        folds.append((np.sort(order[left_out:]), np.sort(order[:left_out])[evenly(left_out, MOST_TESTED)]))
    return folds


def _systematic(error: float, linear: Candidate, least: Floats) -> float:
    """Less the drift that lab feedback removes, and the noise that differs from one sample to the next."""
    error *= linear.mse.min() / (linear.mse[0] or 1.0)
    noise = np.mean(np.diff(least, prepend=0) ** 2) / 2
    return float(max(error - noise, LEAST_SHARE_SYSTEMATIC * error))
