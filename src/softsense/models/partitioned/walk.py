"""One partition's features at its sample times, a chunk at a time."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from softsense.data.archive.archive import Archive, Batch
from softsense.data.lab import Samples, paired_rows
from softsense.data.spans import in_ticks, ticks
from softsense.features.definition import FeatureSet
from softsense.features.lead_in import columns_of, stream_at
from softsense.features.stream import CHUNK_ROWS, FeatureRows, FeatureStream
from softsense.models.search.pool import MOST_FEATURES_MISSING
from softsense.models.sensor.blend.monitor import Monitor
from softsense.models.sensor.blend.solvers import Floats


class Chunk(NamedTuple):
    """Usable samples with their features, the count of the others by reason, and rows for a monitor."""

    samples: Samples
    X: Floats
    left_out: Counter[str]
    spaced: FeatureRows


@dataclass(frozen=True, eq=False)
class Walk:
    archive: Archive
    features: FeatureSet
    filler: Monitor | None

    def chunks(self, rows: range, spacing: int | None = None) -> Iterator[Chunk]:
        """With `spacing`, every so many rows of the history are built too, sampled or not."""
        stream = stream_at(self.archive, self.features, rows.start)
        for batch in self.archive.batches(rows, columns_of(self.features)):
            samples, paired, unpaired = self._paired(batch)
            spaced = np.arange(-batch.start % spacing, len(batch.history), spacing) if spacing else paired[:0]
            wanted = np.zeros(len(batch.history), np.bool_)
            wanted[paired] = wanted[spaced] = True
            places = np.cumsum(wanted) - 1
            paired, spaced = places[paired], places[spaced]
            for built in _built(stream, self.archive.blanked(batch.history), wanted):
                own = (paired >= 0) & (paired < len(built))
                usable, X, left_out = self._usable(_taken(built, paired[own]))
                left_out["no history at the sample time"], unpaired = unpaired, 0
                extra = _taken(built, spaced[(spaced >= 0) & (spaced < len(built))])
                yield Chunk(samples[own][usable], X, left_out, extra)
                paired, spaced = paired - len(built), spaced - len(built)

    def _paired(self, batch: Batch) -> tuple[Samples, np.ndarray, int]:
        reach = in_ticks(self.features.max_gap, self.features.step)
        rows = paired_rows(batch.samples, batch.history.index, reach)
        return batch.samples[rows >= 0], rows[rows >= 0], int((rows < 0).sum())

    def _usable(self, built: FeatureRows) -> tuple[np.ndarray, Floats, Counter[str]]:
        missing = np.isnan(built.values).mean(axis=1)
        complete = missing <= (0 if self.filler is None else MOST_FEATURES_MISSING)
        usable = complete & ~built.warmup
        X = built.values if usable.all() else built.values[usable]
        if self.filler is not None:
            X, _ = self.filler.rebuilt(X, np.zeros(X.shape[1]))
        reasons = {
            "too early in a run for the lags and filters": built.warmup & ~built.down,
            "the plant was down": built.down,
            "an input is missing": ~complete & ~built.warmup & ~built.down,
        }
        return usable, X, Counter({reason: int(rows.sum()) for reason, rows in reasons.items()})


def _built(stream: FeatureStream, history: pd.DataFrame, wanted: np.ndarray) -> Iterator[FeatureRows]:
    """`stream.chunks` for a frame that starts with the stream's tags. Looking hundreds of them up by name,
    in every batch, would take longer than building the features.
    """
    clock, run_tag = ticks(history.index), stream.features.run_tag
    values = history.to_numpy()[:, : len(stream.features.needed_tags)]
    labels = np.full(len(clock), np.nan) if run_tag is None else history[run_tag].to_numpy()
    for start in range(0, len(clock), CHUNK_ROWS):
        part = slice(start, start + CHUNK_ROWS)
        yield stream.advance(clock[part].copy(), values[part].copy(), labels[part].copy(), wanted[part])


def _taken(built: FeatureRows, places: np.ndarray) -> FeatureRows:
    return FeatureRows(built.clock[places], built.values[places], built.flags[places])
