"""The features to compare, and their guards, settled on an excerpt of the history."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from softsense.data.archive.archive import Archive, joined
from softsense.data.cleaning.rules import Cleaning
from softsense.data.cleaning.targets import clean_samples
from softsense.data.lab import Samples
from softsense.data.spans import in_ticks, length, ticks
from softsense.features.definition import FeatureSet
from softsense.features.stream import feature_rows
from softsense.models.options import FitOptions
from softsense.models.partitioned.survey import Survey
from softsense.models.search.assembly import MONITOR_ROWS
from softsense.models.search.inputs import choose_inputs
from softsense.models.search.pool import MOST_FEATURES_MISSING, MOST_SAMPLES_LOST
from softsense.models.search.structures import LADDER, MOST_FEATURES, Structure, lag_structures
from softsense.models.sensor.blend.monitor import Monitor

STRETCHES = 8
# Every block's cross-products grow with the square of this, and so does the work for each sample.
USUAL_FEATURES = 600
MOST_SHARE_DROPPED = 0.05


@dataclass(frozen=True, eq=False)
class Excerpt:
    """A few unbroken stretches, spread evenly over a history. `cuts` are the rows that follow a skip."""

    history: pd.DataFrame
    samples: Samples
    cuts: list[int]

    @classmethod
    def of(cls, archive: Archive, survey: Survey, until: int) -> Self:
        size, last = archive.batch_rows, int(survey.batch_times.searchsorted(until, side="right")) - 1
        starts = (size * np.unique(np.linspace(0, last, STRETCHES).astype(int))).tolist()
        batches = [
            next(archive.batches(range(start, start + size), archive.table.columns)) for start in starts
        ]
        history = pd.concat([batch.history for batch in batches])
        history = history.iloc[: ticks(history.index).searchsorted(until, side="right")]
        cuts = [at * size for at, skip in enumerate(np.diff(starts, prepend=0) > size) if skip]
        return cls(history, joined([batch.samples for batch in batches]), [0, *cuts])


@dataclass(frozen=True, eq=False)
class Pool:
    """Every structure is a part of `features`. `filler` rebuilds missing ones, if that is needed often."""

    features: FeatureSet
    structures: list[Structure]
    filler: Monitor | None
    notes: list[str]

    @classmethod
    def of(cls, archive: Archive, excerpt: Excerpt, options: FitOptions) -> Self:
        history = excerpt.history
        # An excerpt may hold few samples, so its own rows show which tags are mostly there.
        rows = np.arange(0, len(history), -(-len(history) // MONITOR_ROWS))
        stand_ins = replace(excerpt.samples, values=np.zeros(len(rows)), sampled=ticks(history.index)[rows])
        inputs = choose_inputs(history, replace(stand_ins, known=None), options)
        # A lab file has been checked whole for values that were filled in.
        filled = (
            clean_samples(excerpt.samples, history.index, Cleaning()).notes if archive.lab is None else ()
        )
        notes = [f"In an excerpt of {len(history):,} rows: {note}" for note in (*inputs.notes, *filled)]
        history = archive.blanked(history)
        deepest = _deepest_lag(archive, replace(excerpt, history=history), inputs.current, options)
        current, *lagged = lag_structures(inputs, deepest, USUAL_FEATURES)
        structures = [current, *(found for found in lagged if len(found.features) <= MOST_FEATURES)]
        if len(structures) <= deepest and len(current.features) * (len(structures) + 1) > USUAL_FEATURES:
            notes.append(
                f"So many tags left room to try only {', '.join(found.name for found in structures)}. "
                "For closer lags, lower --max-lag, or choose fewer tags with --input or --ignore."
            )
        features = inputs.current.having(dict.fromkeys(f for found in structures for f in found.features))
        return cls(features, structures, _filler(features, history, rows), notes)


def _deepest_lag(archive: Archive, excerpt: Excerpt, current: FeatureSet, options: FitOptions) -> int:
    """In rows: as deep as asked for, unless warming up after each start would then cost many samples."""
    if options.method == "static-pls":
        return 0
    deepest = min(LADDER[-1], len(archive.table) // 20)
    if options.max_lag is not None:
        deepest = in_ticks(options.max_lag, current.step) // length(current.step)
    rows = np.arange(len(excerpt.history))
    built = feature_rows(current.having(current.features[:1]), excerpt.history, rows)
    starts = np.maximum.accumulate(np.where(built.starts_run, rows, 0))
    ages = np.where(np.isin(starts, excerpt.cuts), deepest, rows - starts)[~built.down]
    return min(deepest, int(np.quantile(ages, MOST_SAMPLES_LOST))) if len(ages) else deepest


def _filler(features: FeatureSet, history: pd.DataFrame, rows: np.ndarray) -> Monitor | None:
    built = feature_rows(features, history, rows)
    values = built.values[~built.warmup & (np.isnan(built.values).mean(axis=1) <= MOST_FEATURES_MISSING)]
    holes = np.isnan(values)
    if holes.all(axis=0).any() or holes.any(axis=1).mean() <= MOST_SHARE_DROPPED:
        return None
    return Monitor.fit(values, [feature.tag for feature in features.features])
