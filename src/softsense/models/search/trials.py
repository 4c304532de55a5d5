"""Recipes put to the test: each fold's model meets the samples that follow it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from softsense.arrays import Floats
from softsense.models.search.moments import Moments, View
from softsense.models.search.recipes import Recipe
from softsense.models.search.structures import Structure
from softsense.models.search.table import Table
from softsense.models.sensor.blend.solvers import SOLVERS

Corrector = tuple[float, float | None]
"""A bias update's gain and fade."""

NEAR_EQUAL = 1.02
RIDGE_PENALTIES = np.geomspace(100, 1e-6, 17)
LASSO_SHARES = np.geomspace(0.7, 1e-3, 14)
MOST_PICKED = 30


@dataclass(frozen=True, eq=False)
class Path:
    """One solver on one structure, through all its settings."""

    structure: Structure
    view: View
    solver: str


@dataclass(frozen=True, eq=False)
class Candidate:
    """`errors` has a row for each corrector and a column for each tested sample.

    `curve` is the RMSE at each setting of the solver, under the corrector that suits the chosen one best.
    """

    recipe: Recipe
    errors: Floats
    curve: Floats

    @property
    def mse(self) -> Floats:
        return np.asarray(np.mean(self.errors**2, axis=1))

    @property
    def cost(self) -> Floats:
        """The mean squared error, plus 2% for each complication, so that near ties go to the simple."""
        recipe, view = self.recipe, self.recipe.view
        local = recipe.adaptation is not None and recipe.adaptation.kind in ("local", "kernel")
        size = np.log10(len(recipe.structure.features))
        return np.asarray(
            self.mse * NEAR_EQUAL ** (size + view.log + bool(view.carry) + bool(view.past_values) + local)
        )


def correctors(table: Table, gain: float | None) -> list[Corrector]:
    """Simplest first. Even where it gains nothing yet, a slow bias update insures against drift."""
    if not table.feedback or gain == 0:
        return [(0.0, None)]
    if gain is not None:
        return [(gain, None)]
    lasting: list[Corrector] = [(gain, None) for gain in (0.03, 0.1, 0.2, 0.4, 0.7, 1.0)]
    return lasting + [(gain, ages * table.usual_age) for ages in (10, 3, 1) for gain in (0.5, 1.0)]


def simplest_near_best(errors: Floats) -> int:
    return int(np.argmax(errors <= NEAR_EQUAL * np.nanmin(errors)))


def settings_of(path: Path, samples: int, most_components: int) -> Floats:
    width = len(path.structure.features) + path.view.past_values
    if path.solver in ("ridge", "lasso"):
        return np.asarray(RIDGE_PENALTIES if path.solver == "ridge" else LASSO_SHARES)
    most = max(min(MOST_PICKED, samples // 5), 1) if path.solver == "stepwise" else most_components
    return np.arange(1.0, min(most, width) + 1)


def path_errors(table: Table, paths: Sequence[Path], most_components: int) -> list[Floats]:
    """For each path, its forward errors: a row for each tested sample and a column for each setting."""
    by_fold: list[list[Floats]] = [[] for _ in paths]
    columns = [table.columns(path.structure.features, path.view.past_values) for path in paths]
    views: dict[View, list[int]] = {}
    for at, path in enumerate(paths):
        views.setdefault(path.view._replace(past_values=0), []).append(at)
    for view, members in views.items():
        needed = np.unique(np.concatenate([columns[at] for at in members]))
        for train, test in table.folds:
            whole, inputs = Moments.of(table, train, needed, view), table.inputs(test)
            for at in members:
                moments, settings = (
                    whole.part(columns[at]),
                    settings_of(paths[at], len(table.y), most_components),
                )
                gains = SOLVERS[paths[at].solver](moments.covariance, settings.tolist())
                by_fold[at].append(table.y[test, None] - moments.estimates(inputs, gains, view.log))
    return [np.vstack(errors) for errors in by_fold]


def try_paths(
    table: Table, paths: Sequence[Path], corrections: Sequence[Corrector], most_components: int
) -> list[Candidate]:
    """Each path at its simplest setting that is near the best."""
    raw = path_errors(table, paths, most_components)
    stacked = np.hstack(raw)
    mse = np.array([np.mean(table.corrected(stacked, *corrector) ** 2, axis=0) for corrector in corrections])
    recipes, errors, curves = [], [], []
    for path, own, scores in zip(
        paths, raw, np.split(mse, np.cumsum([e.shape[1] for e in raw])[:-1], 1), strict=True
    ):
        at = simplest_near_best(scores.min(axis=0))
        setting = float(settings_of(path, len(table.y), most_components)[at])
        recipes.append(Recipe(path.structure, path.view, path.solver, setting))
        errors.append(own[:, at])
        curves.append(np.sqrt(scores[scores[:, at].argmin()]))
    return _as_candidates(table, recipes, errors, corrections, curves)


def try_recipes(table: Table, recipes: Iterable[Recipe], corrections: Sequence[Corrector]) -> list[Candidate]:
    recipes = list(recipes)
    return (
        _as_candidates(table, recipes, [forward_errors(table, recipe) for recipe in recipes], corrections)
        if recipes
        else []
    )


def _as_candidates(
    table: Table,
    recipes: Sequence[Recipe],
    errors: Sequence[Floats],
    corrections: Sequence[Corrector],
    curves: Sequence[Floats] = (),
) -> list[Candidate]:
    left = np.array([table.corrected(np.column_stack(errors), *corrector) for corrector in corrections])
    return [
        Candidate(recipe, left[:, :, at], curves[at] if curves else np.empty(0))
        for at, recipe in enumerate(recipes)
    ]


def forward_errors(table: Table, recipe: Recipe) -> Floats:
    """An adaptive member learns each result of a test block as it arrives, as it would in service."""
    estimates = []
    for train, test in table.folds:
        member = recipe.fit(table, train)
        if not (table.feedback and member.learns):
            estimates.append(member.estimate(table.inputs(test)))
            continue
        delivered = 0
        for sample in test.tolist():
            due = table.arrivals[delivered : table.arrived[sample]]
            for earlier in due[due >= len(train)].tolist():
                member.learn(table.inputs(earlier), float(table.y[earlier]))
            delivered = int(table.arrived[sample])
            estimates.append(member.estimate(table.inputs(slice(sample, sample + 1))))
    return table.y[table.tested] - np.concatenate(estimates)
