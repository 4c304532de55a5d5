"""The third pass: what cross-products cannot tell.

An interval and a bias update need single errors in their order, and a monitor's limits need single rows.
A bounded number of each is collected.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from softsense.data.archive.archive import Each, joined
from softsense.data.lab import Samples, Ticks
from softsense.models.partitioned.blocks import block_of
from softsense.models.partitioned.survey import Survey
from softsense.models.partitioned.walk import Walk
from softsense.models.search.assembly import MONITOR_ROWS
from softsense.models.search.pool import MOST_FEATURES_MISSING, MOST_SAMPLES
from softsense.models.sensor.blend.members import Fixed
from softsense.models.sensor.blend.solvers import Floats


@dataclass(frozen=True, eq=False)
class Trial:
    """`members` has the models to try on each tested block.

    Of a block's results, those that are in by its time in `until` count, and of them one in `every`.
    """

    members: dict[int, list[Fixed]]
    edges: Ticks
    until: Ticks
    every: int

    @classmethod
    def of(cls, members: dict[int, list[Fixed]], edges: Ticks, survey: Survey, feedback: bool) -> "Trial":
        """Feedback needs samples that follow each other; without it, all periods should count."""
        until = np.full(len(edges) + 1, np.iinfo(np.int64).max)
        if not feedback or survey.count <= MOST_SAMPLES:
            return cls(members, edges, until, -(-survey.count // MOST_SAMPLES))
        until = survey.arrival(np.append(0, survey.arrived(edges)) + MOST_SAMPLES / len(until))
        return cls(members, edges, until, 1)


@dataclass(frozen=True, eq=False)
class Evidence:
    """`errors` has a row for each sample, blank if its block is not tested, and a column for each model.

    `rows` are features from all over the history, at the times in `clock`.
    """

    samples: Samples
    errors: Floats
    clock: Ticks
    rows: Floats

    @classmethod
    def of(cls, walk: Walk, trial: Trial, each: Each) -> "Evidence":
        return _merged(each(partial(_collect, walk, trial), walk.archive.partitions, "Validating"))


def _collect(walk: Walk, trial: Trial, rows: range) -> Evidence:
    parts, seen, models = [], 0, len(next(iter(trial.members.values())))
    for samples, X, _, spaced in walk.chunks(rows, spacing=-(-len(walk.archive.table) // MONITOR_ROWS)):
        blocks = block_of(samples, trial.edges)
        kept = ((seen + np.arange(len(X))) % trial.every == 0) & (samples.usable_from <= trial.until[blocks])
        seen += len(X)
        samples, X, blocks = samples[kept], X[kept], blocks[kept]
        errors = np.full((len(X), models), np.nan)
        for block in trial.members.keys() & set(blocks.tolist()):
            own = blocks == block
            estimates = np.column_stack([member.estimate(X[own]) for member in trial.members[block]])
            errors[own] = samples.values[own, None] - estimates
        sound = ~spaced.warmup & (np.isnan(spaced.values).mean(axis=1) <= MOST_FEATURES_MISSING)
        parts.append(Evidence(samples, errors, spaced.clock[sound], spaced.values[sound]))
    return _merged(parts)


def _merged(parts: Sequence[Evidence]) -> Evidence:
    arrays = (np.concatenate([getattr(part, name) for part in parts]) for name in ("errors", "clock", "rows"))
    return Evidence(joined([part.samples for part in parts]), *arrays)
