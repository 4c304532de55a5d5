"""What the search chose, without the pool of features that it chose from."""

from dataclasses import dataclass, replace

import numpy as np

from softsense.arrays import Ticks
from softsense.data.lab import Samples
from softsense.features.definition import Feature, FeatureSet
from softsense.models.search.bounds import Bounds
from softsense.models.search.caution import Caution
from softsense.models.search.moments import Moments, View
from softsense.models.search.recipes import Recipe
from softsense.models.search.table import Table
from softsense.models.search.trials import Candidate
from softsense.models.sensor.about import About
from softsense.models.sensor.blend.ensemble import Correction
from softsense.models.sensor.blend.mixture import Mixture

SPARES_FOR_A_TAG, LEAST_LIKENESS, MOST_WITH_SPARES = 3, 0.6, 400


@dataclass(frozen=True, eq=False)
class Blueprint:
    """`recipes` are the members', and last the best linear model's. The rest is as in an `Ensemble`.

    `samples` are those taken at the times `offered`, less the outliers. Those at the times `searched` had
    every feature of the pool.
    """

    features: FeatureSet
    samples: Samples
    offered: Ticks
    searched: Ticks
    recipes: list[Recipe]
    weights: list[float]
    correction: Correction
    linear_correction: Correction
    unaided_half: float
    mixture: Mixture | None
    caution: Caution
    about: About
    bounds: Bounds | None = None


def recipes_and_features(
    pool: Table, chosen: list[Candidate], spares: bool
) -> tuple[list[Recipe], FeatureSet]:
    recipes = [_narrowed(found.recipe, pool) for found in chosen]
    used = list(dict.fromkeys(feature for recipe in recipes for feature in recipe.features))
    # The age also says that no row of a batch is too early.
    used += [
        feature for feature in pool.design.features.features if feature.kind == "age" and feature not in used
    ]
    return recipes, pool.design.features.having([*used, *(_spares(used, pool) if spares else [])])


def _narrowed(recipe: Recipe, pool: Table) -> Recipe:
    """A sparse solver's recipe, on just the features that it picks."""
    if recipe.solver not in ("lasso", "stepwise"):
        return recipe
    picked = replace(recipe, adaptation=None).fit(pool).columns
    features = pool.design.features.features
    kept = (
        tuple(
            features[column] for column in picked if column < len(features) and column not in pool.indicators
        )
        or recipe.structure.features[:1]
    )
    return replace(recipe, structure=replace(recipe.structure, features=kept))


def _spares(used: list[Feature], pool: Table) -> list[Feature]:
    """For each feature, those of other tags that are most like it, to rebuild it from if its tag dies."""
    features = pool.design.features.features
    correlation = Moments.of(pool, np.arange(len(pool.y)), np.arange(len(features)), View()).covariance
    correlation[:, pool.design.features.grade_columns] = 0
    likeness = np.abs(correlation[pool.columns(tuple(used)), :-1])
    ranked: list[list[Feature]] = []
    for feature, own in zip(used, likeness, strict=True):
        by_tag: dict[str, Feature] = {}
        for at in np.argsort(-own)[: int((own > LEAST_LIKENESS).sum())]:
            by_tag.setdefault(features[at].tag, features[at])
        ranked.append([other for tag, other in by_tag.items() if tag != feature.tag])
    spares = dict.fromkeys(
        others[rank] for rank in range(SPARES_FOR_A_TAG) for others in ranked if rank < len(others)
    )
    taken = set(used)
    return [spare for spare in spares if spare not in taken][: max(MOST_WITH_SPARES - len(used), 0)]
