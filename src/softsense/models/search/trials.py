"""Recipes put to the test: each fold's model meets the samples that follow it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from softsense.arrays import Floats, evenly
from softsense.models.search.moments import Totals, View
from softsense.models.search.recipes import Recipe
from softsense.models.search.structures import Structure
from softsense.models.search.table import Folds, Table
from softsense.models.sensor.blend.members import Fixed, Learning
from softsense.models.threads import side_by_side
from softsense.progress import advance, part

Corrector = tuple[float, float | None]
"""A bias update's gain and fade."""

NEAR_EQUAL = 1.02
RIDGE_PENALTIES = np.geomspace(100, 1e-6, 17)
LASSO_SHARES = np.geomspace(0.7, 1e-3, 14)
MOST_PICKED, PROBES = 30, 40
# Every tag may come to be off by this share of its standard deviation. Only lab feedback would notice.
OFFSET = 0.04
# Where that would add more than this share to the best model's error, all are fitted for such offsets.
FRAIL = 0.25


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
    `frailty` is the squared error that small offsets of the tags would add.
    """

    recipe: Recipe
    errors: Floats
    curve: Floats
    frailty: float

    @cached_property
    def mse(self) -> Floats:
        return np.asarray(np.mean(self.errors**2, axis=1))

    @cached_property
    def cost(self) -> Floats:
        """The mean squared error, plus 2% for each complication, so that near ties go to the simple."""
        recipe, view = self.recipe, self.recipe.view
        size = np.log10(len(recipe.structure.features))
        complications = size + view.log + bool(view.carry) + bool(view.past_values) + recipe.bends
        return np.asarray((self.mse + self.frailty) * NEAR_EQUAL**complications)


class Tried(NamedTuple):
    """A path's errors, with a row for each tested sample, and its `Table.fragility`; both by setting."""

    errors: Floats
    fragility: Floats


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


def path_errors(
    table: Table, paths: Sequence[Path], most_components: int, folds: Folds | None = None
) -> list[Tried]:
    """On the forward folds, unless others are given."""
    alike = [list(own) for _, own in groupby(paths, lambda path: (path.structure, path.view))]
    columns = {own[0]: table.read_by(own[0].structure.features, own[0].view.past_values) for own in alike}
    by_fold: dict[Path, list[Tried]] = {path: [] for path in paths}

    def try_alike(totals: Totals, inputs: Floats, actual: Floats, own: list[Path]) -> None:
        log, moments = own[0].view.log, totals.moments(columns[own[0]], own[0].view)
        for path in own:
            settings = settings_of(path, len(table.y), most_components).tolist()
            gains = moments.gains(path.solver, settings)
            slopes = gains * moments.factors * (np.exp(moments.mean[-1]) if log else 1)
            errors = actual[:, None] - moments.estimates(inputs, gains, log)
            by_fold[path].append(Tried(errors, table.fragility(moments.columns, slopes)))
        advance(len(own) / len(paths) / len(folds or table.folds))

    for carry in dict.fromkeys(path.view.carry for path in paths):
        carrying = [own for own in alike if own[0].view.carry == carry]
        needed = np.unique(np.concatenate([columns[own[0]] for own in carrying]))
        totals = Totals(table, needed, carry)
        for train, test in folds or table.folds:
            totals = Totals(table, needed, carry) if folds else totals
            totals.add(train[totals.count :])
            side_by_side(partial(try_alike, totals, table.inputs(test), table.y[test]), carrying[::-1])
    return [Tried(np.vstack([one.errors for one in own]), own[-1].fragility) for own in by_fold.values()]


def try_paths(
    table: Table, paths: Sequence[Path], corrections: Sequence[Corrector], most_components: int, wary: bool
) -> tuple[list[Candidate], float]:
    """Each path at its simplest setting that is near the best; and the offset that they were judged under."""
    tried, offset = path_errors(table, paths, most_components), 0.0
    if wary:
        mse, fragility = np.hstack([(np.mean(own.errors**2, axis=0), own.fragility) for own in tried])
        # Where the tags explain all but a trace, they have been steadier than that.
        offset = min(OFFSET, float(np.sqrt(mse.min() / 2 / (table.y.var() or 1.0))))
        if offset**2 * fragility[mse.argmin()] > FRAIL * mse.min():
            paths = [replace(path, view=path.view._replace(offset=offset)) for path in paths]
            tried = path_errors(table, paths, most_components)
    candidates = []
    for path, (errors, fragility) in zip(paths, tried, strict=True):
        left, frailty = corrected(table, errors, corrections), offset**2 * fragility
        mse = np.mean(left**2, axis=1)
        at = simplest_near_best(mse.min(axis=0) + frailty)
        setting = float(settings_of(path, len(table.y), most_components)[at])
        recipe = Recipe(path.structure, path.view, path.solver, setting)
        candidates.append(
            Candidate(recipe, left[..., at].copy(), np.sqrt(mse[mse[:, at].argmin()]), frailty[at])
        )
    return candidates, offset


def try_recipes(
    table: Table, recipes: Iterable[Recipe], corrections: Sequence[Corrector], offset: float = 0.0
) -> list[Candidate]:
    recipes = list(recipes)

    def tried(recipe: Recipe) -> Candidate:
        with part(1 / len(recipes)):
            errors, member = _forward(table, recipe)
        frailty = _frailty(table, member, offset) if offset else 0.0
        return Candidate(recipe, corrected(table, errors, corrections), np.empty(0), frailty)

    return side_by_side(tried, recipes)


def _frailty(table: Table, member: Fixed, offset: float) -> float:
    """A bent member has no one slope, so each tag is put off in turn."""
    inputs = table.inputs(evenly(len(table.y), PROBES))
    read = table.offsets[member.columns].any(axis=0)
    usual = member.estimate(inputs)
    moves = (member.estimate(inputs + offset * off) - usual for off in table.offsets.T[read])
    return float(sum(np.mean(moved**2) for moved in moves))


def corrected(table: Table, errors: Floats, corrections: Sequence[Corrector]) -> Floats:
    return np.array([table.corrected(errors, *corrector) for corrector in corrections])


def forward_errors(table: Table, recipe: Recipe) -> Floats:
    return _forward(table, recipe)[0]


def _forward(table: Table, recipe: Recipe) -> tuple[Floats, Fixed]:
    """With the last fold's member. An adaptive one learns each result as it arrives, as in service."""
    estimates = []
    for train, test in table.folds:
        member = recipe.fit(table, train)
        if table.feedback and isinstance(member, Learning):
            is_new = table.arrivals[: table.arrived[test[-1]]] >= len(train)
            lessons, delivered = table.arrivals[: len(is_new)][is_new], np.append(0, is_new.cumsum())
            taught = table.inputs(lessons), table.y[lessons], delivered[table.arrived[test]]
            estimates.append(member.forward(table.inputs(test), *taught))
        else:
            estimates.append(member.estimate(table.inputs(test)))
        advance(1 / len(table.folds))
    return table.y[table.tested] - np.concatenate(estimates), member
