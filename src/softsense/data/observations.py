"""A history with one target's lab results, which may be too many to hold at once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd

from softsense.data.cleaning.rules import Cleaning
from softsense.data.cleaning.targets import clean_samples
from softsense.data.history import History
from softsense.data.lab import Samples, joined, lab_samples
from softsense.data.spans import EARLIEST, LATEST, SpanLike, ticks

# Whether a value was filled in shows in the values on either side of it.
MARGIN_ROWS = 5000
MOST_SCORED = 200_000


@dataclass(frozen=True, eq=False)
class TargetColumn:
    """Results that stand in a history on disk. They are read and cleaned a stretch at a time.

    `lost` counts those that the history does not show, by reason. The first stretch accounts for them.
    """

    history: History
    target: str
    delay: SpanLike | None
    window: SpanLike | None
    rules: Cleaning | None
    lost: Mapping[str, int]

    def stretches(self, start: int, stop: int) -> Iterator[Samples]:
        """Those stretches that reach between these times."""
        history = self.history
        # Cleaning a stretch takes several copies of it.
        edges = (
            np.linspace(0, len(history), -(-len(history) // (history.longest // 4)) + 1).astype(int).tolist()
        )
        for first, end in pairwise(edges):
            times = history.time_of(first), history.time_of(end - 1) + 1
            if times[0] < stop and times[1] > start:
                rows = range(max(first - MARGIN_ROWS, 0), min(end + MARGIN_ROWS, len(history)))
                column = history.frame(rows, [self.target])[self.target]
                samples = lab_samples(column, history, self.delay, self.window)
                samples = samples if first else samples.also_lost(self.lost)
                own = slice(*samples.sampled.searchsorted(times))
                yield clean_samples(samples, history.ends, self.rules, own) if self.rules else samples[own]


@dataclass(frozen=True, eq=False)
class Observations:
    """Only the results that were in at `known_by` count."""

    history: History
    lab: Samples | TargetColumn
    known_by: int = LATEST
    units: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def without_results(cls, history: History) -> Self:
        return cls(history, Samples("", np.empty(0), np.empty(0, np.int64)))

    def until(self, time: int) -> Self:
        """What a fit just after this time could have known."""
        return replace(self, history=self.history.until(time), known_by=time + 1)

    def stretches(self, start: int = EARLIEST, stop: int = LATEST) -> Iterator[Samples]:
        """The samples in order, in as few parts as memory allows. All that are between the times come."""
        stop = min(stop, self.known_by)
        for samples in [self.lab] if isinstance(self.lab, Samples) else self.lab.stretches(start, stop):
            yield samples if self.known_by == LATEST else samples[samples.usable_from <= self.known_by]

    def count(self, until: int = LATEST) -> int:
        return sum(int(samples.sampled.searchsorted(until, side="right")) for samples in self.stretches())

    def taken(self, places: range) -> Samples:
        """The samples at these places in the order of time and their replicates, with all that was noted."""
        parts, passed, wanted = [], 0, np.array(places, np.intp)
        for samples in self.stretches():
            times = samples.sampled[wanted[(wanted >= passed) & (wanted < passed + len(samples))] - passed]
            parts.append(samples[np.isin(samples.sampled, times)])
            passed += len(samples)
        return joined(parts)

    def after(self, time: int) -> Samples:
        """The samples taken later, evenly thinned if they are too many to score or draw."""
        places = range(self.count(time), self.count())
        return self.taken(places[:: max(-(-len(places) // MOST_SCORED), 1)])

    def during(self, rows: range) -> Samples:
        """From the first of these rows until the next after them. The history's ends reach on outwards."""
        start = self.history.time_of(rows.start) if rows.start else EARLIEST
        stop = self.history.time_of(rows.stop) if rows.stop < len(self.history) else LATEST
        return joined([samples.between(start, stop) for samples in self.stretches(start, stop)])

    def batches(self, columns: Sequence[str], start: int = 0) -> Iterator[tuple[pd.DataFrame, Samples]]:
        """The rows from number `start` on, each batch with the samples taken since the batch before."""
        since = self.history.time_of(start) if start else EARLIEST
        stretches = self.stretches(since)
        waiting = next(stretches)
        for batch in self.history.batches(range(start, len(self.history)), columns):
            stop = int(ticks(batch.index[-1:]).max(initial=EARLIEST)) + 1
            parts = [waiting.between(since, stop)]
            while not (waiting.sampled[-1:] >= stop).any() and (later := next(stretches, None)) is not None:
                waiting = later
                parts.append(waiting.between(since, stop))
            yield batch, joined(parts)
            since = stop
