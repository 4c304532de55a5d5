"""Each tag's steady-state gain: does its sign hold from fold to fold, and what did a bound cost?"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from softsense.arrays import Floats
from softsense.errors import InputError
from softsense.features.definition import FeatureSet
from softsense.models.search.bounds import Bounds
from softsense.models.search.recipes import Recipe
from softsense.models.search.table import Table
from softsense.models.search.trials import Corrector, corrected, forward_errors
from softsense.models.sensor.about import GainCheck
from softsense.models.sensor.blend.ensemble import Ensemble

# In standard deviations of the target for one of the tag. A smaller gain's sign is of no consequence.
NOTABLE = 0.03


def gain_checks(
    table: Table, recipe: Recipe, unbounded: Recipe, bounds: Bounds | None, corrections: Sequence[Corrector]
) -> tuple[GainCheck, ...]:
    """Of the best linear `recipe`. A bound's cost is judged on it and on the best `unbounded` one."""
    features = table.design.features
    tags = list(
        dict.fromkeys(feature.tag for feature in recipe.structure.features if feature.kind == "value")
    )
    members = [replace(recipe, adaptation=None).fit(table, train) for train, _ in table.folds]
    gains = np.array([_by_tag(features, member.slopes(len(features.features)), tags) for member in members])
    spreads = {
        one.tag: table.design.X[:, column].std()
        for one, column in zip(
            recipe.structure.features, table.columns(recipe.structure.features), strict=True
        )
    }
    effects = gains * [spreads[tag] for tag in tags] / (table.y.std() or 1.0)
    flips = (effects.min(axis=0) < -NOTABLE) & (effects.max(axis=0) > NOTABLE)
    checks = {
        tag: GainCheck(tag, least=float(own.min()), most=float(own.max()), flips=bool(flipped))
        for tag, own, flipped in zip(tags, gains.T, flips, strict=True)
    }

    def error(under: Bounds | None) -> float:
        tried = (
            replace(one, view=one.view._replace(bounds=under)) for one in dict.fromkeys([recipe, unbounded])
        )
        errors = np.array([corrected(table, forward_errors(table, one), corrections) for one in tried])
        return math.sqrt(np.mean(errors**2, axis=2).min())

    free = error(None) if bounds else math.nan
    for bound in bounds.stated if bounds else ():
        own, cost = checks.get(bound.tag, GainCheck(bound.tag)), error(bounds and bounds.only(bound))
        checks[bound.tag] = replace(own, bound=str(bound), cost=cost / free - 1 if free else 0.0)
    return tuple(checks.values())


def checked_gains(
    checks: tuple[GainCheck, ...], bounds: Bounds | None, features: FeatureSet, model: Ensemble
) -> tuple[GainCheck, ...]:
    """With the finished model's gains. One that breaks a bound is never handed out."""
    if bounds:
        width = len(features.features)
        limits = bounds.limits(features.features, np.arange(width), np.ones(width))
        for member in (*model.members, model.linear):
            for slopes in (member.slopes(width), *member.slopes_by_grade(width)):
                for rule in compress(bounds.rules, limits.broken_by(slopes)):
                    raise InputError(
                        f"--gain {str(rule.bound)!r} cannot be met: the tag stands still or is left out, "
                        "or the bounds contradict each other. Drop it, or allow more terms."
                    )
    tags = [check.tag for check in checks]
    gains = _by_tag(features, model.linear_only().slopes, tags)
    found = (replace(check, gain=float(gain)) for check, gain in zip(checks, gains, strict=True))
    return tuple(check for check in found if check.bound or check.gain)


def _by_tag(features: FeatureSet, slopes: Floats, tags: list[str]) -> Floats:
    owners = np.array([one.tag if one.kind == "value" else None for one in features.features], object)
    return np.array([slopes[owners == tag].sum() for tag in tags])
