"""What the samples say of calculated tags: a compensation's slope, and the ratios that are worth having."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import permutations, product

import numpy as np
import pandas as pd

from softsense.data.history import History
from softsense.data.lab import Samples
from softsense.data.tags import numbers
from softsense.data.units import quantity, unit_of, without_unit
from softsense.errors import InputError
from softsense.features import formula
from softsense.features.calculator import Calculation, values_of
from softsense.features.formula import Call, Node
from softsense.models.search.calculated import lacks_slope
from softsense.models.search.inputs import Inputs
from softsense.models.search.moments import Moments, View
from softsense.models.search.pool import build_pool
from softsense.models.search.structures import Structure, dead_times
from softsense.models.search.subsets import Subsets
from softsense.models.search.table import Table
from softsense.models.search.terms import Picks
from softsense.models.search.trials import correctors

# Of each kind, so many of the tags that are most like the target are paired.
MOST_PAIRED, MOST_KEPT = 8, 4
# The terms of the trial models, and the share of their squared error that calculated tags must take away.
TERMS, LEAST_GAIN = 6, 0.06
# A flow that comes this near to zero, beside its usual size, divides nothing.
LEAST_DIVISOR = 0.1


class Trial:
    """Small models on a thin bank of lags and filters, which reaches back to the `deepest` row."""

    def __init__(self, history: History, samples: Samples, inputs: Inputs, deepest: int, log: bool) -> None:
        self.history, self.samples, self.inputs, self.deepest = history, samples, inputs, deepest
        self.view = View(log=log)

    def with_slopes(self, name: str, tree: Node) -> Calculation:
        def fitted(part: Node) -> Node:
            return (
                self._compensated(*part.arguments) if isinstance(part, Call) and lacks_slope(part) else part
            )

        return Calculation(
            name=name, formula=formula.as_text(formula.checked(formula.rewritten(tree, fitted)))
        )

    def worth_having(self, units: Mapping[str, str], barred: list[str]) -> list[Calculation]:
        """The ratios and compensations that a short model picks, if it then validates clearly better."""
        made = list(self._proposals(units, barred))
        if not made:
            return []
        table, names = self._table(self.inputs.with_calculated(made)), {one.name: one for one in made}
        features, corrections = table.term_features, correctors(table, None)
        plain, richer = (
            Picks.of(table, self.view, [1e-5], [own] * (len(table.folds) + 1), TERMS)[0].candidates(
                corrections
            )
            for own in (tuple(one for one in features if one.tag not in names), features)
        )
        errors, before = (np.array([found.mse.min() for found in own]) for own in (richer, plain))
        best = int(np.argmax(errors <= (1 + LEAST_GAIN / 2) * errors.min()))
        # Where a linear model can do without them, they may still make it shorter.
        if errors[best] > (1 - LEAST_GAIN) * before[: best + 1].min():
            return []
        picked = dict.fromkeys(term.tag for term in richer[best].recipe.structure.features)
        return [names[tag] for tag in picked if tag in names][:MOST_KEPT]

    def _proposals(self, units: Mapping[str, str], barred: list[str]) -> Iterator[Calculation]:
        inputs, made = self.inputs, self.inputs.current.calculations
        kinds: dict[str, list[str]] = {"flow": [], "temperature": [], "pressure": []}
        for tag in (tag for tag in inputs.current.tags if tag not in (*made, *barred, *inputs.shapes)):
            kinds.get(quantity(unit_of(tag, units)).split(" ")[-1], []).append(tag)
        if len(kinds["flow"]) < 2 and not (kinds["temperature"] and kinds["pressure"]):
            return
        flows, temperatures, pressures = (self._likeliest(own) for own in kinds.values())
        short = {tag: without_unit(tag, unit_of(tag, units)) for own in kinds.values() for tag in own}
        divisors = [tag for tag, divides in self.history.by_tag(_divides, flows).items() if divides]
        trees = {
            f"{short[a]}/{short[b]}": Call("/", (a, b)) for a, b in permutations(flows, 2) if b in divisors
        }
        for temperature, pressure in product(temperatures, pressures[:2]):
            trees[f"{short[temperature]} at constant {short[pressure]}"] = Call(
                "pct", (temperature, pressure)
            )
        own = {formula.as_text(one.tree) for one in made.values()}
        for name, tree in trees.items():
            if name not in (*made, *self.history.columns) and formula.as_text(tree) not in own:
                with suppress(InputError):
                    yield self.with_slopes(name, tree)

    def _likeliest(self, tags: list[str]) -> list[str]:
        if len(tags) <= MOST_PAIRED:
            return tags
        table = self._plain
        features = tuple(feature for feature in table.term_features if feature.tag in tags)
        likeness = Moments.of(
            table, np.arange(len(table.y)), table.read_by(features), self.view
        ).within_grades[-1, :-1]
        return list(dict.fromkeys(features[at].tag for at in np.argsort(-np.abs(likeness))))[:MOST_PAIRED]

    def _compensated(self, temperature: Node, pressure: Node) -> Call:
        """The slope with which the pair, at one dead time and filter, best explains what other tags leave."""
        trees = {"\0temperature": temperature, "\0pressure": pressure}
        pair = [Calculation(name=name, formula=formula.as_text(tree)) for name, tree in trees.items()]
        known = all(tree in self.inputs.current.tags for tree in trees.values())
        names = [str(temperature), str(pressure)] if known else list(trees)
        table = self._plain if known else self._table(self.inputs.with_calculated(pair))
        reference = np.nanmedian(values_of(pressure, self.history.excerpt(formula.tags_of(pressure))))
        slope = _slope(table, names, [*formula.tags_of(temperature), *formula.tags_of(pressure)], self.view)
        if not np.isfinite([slope, reference]).all():
            raise InputError(
                f"The slope of pct({formula.as_text(temperature)}, {formula.as_text(pressure)}) cannot be "
                "fitted, since one of them stands still. Give it as a third argument."
            )
        return Call("pct", (temperature, pressure, float(f"{slope:.4g}"), float(f"{reference:.4g}")))

    @cached_property
    def _plain(self) -> Table:
        return self._table(self.inputs)

    def _table(self, inputs: Inputs) -> Table:
        def bank(deepest: int) -> list[Structure]:
            lags = sorted({0, deepest // 30, deepest // 10, deepest // 5, deepest // 3})
            filters = sorted({deepest // 30, deepest // 10, deepest // 4} - {0})
            delays = dead_times(self.history, self.samples, inputs, deepest) if deepest else {}
            return [Structure("", inputs.shaped(lags, filters) + inputs.shaped([0], delays=delays))]

        return Table(build_pool(self.history, self.samples, inputs, self.deepest, bank)[1], 0, self.view.log)


def _slope(table: Table, pair: list[str], sources: list[str], view: View) -> float:
    features, everything = table.term_features, np.arange(len(table.y))
    moments = Moments.of(table, everything, table.read_by(features), view)
    covariance, places = moments.within_grades, {feature: at for at, feature in enumerate(features)}
    others = [at for at, feature in enumerate(features) if feature.tag not in (*pair, *sources)]
    fits = []
    for feature in (feature for feature in features if feature.tag == pair[0]):
        both = [places[feature], places.get(feature.model_copy(update={"tag": pair[1]}), -1)]
        if both[1] < 0 or not moments.factors[both].all():
            continue
        # Two other terms may join, so that what they do is not put down to the pressure.
        rest, lifted = [*others, len(features)], covariance[np.ix_(both, both)] + 1e-9 * np.eye(2)
        left = covariance[np.ix_(rest, rest)] - covariance[np.ix_(rest, both)] @ np.linalg.solve(
            lifted, covariance[np.ix_(both, rest)]
        )
        joining = Subsets(left, 0.03, np.arange(len(others)), None).best(2)[-1:]
        used = both + [others[at] for own in joining for at in own]
        gains = np.linalg.solve(
            covariance[np.ix_(used, used)] + 1e-9 * np.eye(len(used)), covariance[-1, used]
        )
        slopes = gains[:2] * moments.factors[both]
        fits.append((float(gains @ covariance[-1, used]), -slopes[1] / slopes[0] if slopes[0] else np.nan))
    return float(max(fits, default=(0.0, np.nan))[1])


def _divides(flow: pd.Series) -> bool:
    values = numbers(flow.dropna())
    values = values[values > LEAST_DIVISOR * np.quantile(values, 0.75)] if len(values) else values
    # It may be shut for a tenth of the time, as in a stop.
    return len(values) > 0.9 * flow.count()
