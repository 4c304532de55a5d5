"""Of dense samples the search sees only some. Cross-products bring in the rest for the coefficients."""

from collections import Counter
from dataclasses import dataclass, field, replace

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


@dataclass(frozen=True, eq=False)
class Sums:
    """Of some samples. The outputs are the target and its logarithm; `last` is the last sample's time."""

    products: CrossProducts | None = None
    left_out: Counter[str] = field(default_factory=Counter)
    last: int = EARLIEST

    def __add__(self, other: "Sums") -> "Sums":
        products = self.products + other.products if self.products and other.products else None
        return Sums(
            products or self.products or other.products,
            self.left_out + other.left_out,
            max(self.last, other.last),
        )


@dataclass(frozen=True, eq=False)
class Unsearched:
    """The samples that were not offered to the search. `members` were fitted on those that were."""

    observations: Observations
    chosen: Blueprint
    members: list[Fixed]
    monitor: Monitor
    keep_outliers: bool

    def refitted(self, table: Table) -> tuple[list[Fixed], Sums] | None:
        """None if no member is a fixed model on the tags alone, or if these samples would do harm."""
        history, recipes = self.observations.history, self.chosen.recipes
        plain = [
            recipe for recipe in recipes if recipe.adaptation is None and recipe.view == View(recipe.view.log)
        ]
        # Cross-products know nothing of grades, nor of how far a sample is trusted.
        plain = [] if len(table.indicators) or table.design.samples.trust is not None else plain
        parts = history.each(self._sum_up, history.partitions, "Summing cross-products") if plain else ()
        if (sums := sum(parts, Sums())).products is None:
            return None
        if table.feedback:
            bias, older = self.chosen.linear_correction.bias, self._solved(plain[0], table, sums)
            errors = (table.y - table.estimates(older))[table.tested], forward_errors(table, plain[0])
            alone, newest = (rmse(table.corrected(own, bias.gain, bias.fade)) for own in errors)
            if alone > STILL_VALID * newest:
                return None
        sums += replace(self._sums(table.design), left_out=Counter())
        pairs = zip(recipes, self.members, strict=True)
        return [
            self._solved(recipe, table, sums) if recipe in plain else kept for recipe, kept in pairs
        ], sums

    @property
    def _knee(self) -> float:
        return min(member.knee for member in self.members)

    def _solved(self, recipe: Recipe, table: Table, sums: Sums) -> Fixed:
        assert sums.products is not None
        columns, log = table.columns(recipe.structure.features), recipe.view.log
        return recipe.solved(Moments.of_products(sums.products, columns, log, self._knee if log else NO_KNEE))

    def _sum_up(self, rows: range) -> Sums:
        samples = self.observations.during(rows)
        samples = samples[~np.isin(samples.sampled, self.chosen.offered)]
        chunks = design_chunks(
            self.chosen.features, self.observations.history, MOST_FEATURES_MISSING, samples
        )
        return sum((self._sums(self._sound(design)) for design in chunks), Sums())

    def _sound(self, design: Design) -> Design:
        y, (X, _) = design.samples.values, self.monitor.rebuilt(design.X, np.zeros(design.X.shape[1]))
        far = np.abs(y - self.members[-1].estimate(X)) > IMPLAUSIBLE * self.chosen.unaided_half
        wild = (far & (not self.keep_outliers)) | ((y <= 0) & (self._knee < NO_KNEE))
        return replace(design, X=X).without(wild, "far from the model")

    def _sums(self, design: Design) -> Sums:
        y, left_out = design.samples.values, Counter(design.samples.left_out)
        if not len(y):
            return Sums(None, left_out)
        outputs = np.column_stack([y, to_log(y, self._knee) if self._knee < NO_KNEE else y])
        return Sums(CrossProducts.of(design.X, outputs), left_out, int(design.samples.sampled[-1]))
