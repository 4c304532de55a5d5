"""Equations of one term, two terms and so on. Each fold picks its own terms, so their errors are honest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from softsense.arrays import Floats
from softsense.data.history import History
from softsense.data.spans import in_ticks, length
from softsense.features.definition import Feature
from softsense.features.kernel import SETTLING_TIME_CONSTANTS
from softsense.models.design import build_design
from softsense.models.search.grade_slopes import FIRMNESS
from softsense.models.search.inputs import Inputs
from softsense.models.search.moments import Moments, Totals, View
from softsense.models.search.recipes import Adaptation, Recipe
from softsense.models.search.structures import Structure
from softsense.models.search.subsets import Subsets
from softsense.models.search.table import Table
from softsense.models.search.trials import NEAR_EQUAL, Candidate, Corrector, corrected, simplest_near_best
from softsense.progress import advance, part

Terms = tuple[Feature, ...]

PENALTIES = (0.3, 0.1, 0.03, 0.01, 1e-3, 1e-6)
PICKING_PENALTIES = (0.03, 1e-5)
# An exponential is harder to check than a sum, so it must be better by this factor in squared error.
LOGARITHM = 1.08
# Around a term, so many dead times are tried with each of these multiples of its filter.
NEARBY_LAGS, NEARBY_FILTERS, REFINEMENTS = 9, (0.6, 0.8, 1.0, 1.25, 1.6), 2


@dataclass(frozen=True, eq=False)
class Picks:
    """`terms` has, for each fold and last for all the samples, the best terms of each count.

    `errors` are the folds', by tested sample, count and penalty. The ridge `firmness` picked them.
    """

    table: Table
    view: View
    firmness: float
    terms: list[list[Terms]]
    errors: Floats

    @classmethod
    def of(
        cls, table: Table, view: View, firmnesses: Sequence[float], offered: list[Terms], most: int
    ) -> list[Self]:
        """Each fold, and last the whole, has its own features to choose from."""
        totals = Totals(table, np.unique(np.concatenate([table.read_by(own) for own in offered])), view.carry)
        terms: dict[float, list[list[Terms]]] = {firmness: [] for firmness in firmnesses}
        errors: dict[float, list[Floats]] = {firmness: [] for firmness in firmnesses}
        everything = np.arange(len(table.y))
        for (train, test), features in zip(
            [*table.folds, (everything, everything[:0])], offered, strict=True
        ):
            totals.add(train[totals.count :])
            moments, inputs = totals.moments(table.read_by(features), view), table.inputs(test)
            tags = np.unique([feature.tag for feature in features], return_inverse=True)[1]
            for firmness in firmnesses:
                found = Subsets(moments.within_grades, firmness, tags, moments.limits).best(most) or [(0,)]
                sets = [tuple(features[at] for at in own) for own in found + found[-1:] * (most - len(found))]
                fits = (totals.moments(table.read_by(own), view) for own in sets)
                estimates = [fit.estimates(inputs, fit.gains("ridge", PENALTIES), view.log) for fit in fits]
                terms[firmness].append(sets)
                errors[firmness].append(table.y[test, None, None] - np.stack(estimates, axis=1))
            advance(1 / len(offered))
        return [cls(table, view, one, terms[one], np.concatenate(errors[one])) for one in firmnesses]

    def candidates(self, corrections: Sequence[Corrector]) -> list[Candidate]:
        """For each count, at the penalty that suits it."""
        left, found = corrected(self.table, self.errors, corrections), []
        for size, terms in enumerate(self.terms[-1]):
            at = simplest_near_best(self._mse(left[:, :, size]).min(axis=0))
            recipe = Recipe(
                Structure(f"{len(terms)} term{'s' * (len(terms) > 1)}", terms),
                self.view,
                "ridge",
                PENALTIES[at],
            )
            found.append(Candidate(recipe, left[:, :, size, at].copy(), np.empty(0), 0.0))
        return found

    def cost(self, corrections: Sequence[Corrector]) -> float:
        """Of the better half of the counts. One count's error is too much a matter of luck."""
        by_count = np.sort(self._mse(corrected(self.table, self.errors, corrections)).min(axis=(0, 2)))
        surcharge = (LOGARITHM if self.view.log else 1) * (NEAR_EQUAL if self.view.carry else 1)
        return float(by_count[: max(len(by_count) // 2, 1)].mean() * surcharge)

    def left_by(self, terms: Terms) -> float:
        """The squared error on all the samples, after a fit on them."""
        moments = Moments.of(self.table, np.arange(len(self.table.y)), self.table.read_by(terms), self.view)
        residual = np.append(-moments.gains("ridge", PENALTIES[-1:])[0, : len(terms)], 1)
        return float(residual @ moments.within_grades @ residual)

    def can_meet_bounds(self, terms: Terms) -> bool:
        if self.view.bounds is None:
            return True
        limits = self.view.bounds.limits(terms, np.arange(len(terms)), np.ones(len(terms)))
        return not limits.broken_by(limits.nearest(np.zeros((1, len(terms))), np.eye(len(terms)))[0]).any()

    def with_slopes_by_grade(self, shared: Candidate, corrections: Sequence[Corrector]) -> list[Candidate]:
        table, found = self.table, []
        size = self.terms[-1].index(shared.recipe.structure.features)
        for firmness in FIRMNESS:
            recipe, errors = replace(shared.recipe, adaptation=Adaptation("grades", corrects=firmness)), []
            for (train, test), terms in zip(table.folds, self.terms, strict=False):
                member = replace(recipe, structure=Structure("", terms[size])).fit(table, train)
                errors.append(table.y[test] - member.estimate(table.inputs(test)))
            found.append(
                Candidate(recipe, corrected(table, np.concatenate(errors), corrections), np.empty(0), 0.0)
            )
        return found

    def _mse(self, left: Floats) -> Floats:
        return np.asarray(np.average(left**2, axis=1, weights=self.table.trust[self.table.tested]))


def pick_terms(table: Table, views: Sequence[View], corrections: Sequence[Corrector], most: int) -> Picks:
    """From the search's own lags and filters, in the view that suits them best."""
    offered = [table.term_features] * (len(table.folds) + 1)

    def in_view(view: View) -> list[Picks]:
        with part(1 / len(views)):
            return Picks.of(table, view, PICKING_PENALTIES, offered, most)

    return min(
        (picks for view in views for picks in in_view(view)), key=lambda picks: picks.cost(corrections)
    )


def refined(picks: Picks, history: History, inputs: Inputs, corrections: Sequence[Corrector]) -> Picks:
    """With the dead times and filters between those of the pool, as long as that validates better."""
    pool, most = picks.table.design, len(picks.terms[-1])
    reach = max(_reach(feature, inputs) for feature in pool.features.features)
    for _ in range(REFINEMENTS if reach else 0):
        offered = [_nearby({term for terms in own for term in terms}, inputs, reach) for own in picks.terms]
        design = build_design(
            inputs.set_of(term for own in offered for term in own), history, pool.samples, 1
        )
        holes = np.isnan(design.X)
        if len(design.samples) < len(pool.samples) or holes.all(axis=0).any():
            break
        design = replace(
            design, X=np.where(holes, np.nanmean(design.X, axis=0), design.X), samples=pool.samples
        )
        table = replace(picks.table, design=design, past_values=0, given_folds=picks.table.folds)
        with part(1 / REFINEMENTS):
            [finer] = Picks.of(table, picks.view, [picks.firmness], offered, most)
        if finer.cost(corrections) * NEAR_EQUAL > picks.cost(corrections):
            break
        picks = finer
    return picks


def _nearby(terms: set[Feature], inputs: Inputs, reach: int) -> Terms:
    """None reaches further back than the pool, which would cost samples."""
    found = dict.fromkeys(sorted(terms, key=lambda term: term.name))
    for term in [term for term in found if term.tag not in inputs.shapes]:
        lag, constant = _rows(term, inputs)
        width = max(2, (lag + 2 * constant) // 4)
        lags = {
            *np.linspace(lag - width, lag + width, NEARBY_LAGS).round().astype(int).tolist(),
            lag - 1,
            lag + 1,
        }
        constants = {round(constant * times) for times in NEARBY_FILTERS} | {
            max(constant - 1, 0),
            constant + 1,
        }
        found |= dict.fromkeys(
            inputs.term(term.tag, other, slower)
            for other in sorted(lags)
            for slower in sorted(constants)
            if 0 <= other <= reach - SETTLING_TIME_CONSTANTS * slower
        )
    return tuple(found)


def _rows(feature: Feature, inputs: Inputs) -> tuple[int, int]:
    step = inputs.current.step
    return in_ticks(feature.lag, step) // length(step), in_ticks(feature.filter, step) // length(step)


def _reach(feature: Feature, inputs: Inputs) -> int:
    lag, constant = _rows(feature, inputs)
    return lag + SETTLING_TIME_CONSTANTS * constant
