"""What the search chose, without the pool of features that it chose from."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from softsense.arrays import Floats, Ticks
from softsense.data.lab import Samples
from softsense.features.definition import Feature, FeatureSet
from softsense.models.search.choice import Choice
from softsense.models.search.moments import Moments, View
from softsense.models.search.recipes import Recipe
from softsense.models.search.table import Table
from softsense.models.search.trials import Corrector, forward_errors
from softsense.models.sensor.about import About
from softsense.models.sensor.blend.ensemble import Correction
from softsense.models.sensor.blend.feedback import Bias, Interval, half_width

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
    about: About

    @classmethod
    def of(
        cls,
        pool: Table,
        samples: Samples,
        offered: Ticks,
        choice: Choice,
        linear: Choice,
        corrections: list[Corrector],
        about: About,
        spares: bool,
    ) -> Self:
        def correction(chosen: Choice) -> Correction:
            return Correction(
                Bias(*corrections[chosen.corrector]), Interval.calibrate(_without_luck(chosen.errors))
            )

        recipes = [_narrowed(found.recipe, pool) for found in (*choice.members, *linear.members)]
        used = list(dict.fromkeys(feature for recipe in recipes for feature in recipe.structure.features))
        return cls(
            pool.design.features.having([*used, *(_spares(used, pool) if spares else [])]),
            samples,
            offered,
            pool.design.samples.sampled,
            recipes,
            list(choice.members.values()),
            correction(choice),
            correction(linear),
            half_width(_without_luck(forward_errors(pool, next(iter(linear.members)).recipe))),
            about,
        )


def _without_luck(errors: Floats) -> Floats:
    """The winner of a search has had luck on the samples that chose it: more, the fewer independent ones."""
    alike = np.clip(errors[1:] @ errors[:-1] / (errors @ errors or 1.0), 0, 0.99)
    independent = len(errors) * (1 - alike) / (1 + alike)
    return np.asarray(errors * np.minimum(1 + 1 / np.sqrt(independent), 1.5))


def _narrowed(recipe: Recipe, pool: Table) -> Recipe:
    """A sparse solver's recipe, on just the features that it picks."""
    if recipe.solver not in ("lasso", "stepwise"):
        return recipe
    picked = replace(recipe, adaptation=None).fit(pool).columns
    features = pool.design.features.features
    kept = (
        tuple(features[column] for column in picked if column < len(features))
        or recipe.structure.features[:1]
    )
    return replace(recipe, structure=replace(recipe.structure, features=kept))


def _spares(used: list[Feature], pool: Table) -> list[Feature]:
    """For each feature, those of other tags that are most like it, to rebuild it from if its tag dies."""
    features = pool.design.features.features
    correlation = Moments.of(pool, np.arange(len(pool.y)), np.arange(len(features)), View()).covariance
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
