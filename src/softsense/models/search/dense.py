"""Of dense samples the search sees only some. Cross-products bring in the rest for the coefficients."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from softsense.data.observations import Observations
from softsense.data.spans import EARLIEST
from softsense.models.design import Design, design_chunks
from softsense.models.regression import CrossProducts
from softsense.models.search.blueprint import Blueprint
from softsense.models.search.choice import rmse
from softsense.models.search.moments import Moments, View
from softsense.models.search.pool import MOST_FEATURES_MISSING
from softsense.models.search.recipes import Recipe
from softsense.models.search.table import Table
from softsense.models.search.trials import forward_errors
from softsense.models.sensor.blend.ensemble import IMPLAUSIBLE
from softsense.models.sensor.blend.logs import NO_KNEE, to_log
from softsense.models.sensor.blend.members import Fixed
from softsense.models.sensor.blend.monitor import Monitor

# Older samples still describe the plant if, alone, they predict the newest nearly as well as those do.
STILL_VALID = 1.05


@dataclass(frozen=True)
class Refit:
    members: list[Fixed]
    count: int
    last: int
    notes: list[str]


@dataclass(eq=False)
class _Sums:
    """The outputs are the target and, if there is a `knee`, its logarithm."""

    products: CrossProducts | None = None
    left_out: Counter[str] = field(default_factory=Counter)
    last: int = EARLIEST

    def add(self, other: "_Sums") -> None:
        if other.products is not None:
            self.products = other.products if self.products is None else self.products + other.products
        self.left_out.update(other.left_out)
        self.last = max(self.last, other.last)


def with_all_samples(
    observations: Observations,
    chosen: Blueprint,
    table: Table,
    members: list[Fixed],
    monitor: Monitor,
    keep_outliers: bool,
) -> Refit | None:
    """None if no member is a fixed model on the tags alone, or if the other samples would do harm."""
    plain = [recipe.adaptation is None and recipe.view == View(recipe.view.log) for recipe in chosen.recipes]
    if not any(plain):
        return None
    knee = next((member.knee for member in members if member.log_target), None)
    limit = np.inf if keep_outliers else IMPLAUSIBLE * chosen.unaided_half
    task = partial(_sum_up, observations, chosen, members[-1], monitor, limit, knee)
    sums = _Sums()
    for part in observations.history.each(task, observations.history.partitions, "Summing cross-products"):
        sums.add(part)
    if (others := sums.products) is None:
        return None

    def solved(recipe: Recipe, products: CrossProducts) -> Fixed:
        columns, log = table.columns(recipe.structure.features), recipe.view.log
        return recipe.solved(
            Moments.of_products(products, columns, log, knee if log and knee is not None else NO_KNEE)
        )

    if table.feedback:
        recipe, bias = chosen.recipes[plain.index(True)], chosen.linear_correction.bias
        errors = (
            (table.y - table.estimates(solved(recipe, others)))[table.tested],
            forward_errors(table, recipe),
        )
        older, newer = (rmse(table.corrected(own, bias.gain, bias.fade)) for own in errors)
        if older > STILL_VALID * newer:
            return None
    whole = others + _products(table.design, knee)
    refitted = [
        solved(recipe, whole) if fixed else member
        for recipe, fixed, member in zip(chosen.recipes, plain, members, strict=True)
    ]
    notes = ["The coefficients of fixed models on the tags alone come from the other samples too."]
    notes += [f"{count} of those left out: {reason}." for reason, count in sums.left_out.items() if count]
    return Refit(refitted, round(whole.weight), sums.last, notes)


def _sum_up(
    observations: Observations,
    chosen: Blueprint,
    linear: Fixed,
    monitor: Monitor,
    limit: float,
    knee: float | None,
    rows: range,
) -> _Sums:
    samples, sums = observations.during(rows), _Sums()
    samples = samples[~np.isin(samples.sampled, chosen.offered)]
    for design in design_chunks(chosen.features, observations.history, MOST_FEATURES_MISSING, samples):
        design = replace(design, X=monitor.rebuilt(design.X, np.zeros(design.X.shape[1]))[0])
        y = design.samples.values
        wild = (np.abs(y - linear.estimate(design.X)) > limit) | ((y <= 0) & (knee is not None))
        design = design.without(wild, "far from the model")
        products = _products(design, knee) if len(design.X) else None
        sums.add(
            _Sums(
                products, Counter(design.samples.left_out), int(design.samples.sampled.max(initial=EARLIEST))
            )
        )
    return sums


def _products(design: Design, knee: float | None) -> CrossProducts:
    y = design.samples.values
    return CrossProducts.of(design.X, y if knee is None else np.column_stack([y, to_log(y, knee)]))
