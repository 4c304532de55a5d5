"""A fit's equations of few terms, and the choice among them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from softsense.arrays import Floats
from softsense.data.coding import Coding
from softsense.data.history import History
from softsense.errors import InputError, some
from softsense.models.options import FitOptions
from softsense.models.search import plan
from softsense.models.search.inputs import Inputs
from softsense.models.search.recipes import Recipe
from softsense.models.search.structures import MOST_FEATURES
from softsense.models.search.table import Table
from softsense.models.search.terms import PENALTIES, Picks, pick_terms, refined
from softsense.models.search.trials import NEAR_EQUAL, Candidate, Corrector
from softsense.models.sensor.about import ShortModel
from softsense.models.sensor.equation import Equation
from softsense.progress import part

MOST_SHOWN = 8
SAMPLES_FOR_A_TERM = 5
# Ratios of squared errors: nearly as good, and lost in rounding.
AS_GOOD, TRACE = 1.1, 1e-9


@dataclass(frozen=True, eq=False)
class Shortlist:
    """The `candidates` have one term, two terms and so on, of those that can meet the bounds."""

    picks: Picks
    candidates: list[Candidate]
    corrections: list[Corrector]

    @classmethod
    def of(
        cls, history: History, table: Table, inputs: Inputs, options: FitOptions, corrections: list[Corrector]
    ) -> Self:
        """Only where an equation is asked for are its dead times and filters tuned to the row."""
        required = list(dict.fromkeys(inputs.bounds.required)) if inputs.bounds else []
        if options.terms and len(required) > options.terms:
            raise InputError(
                f"The bounds need a term for each of {some(required)}. Give --terms {len(required)} or more."
            )
        most = max(min(options.terms or MOST_SHOWN, len(table.y) // SAMPLES_FOR_A_TERM), len(required), 1)
        views = [view for view in plan.views(table, options, inputs.bounds) if not view.past_values]
        with part(0.6 if options.terms else 1.0):
            picks = pick_terms(table, views, corrections, most)
        if options.terms:
            with part(0.4):
                picks = refined(picks, history, inputs, corrections)
        by_count = {len(one.recipe.structure.features): one for one in picks.candidates(corrections)[::-1]}
        found = [by_count[count] for count in sorted(by_count)]
        return cls(
            picks,
            [one for one in found if picks.can_meet_bounds(one.recipe.structure.features)] or found[-1:],
            corrections,
        )

    @property
    def table(self) -> Table:
        return self.picks.table

    @cached_property
    def chosen(self) -> Candidate:
        """The longest that validates nearly as well as any, less the terms that only fit the noise.

        The folds have fewer samples than the whole, and so favour too few terms.
        """
        errors = [found.mse.min() for found in self.candidates]
        count = max(at for at, error in enumerate(errors) if error <= AS_GOOD * min(errors))
        left = [self.picks.left_by(found.recipe.structure.features) for found in self.candidates]
        # The best of so many useless terms takes away this share.
        by_chance = (2 * math.log(MOST_FEATURES) + 4) / len(self.table.y)
        while (
            count
            and left[count] >= (1 - by_chance) * left[count - 1] - TRACE * left[0]
            and errors[count - 1] <= AS_GOOD * min(errors)
        ):
            count -= 1
        shared = self.candidates[count]
        graded = (
            self.picks.with_slopes_by_grade(shared, self.corrections)
            if len(self.table.indicators) > 1
            else []
        )
        return min(
            [shared, *graded], key=lambda found: found.mse.min() * (1 if found is shared else NEAR_EQUAL**2)
        )

    @property
    def unaided(self) -> Floats:
        """The chosen terms' forward errors without a bias update."""
        recipe = self.chosen.recipe
        return self.picks.errors[
            :, self.picks.terms[-1].index(recipe.structure.features), PENALTIES.index(recipe.setting)
        ]

    @property
    def unbounded(self) -> Recipe:
        """As many terms, picked without regard to the bounds."""
        recipe, picks = self.chosen.recipe, self.picks
        if picks.view.bounds is None:
            return recipe
        offered, count = [self.table.term_features] * len(picks.terms), len(recipe.structure.features)
        [free] = Picks.of(self.table, picks.view._replace(bounds=None), [picks.firmness], offered, count)
        return free.candidates(self.corrections)[-1].recipe

    def in_words(self, units: Mapping[str, str], states: Mapping[str, Coding]) -> tuple[ShortModel, ...]:
        features, samples, found = self.table.design.features, self.table.design.samples, []
        for candidate in self.candidates:
            equation = Equation.of(features, [candidate.recipe.fit(self.table)], [1.0])
            text = equation.text(samples.target, units, bool(self.corrections[0][0]), states)
            found.append(
                ShortModel(len(candidate.recipe.structure.features), math.sqrt(candidate.mse.min()), text)
            )
        return tuple(found)
