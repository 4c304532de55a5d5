"""The search, from start to end."""

from dataclasses import replace

import numpy as np

from softsense.arrays import Floats
from softsense.data.history import History
from softsense.data.lab import Samples
from softsense.models.design import Design
from softsense.models.options import FitOptions
from softsense.models.search import plan
from softsense.models.search.best_tags import best_tags
from softsense.models.search.blueprint import Blueprint, recipes_and_features
from softsense.models.search.caution import Caution, with_caution
from softsense.models.search.choice import MOST_MEMBERS, Choice, leaderboard, without_luck
from softsense.models.search.inputs import Inputs
from softsense.models.search.moments import View
from softsense.models.search.outliers import find_outliers
from softsense.models.search.pool import build_pool
from softsense.models.search.recipes import Recipe
from softsense.models.search.stress import Stress
from softsense.models.search.structures import (
    Structure,
    deepest_lag,
    lag_structures,
    rich_structures,
    with_totals,
)
from softsense.models.search.table import Table
from softsense.models.search.trials import Candidate, correctors, forward_errors, try_paths, try_recipes
from softsense.models.sensor.about import About
from softsense.models.sensor.blend.feedback import half_width


def search(history: History, samples: Samples, inputs: Inputs, options: FitOptions) -> Blueprint:
    offered = samples.sampled
    samples, structures, design = _sound_pool(history, samples, inputs, options)
    auto = options.method == "auto"
    past_values = options.past_labs if options.past_labs is not None else max(plan.PAST_VALUES) * auto
    table = Table(design, past_values * (samples.known is not None), options.log_target)
    corrections = correctors(table, options.bias_gain)
    paths, wary = plan.paths(table, structures, options), auto and not table.feedback
    fixed, offset = try_paths(table, paths, corrections, options.max_components, wary)
    adaptive = try_recipes(table, plan.adaptive_recipes(table, fixed, options), corrections, offset)
    asked = [found for found in fixed if found.recipe.view.past_values == table.past_values]
    choice = Choice.of(fixed + adaptive, MOST_MEMBERS) if auto else Choice.of(adaptive or asked)
    exportable = [found for found in fixed if not found.recipe.structure.of_batches]
    linear = Choice.of([found for found in exportable if not found.recipe.view.past_values])

    # Zero components leave the mean, here with the same bias updates to choose from as any model.
    nothing = Recipe(Structure("the mean", structures[0].features[:1]), View(), "pcr", 0)
    mean, baselines = Choice.of(try_recipes(table, [nothing], corrections)), _baselines(table)
    beaten, caution = [choice.beats(errors) for errors in (mean.errors, baselines["the mean"])], Caution()
    if auto and any(beaten):
        stress = Stress.of(table, structures, linear.first, choice.errors, options.max_components)
        choice, caution = with_caution(choice, fixed + adaptive, table, stress, corrections)
    board = leaderboard(fixed + adaptive, choice, baselines)
    if auto and not any(beaten):
        choice = linear = mean
        board = [replace(row, weight=float(row.model == "the mean")) for row in board]
    about = About(
        method=options.method,
        found_something=all(beaten),
        cv_rmse=choice.rmse,
        leaderboard=tuple(board),
        bias_gain=corrections[choice.corrector][0],
    )
    recipes, features = recipes_and_features(
        table, [*choice.members, linear.first], options.most_tags is None
    )
    has_options = table.feedback and len(choice.members) * len(corrections) > 1
    return Blueprint(
        features,
        samples,
        offered,
        design.samples.sampled,
        recipes,
        list(choice.members.values()),
        choice.correction(table, corrections),
        linear.correction(table, corrections),
        half_width(without_luck(forward_errors(table, linear.first.recipe))),
        choice.mixture(table, corrections) if auto and has_options else None,
        caution,
        _with_error_curve(about, fixed, choice),
    )


def _sound_pool(
    history: History, samples: Samples, inputs: Inputs, options: FitOptions
) -> tuple[Samples, list[Structure], Design]:
    """Without the outliers, and without the tags that `--most-tags` leaves out."""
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
        inputs = replace(
            inputs, current=inputs.current.having(f for f in inputs.current.features if f.tag in tags)
        )
        structures, design = _pool(history, samples, inputs, options)
    return samples, structures, design


def _pool(
    history: History, samples: Samples, inputs: Inputs, options: FitOptions
) -> tuple[list[Structure], Design]:
    def make(deepest: int) -> list[Structure]:
        if options.method in ("static-pls", "dynamic-pls"):
            return lag_structures(inputs, deepest)
        return with_totals(rich_structures(history, samples, inputs, deepest), inputs)

    return build_pool(history, samples, inputs, deepest_lag(history, samples, inputs, options), make)


def _baselines(table: Table) -> dict[str, Floats]:
    mean = np.concatenate([table.y[test] - table.y[train].mean() for train, test in table.folds])
    return {
        "the mean": mean,
        "the last lab value": table.y[table.tested] - table.y[table.newest[table.tested]],
    }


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
