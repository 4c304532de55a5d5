"""Columns that hold other results of the target's own samples, and so come as late as it does."""

from collections.abc import Sequence
from enum import IntEnum
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Mask, Rows, Ticks
from softsense.data.cleaning.cadence import find_step, off_the_curve
from softsense.data.cleaning.filled import find_filling
from softsense.data.lab import paired_rows
from softsense.data.observations import Observations
from softsense.data.spans import length, ticks
from softsense.data.tags import find_tag, has_tag, numbers
from softsense.errors import some
from softsense.models.options import FitOptions

MOST_SAMPLES, FEWEST_SAMPLES = 100_000, 8
# A twin may have a few results more. With up to so many times more, it may as well be a slow instrument.
MOST_IF_SURE, MOST_IF_LIKELY = 1.25, 4
# How far off the curve through its values at the samples a twin is. Rounding and shifted stamps add to it.
OFF_IF_SURE, OFF_IF_LIKELY = 0.45, 0.7
LEAST_RELATED = 0.3


class Twins(NamedTuple):
    tags: list[str]
    notes: list[str]


class _Likeness(IntEnum):
    """A `CLEAR` twin is left out unless most tags are like it, and an `EXACT` one unless all are."""

    NONE, STANDS_WITH_IT, LIKELY, CLEAR, EXACT = range(5)


def find_twins(observations: Observations, options: FitOptions, sources: Sequence[str] = ()) -> Twins:
    """Among the inputs, and the `sources` of calculated ones."""
    history = observations.history
    samples = observations.taken(range(min(observations.count(), MOST_SAMPLES)))
    instant = [find_tag(tag, history.columns, "the history") for tag in options.instant]
    barred = [samples.target, *options.ignore, *instant, *filter(None, [options.run_tag])]
    tags = [
        tag for tag in history.columns if not has_tag(tag, barred) and has_tag(tag, options.inputs or [tag])
    ]
    tags += [tag for tag in dict.fromkeys(sources) if tag not in (*tags, *instant, *history.states)]
    rows = paired_rows(samples, history.excerpt([]).index, length(history.step))
    samples, rows = samples[rows >= 0], rows[rows >= 0]
    if len(rows) < FEWEST_SAMPLES:
        return Twins([], [])
    real = np.unique(rows[_real(samples.sampled, samples.values)])
    found = history.by_tag(partial(_likeness, rows, samples.values, real), tags)
    alike = [tag for tag in tags if found[tag] >= _Likeness.LIKELY]
    # What holds for most tags is the way of the logger.
    least = _Likeness.CLEAR if len(alike) <= len(tags) / 2 else _Likeness.EXACT
    twins = [tag for tag in alike if found[tag] >= least] if len(alike) < len(tags) or instant else []
    standing = [tag for tag in tags if found[tag] == _Likeness.STANDS_WITH_IT]
    doubted = [tag for tag in alike if tag not in twins] + (
        standing if len(standing) <= len(tags) / 2 else []
    )
    notes = []
    if twins:
        notes.append(
            f"Not used, since new just when {samples.target!r} is sampled, and so taken for lab results "
            f"that come as late: {some(twins, 10)}. --instant TAG keeps one that is known at once."
        )
    if doubted:
        notes.append(
            f"These are sampled, held or interpolated in step with {samples.target!r}: {some(doubted, 10)}. "
            "If they are lab results too, they come as late, and the scores flatter. --ignore TAG leaves "
            "one out."
        )
    return Twins(twins, notes)


def _likeness(rows: Rows, values: Floats, real: Rows, tag: pd.Series) -> _Likeness:
    """The target has `values` in `rows`, and of those the `real` ones were not filled in."""
    own = numbers(tag)
    present = np.flatnonzero(np.isfinite(own))
    news = present[_real(ticks(tag.index)[present], own[present])]
    news = news[(news >= rows[0] - 1) & (news <= rows[-1] + 1)]
    results = len(news) / len(real)
    step = find_step(news, real) if len(real) >= FEWEST_SAMPLES and results <= MOST_IF_LIKELY else None
    if step and step.exact and results <= MOST_IF_SURE:
        return _Likeness.EXACT
    off = off_the_curve(own, real)
    blank_between = len(present) <= 2 * len(news)
    if (
        off <= OFF_IF_SURE
        or (step and step.near and results <= MOST_IF_SURE)
        or (step and step.exact and blank_between)
    ):
        return _Likeness.CLEAR
    latest = own[present[np.maximum(present.searchsorted(rows, side="right") - 1, 0)]] if step else own[rows]
    if (step and step.exact) or ((step or off <= OFF_IF_LIKELY) and _related(latest, values)):
        return _Likeness.LIKELY
    standing = _stands_with(own[rows], values) and _related(own[rows], values)
    return _Likeness.STANDS_WITH_IT if standing else _Likeness.NONE


def _real(clock: Ticks, values: Floats) -> Mask:
    filling = find_filling(clock, values)
    return filling.real if filling else np.ones(len(values), np.bool_)


def _stands_with(tag: Floats, target: Floats) -> bool:
    """Whether it repeats, or runs straight, just where the target does."""
    own, other = (np.abs(np.diff(values, 2)) <= 1e-7 * np.abs(values[2:]) for values in (tag, target))
    own, other = own | (np.diff(tag)[1:] == 0), other | (np.diff(target)[1:] == 0)
    together = (own & other).sum()
    return bool(together >= 0.8 * (own | other).sum() > 0 and (~own & ~other).sum() >= FEWEST_SAMPLES)


def _related(tag: Floats, target: Floats) -> bool:
    """Whether it is like the target enough to flatter."""
    ranks = pd.DataFrame({"tag": tag, "target": target}).corr("spearman")
    return bool(abs(ranks.to_numpy()[0, 1]) >= LEAST_RELATED)
