"""Which tags a fit may read, and at which lags."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from softsense.data.cleaning.guards import Guard
from softsense.data.cleaning.screening import Screening
from softsense.data.cleaning.states import States
from softsense.data.history import History
from softsense.data.lab import Samples
from softsense.data.spans import Span, length, ticks
from softsense.data.tags import find_tag, has_tag, numbers
from softsense.errors import InputError, some
from softsense.features.calculator import Calculation
from softsense.features.definition import Feature, FeatureSet, Grades, tag_features
from softsense.features.formula import Node, tags_of
from softsense.models.design import build_design
from softsense.models.options import FitOptions, TagShape
from softsense.models.search.bounds import Bounds

LEAST_SHARE_PRESENT = 0.7
LONGEST_HOLD_ROWS = 5
FEWEST_BATCHES = 3


@dataclass(frozen=True, eq=False)
class Inputs:
    """`current` has each usable tag's present value, under the fit's rules for gaps and runs.

    Where the runs are batches, `age` holds the feature that counts their steps.
    """

    current: FeatureSet
    manipulated: set[str]
    shapes: dict[str, TagShape]
    even: bool
    notes: list[str]
    states: States
    age: tuple[Feature, ...]
    guards: dict[str, Guard]
    grades: Grades | None = None
    bounds: Bounds | None = None

    def set_of(self, features: Iterable[Feature]) -> FeatureSet:
        rules = self.current.model_copy(update={"grades": self.grades})
        return rules.having(dict.fromkeys([*features, *self.age]))

    def with_calculated(self, made: Sequence[Calculation]) -> "Inputs":
        """One that reads a manipulated tag is manipulated too."""
        rules = self.current.model_copy(
            update={"calculated": (*self.current.calculated, *made), "guards": self.guards}
        )
        current = rules.having([*self.current.features, *(Feature(tag=one.name) for one in made)])
        moved = {one.name for one in made if self.manipulated.intersection(one.sources)}
        return replace(self, current=current, manipulated=self.manipulated | moved)

    def term(self, tag: str, lag: int, constant: int) -> Feature:
        """In rows."""
        return _feature(tag, self.span(max(lag, int(tag in self.manipulated))), self.span(constant))

    def span(self, rows: int) -> Span:
        """On an even grid lags are durations, so the sensor stays right on data with another step."""
        step = self.current.step
        return rows * step if rows and self.even else rows

    def shaped(
        self, lags: Sequence[int], filters: Sequence[int] = (), delays: Mapping[str, int] | None = None
    ) -> tuple[Feature, ...]:
        """Every tag at these lags and through these filters, in rows and after its own delay.

        A tag whose shape the user has fixed keeps that.
        """
        features: list[Feature] = []
        for tag in self.current.tags:
            if shape := self.shapes.get(tag):
                features += tag_features(tag, shape.lags, shape.filters, tag in self.manipulated)
                continue
            delay = (delays or {}).get(tag, 0)
            features += [self.term(tag, delay + lag, 0) for lag in lags]
            features += [self.term(tag, delay, constant) for constant in filters]
        return tuple(dict.fromkeys(features))


@lru_cache(10_000, typed=True)
def _feature(tag: str, lag: Span, constant: Span) -> Feature:
    # A search asks for the same thousands again and again, from spans that need no checking.
    return Feature.model_construct(tag=tag, lag=lag, filter=constant, kind="value")


def choose_inputs(
    history: History, samples: Samples, options: FitOptions, overall: Samples, formulas: Mapping[str, Node]
) -> Inputs:
    """`samples` are those of the search, which may be only the latest; `overall` are from all the time.

    The `formulas` are not among the inputs yet, but their tags have guards. If they are all that the user
    wants, those tags stand in for them.
    """

    def found(names: tuple[str, ...]) -> list[str]:
        return [find_tag(name, [*history.columns, *formulas], "the history") for name in names]

    run_tag = None if options.run_tag is None else find_tag(options.run_tag, history.columns, "the history")
    target = found((samples.target,)) if has_tag(samples.target, history.columns) else []
    barred = {*found(options.ignore), *target, run_tag, *formulas}
    sources = [tag for tree in formulas.values() for tag in tags_of(tree)]
    tags = [tag for tag in dict.fromkeys(found(options.inputs) or history.columns) if tag not in barred]
    if not tags and not sources:
        raise InputError(f"No tag is left to estimate {samples.target!r} from. Give a history with inputs.")
    step, read = history.step, list(dict.fromkeys([*tags, *sources]))
    others = [tag for tag in history.columns if tag not in barred]
    states = States.of(history, overall, read, others, options.clean)
    screening = Screening.of(history, read, states.rules, samples.target, states.unusual)
    current = FeatureSet(
        features=tuple(Feature(tag=tag) for tag in tags or read),
        step=step,
        max_gap=options.max_gap,
        max_hold=_useful_hold(history, read) if options.max_hold is None else options.max_hold,
        run_tag=run_tag,
        guards=screening.guards,
        shutdown=screening.shutdown,
    )
    current, notes = without_sparse_tags(current, history, samples)
    distances = np.diff(ticks(history.excerpt([]).index))
    even = isinstance(step, pd.Timedelta) and not (distances % length(step)).any()
    regular = even and len(distances) > 0 and np.mean(distances == length(step)) >= 0.9
    where = f"In an excerpt of {history.longest:,} rows: " if len(history) > history.longest else ""
    notes = [where + note for note in states.notes + screening.notes()] + notes
    shapes = dict(zip(found(tuple(options.shapes)), options.shapes.values(), strict=True))
    age: tuple[Feature, ...] = ()
    if run_tag is not None and options.method == "auto" and not options.continuous:
        labels = history.excerpt([run_tag])[run_tag].dropna()
        age = (Feature(tag=run_tag, kind="age"),) if labels.ne(labels.shift()).sum() >= FEWEST_BATCHES else ()
    return Inputs(
        current, set(found(options.manipulated)), shapes, bool(regular), notes, states, age, screening.guards
    )


def without_sparse_tags(
    current: FeatureSet, history: History, samples: Samples
) -> tuple[FeatureSet, list[str]]:
    """One mostly empty tag would otherwise cost every sample that lacks it."""
    present = np.isfinite(build_design(current, history, replace(samples, window=0), most_missing=1).X)
    present = present[present.any(axis=1)]
    if not len(present):
        return current, []
    share = present.mean(axis=0)
    enough = share >= min(LEAST_SHARE_PRESENT, share.max())
    sparse = [tag for tag, kept in zip(current.tags, enough, strict=True) if not kept]
    notes = [
        f"Not used, since missing at over {1 - LEAST_SHARE_PRESENT:.0%} of the samples: {some(sparse, 10)}."
    ]
    return current.having(f for f in current.features if f.tag not in sparse), notes if sparse else []


def _useful_hold(history: History, tags: list[str]) -> int:
    """For how many rows a tag's last value is still a fair guess. After that the other tags know better."""
    recent = numbers(history.frame(range(len(history))[-5000:], tags))
    if len(recent) <= 2 * LONGEST_HOLD_ROWS or np.isnan(recent).mean(axis=0).max() > 0.05:
        return LONGEST_HOLD_ROWS  # Holes are the rule here: some tags are not logged on every row.
    spread = np.nanvar(recent, axis=0)
    moving = recent[:, spread > 0] / np.sqrt(spread[spread > 0])
    for rows in range(1, LONGEST_HOLD_ROWS + 1):
        if moving.size and np.median(np.nanvar(moving[rows:] - moving[:-rows], axis=0)) > 0.1:
            return rows - 1
    return LONGEST_HOLD_ROWS
