"""Columns that hold other results of the target's own samples, and so come as late as it does."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Mask, Rows, Ticks
from softsense.data.cleaning.filled import find_filling
from softsense.data.lab import paired_rows
from softsense.data.observations import Observations
from softsense.data.spans import length, ticks
from softsense.data.tags import find_tag, has_tag, numbers
from softsense.errors import some
from softsense.models.options import FitOptions

MOST_SAMPLES, FEWEST_SAMPLES = 100_000, 8
# A twin is new at half of the samples at least, and far less often between them.
LEAST_SHARED, MOST_BETWEEN = 0.5, 1 / 3
# It may have a few results more. With up to so many times more, it may as well be a slow instrument.
MOST_IF_SURE, MOST_IF_LIKELY = 1.25, 4
LEAST_RELATED = 0.3


class Twins(NamedTuple):
    tags: list[str]
    notes: list[str]


class _Likeness(NamedTuple):
    """`results` is a tag's new values for each of the target's, if they come at its samples; or else None."""

    results: float | None
    blank_between: bool
    stands_with_it: bool


def find_twins(observations: Observations, options: FitOptions) -> Twins:
    history = observations.history
    samples = observations.taken(range(min(observations.count(), MOST_SAMPLES)))
    instant = [find_tag(tag, history.columns, "the history") for tag in options.instant]
    barred = [samples.target, *options.ignore, *instant, *filter(None, [options.run_tag])]
    tags = [
        tag for tag in history.columns if not has_tag(tag, barred) and has_tag(tag, options.inputs or [tag])
    ]
    rows = paired_rows(samples, history.excerpt([]).index, length(history.step))
    samples, rows = samples[rows >= 0], rows[rows >= 0]
    if len(rows) < FEWEST_SAMPLES:
        return Twins([], [])
    real = np.unique(rows[_real(samples.sampled, samples.values)])
    found = history.by_tag(partial(_likeness, rows, samples.values, real), tags)
    alike = {tag: own for tag, own in found.items() if own.results is not None}
    # What holds for most tags is the way of the logger.
    few = len(alike) <= len(tags) / 2
    twins = [
        tag for tag, own in alike.items() if (own.results or 0) <= MOST_IF_SURE or (few and own.blank_between)
    ]
    twins = twins if len(alike) < len(tags) or instant else []
    standing = [tag for tag, own in found.items() if own.stands_with_it]
    doubted = [
        tag
        for tag in dict.fromkeys([*alike, *(standing if len(standing) <= len(tags) / 2 else [])])
        if tag not in twins
    ]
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
    # A reader may put a sample between two rows into either.
    shared = max(int(np.isin(real + offset, news).sum()) for offset in (-1, 0, 1))
    between = rows[-1] - rows[0] + 1 - len(real)
    in_step = (
        len(real) >= FEWEST_SAMPLES
        and between >= len(real) / 2
        and shared >= LEAST_SHARED * len(real)
        and (len(news) - shared) / between <= MOST_BETWEEN * shared / len(real)
        and len(news) <= MOST_IF_LIKELY * len(real)
    )
    return _Likeness(
        len(news) / len(real) if in_step else None,
        len(present) <= 2 * len(news),
        _stands_with(own[rows], values),
    )


def _real(clock: Ticks, values: Floats) -> Mask:
    filling = find_filling(clock, values)
    return filling.real if filling else np.ones(len(values), np.bool_)


def _stands_with(tag: Floats, target: Floats) -> bool:
    """Whether it repeats, or runs straight, just where the target does; and is like it enough to flatter."""
    own, other = (np.abs(np.diff(values, 2)) <= 1e-7 * np.abs(values[2:]) for values in (tag, target))
    own, other = own | (np.diff(tag)[1:] == 0), other | (np.diff(target)[1:] == 0)
    together = (own & other).sum()
    beyond_chance = together >= 0.8 * (own | other).sum() > 0 and (~own & ~other).sum() >= FEWEST_SAMPLES
    return bool(beyond_chance and abs(pd.Series(tag).corr(pd.Series(target), "spearman")) >= LEAST_RELATED)
