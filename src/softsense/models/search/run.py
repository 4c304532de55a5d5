"""The search, from start to end."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from softsense.arrays import Floats
from softsense.data.history import History
from softsense.data.lab import Samples
from softsense.data.spans import in_ticks
from softsense.models.design import Design
from softsense.models.options import FitOptions
from softsense.models.search import plan
from softsense.models.search.best_tags import best_tags
from softsense.models.search.blueprint import Blueprint, recipes_and_features
from softsense.models.search.bounds import Bounds
from softsense.models.search.caution import Caution, fence_for, with_caution
from softsense.models.search.choice import MOST_MEMBERS, Choice, leaderboard, without_luck
from softsense.models.search.gain_checks import gain_checks
from softsense.models.search.inputs import Inputs
from softsense.models.search.moments import View
from softsense.models.search.outliers import find_outliers
from softsense.models.search.pool import build_pool
from softsense.models.search.recipes import Recipe
from softsense.models.search.shortlist import Shortlist
from softsense.models.search.stress import Stress
from softsense.models.search.structures import (
    Structure,
    deepest_lag,
    lag_structures,
    rich_structures,
    with_totals,
)
from softsense.models.search.table import Table
from softsense.models.search.timing import with_trust
from softsense.models.search.trials import (
    Candidate,
    Corrector,
    correctors,
    forward_errors,
    try_paths,
    try_recipes,
)
from softsense.models.sensor.about import About
from softsense.models.sensor.blend.feedback import half_width
from softsense.progress import part


def search(
    history: History, samples: Samples, inputs: Inputs, options: FitOptions, units: Mapping[str, str]
) -> Blueprint:
    with part(0.1, "building lags and filters"):
        samples, structures, design, inputs = _sound_pool(history, samples, inputs, options)
    auto, bounds = options.method == "auto", inputs.bounds
    past_values = options.past_labs if options.past_labs is not None else max(plan.PAST_VALUES) * auto
    reads_labs = samples.known is not None and not (bounds or options.terms or inputs.grades)
    table = Table(design, past_values * reads_labs, options.log_target)
    corrections = correctors(table, options.bias_gain)
    with part(0.8 if options.terms else 0.1, "finding short equations"):
        short = Shortlist.of(history, table, inputs, options, corrections)
    table = short.table if options.terms else table
    if options.terms:
        field = _of_few_terms(short)
    else:
        with part(0.67):
            field = _of_any_size(table, structures, options, bounds, corrections)
    choice, linear = field.choice, field.linear

    # Zero components leave the mean, here with the same bias updates to choose from as any model.
    nothing = Recipe(Structure("the mean", table.term_features[:1]), View(), "pcr", 0)
    with part(0.01):
        mean, baselines = Choice.of(try_recipes(table, [nothing], corrections)), _baselines(table)
    beaten, caution = [choice.beats(errors) for errors in (mean.errors, baselines["the mean"])], Caution()
    if auto and any(beaten) and not (bounds or options.terms):
        with part(0.09, "testing beyond the usual range"):
            stress = Stress.of(table, structures, linear.first, choice.errors, options.max_components)
            choice, caution = with_caution(choice, field.candidates, table, stress, corrections)
    board = leaderboard(field.candidates, choice, baselines)
    if auto and not any(beaten) and not (bounds and bounds.required):
        choice = linear = mean
        board = [replace(row, weight=float(row.model == "the mean")) for row in board]
    recipes, features = recipes_and_features(
        table, [*choice.members, linear.first], options.most_tags is None and options.terms is None
    )
    if options.terms and choice is not mean:
        caution = Caution(fence=fence_for(table, choice.first, features))
    with part(0.03, "checking the gains"):
        checks = gain_checks(table, recipes[-1], field.unbounded, bounds, corrections)
    about = About(
        method=options.method,
        found_something=all(beaten),
        cv_rmse=choice.rmse,
        leaderboard=tuple(board),
        bias_gain=corrections[choice.corrector][0],
        by_terms=short.in_words(units, history.states),
        gain_checks=checks,
    )
    # A grade has its own bias, which a mixture has no room for.
    has_options = (
        table.feedback and len(choice.members) * len(corrections) > 1 and not (options.terms or inputs.grades)
    )
    unaided = (
        short.unaided if options.terms and linear is not mean else forward_errors(table, linear.first.recipe)
    )
    return Blueprint(
        features,
        samples,
        samples.sampled,
        design.samples.sampled,
        recipes,
        list(choice.members.values()),
        choice.correction(table, corrections),
        linear.correction(table, corrections),
        half_width(without_luck(unaided)),
        choice.mixture(table, corrections) if auto and has_options else None,
        caution,
        _with_error_curve(about, field.candidates, choice),
        bounds,
    )


class _Field(NamedTuple):
    """All that was tried, the choice, the best fixed `linear` model, and the best one without the bounds."""

    candidates: list[Candidate]
    choice: Choice
    linear: Choice
    unbounded: Recipe


def _of_any_size(
    table: Table,
    structures: list[Structure],
    options: FitOptions,
    bounds: Bounds | None,
    corrections: list[Corrector],
) -> _Field:
    def fixed_under(bounds: Bounds | None) -> tuple[list[Candidate], float]:
        paths, wary = plan.paths(table, structures, options, bounds), auto and not table.feedback
        return try_paths(table, paths, corrections, options.max_components, wary)

    auto = options.method == "auto"
    with part(0.4, "comparing linear models"):
        fixed, offset = fixed_under(bounds)
    with part(0.55, "comparing models that bend or learn"):
        others = try_recipes(table, plan.adaptive_recipes(table, fixed, options), corrections, offset)
    asked = [found for found in fixed if found.recipe.view.past_values == table.past_values]
    asked = others if options.method in plan.ADAPTIVE else asked + others
    choice = Choice.of(fixed + others, MOST_MEMBERS) if auto else Choice.of(asked)
    straight = [found for found in fixed + others if found.recipe.is_plain]
    linear = Choice.of(straight)
    free = [found for found in fixed_under(None)[0] if found.recipe.is_plain] if bounds else straight
    signs_only = bounds is None or all(bound.sign_only for bound in bounds.stated)
    unbounded = Choice.of([found for found in free if signs_only or not found.recipe.view.log]).first.recipe
    return _Field(fixed + others, choice, linear, unbounded)


def _of_few_terms(short: Shortlist) -> _Field:
    choice = Choice.of([short.chosen])
    return _Field(short.candidates, choice, choice, short.unbounded)


def _sound_pool(
    history: History, samples: Samples, inputs: Inputs, options: FitOptions
) -> tuple[Samples, list[Structure], Design, Inputs]:
    """Without the outliers or the tags that `--most-tags` leaves out, and with each sample's trust."""
    structures, design = _pool(history, samples, inputs, options)
    if not options.keep_outliers and (outliers := find_outliers(design, structures)).any():
        wild = set(zip(design.samples.sampled[outliers], design.samples.values[outliers], strict=True))
        reason = "far from both the model and their neighbours, without --keep-outliers"
        samples = samples.without(
            np.array([pair in wild for pair in zip(samples.sampled, samples.values, strict=True)]), reason
        )
        design = design.without(outliers, reason)
    if options.most_tags is not None:
        plain = [found for found in structures if not found.of_batches]
        shape = min(plain, key=lambda found: abs(len(found.features) / len(inputs.current.tags) - 4))
        tags = best_tags(Table(design), shape.features, options.most_tags, View(log=options.log_target))
        tags += inputs.bounds.required if inputs.bounds else []
        inputs = replace(
            inputs, current=inputs.current.having(f for f in inputs.current.features if f.tag in tags)
        )
        structures, design = _pool(history, samples, inputs, options)
    if options.lab_tolerance:
        design = with_trust(history, design, structures, in_ticks(options.lab_tolerance, inputs.current.step))
        trust = np.interp(samples.sampled, design.samples.sampled, Table(design).trust)
        samples = replace(samples, trust=trust, notes=(*samples.notes, design.samples.notes[-1]))
    return samples, structures, design, inputs


def _pool(
    history: History, samples: Samples, inputs: Inputs, options: FitOptions
) -> tuple[list[Structure], Design]:
    def make(deepest: int) -> list[Structure]:
        if options.method in ("static-pls", "dynamic-pls"):
            return lag_structures(inputs, deepest)
        return with_totals(rich_structures(history, samples, inputs, deepest), inputs)

    return build_pool(history, samples, inputs, deepest_lag(history, samples, inputs, options), make)


def _baselines(table: Table) -> dict[str, Floats]:
    """Each goes by the results of the sample's own grade as soon as there are any."""
    y, grades, mean, newest = table.y, table.grades, np.empty(len(table.y)), table.newest
    for train, test in table.folds:
        mean[test] = y[train].mean()
        for grade in np.unique(grades[train]):
            mean[test[grades[test] == grade]] = y[train[grades[train] == grade]].mean()
    for grade in np.unique(grades):
        own = table.newest_among(grades == grade)
        newest = np.where((grades == grade) & (own >= 0), own, newest)
    return {"the mean": (y - mean)[table.tested], "the last lab value": (y - y[newest])[table.tested]}


def _with_error_curve(about: About, fixed: list[Candidate], choice: Choice) -> About:
    """Error against K, for the chosen model if that has components, or else for the best one that does."""
    ranked = [*choice.members, *sorted(fixed, key=lambda found: found.cost.min())]
    for found in ranked:
        if found.recipe.solver in ("pls", "pcr") and len(found.curve):
            curve, components = tuple(found.curve.tolist()), int(found.recipe.setting)
            return about | About(
                components=components, cv_rmse_by_components=curve, curve_of=found.recipe.name
            )
    return about
