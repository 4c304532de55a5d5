"""Bringing a feature stream to the middle of a history without running it from the start."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from softsense.data.archive.archive import Archive, LongTable
from softsense.data.cleaning.guards import LONGEST_SPIKE_ROWS, Guard
from softsense.data.spans import in_ticks, length, ticks
from softsense.features.definition import FeatureSet
from softsense.features.stream import FeatureStream

# After so many time constants, less than a float's last digit is left of a filter's start.
FORGETTING_CONSTANTS = 37
SPIKE_MEMORY = 2 * (LONGEST_SPIKE_ROWS + 1)


def columns_of(features: FeatureSet) -> list[str]:
    return list(dict.fromkeys([*features.needed_tags, *filter(None, [features.run_tag])]))


def stream_at(archive: Archive, features: FeatureSet, start: int) -> FeatureStream:
    """A stream that is ready for the row `start`.

    Lags, holds and filters forget with time, so a stretch of rows restores them. Guards, shutdown conditions
    and the run tag remember a tag's last values however old they are, so those are fetched first.
    """
    stream = FeatureStream(features)
    for history in _lead_in(archive, features, start) if start else ():
        for _ in stream.chunks(archive.blanked(history), np.zeros(len(history), np.bool_)):
            pass
    return stream


def _lead_in(archive: Archive, features: FeatureSet, start: int) -> Iterator[pd.DataFrame]:
    first = _first_row_in_reach(archive.table, features, start)
    if first:
        yield _last_values(archive, features, first)
    yield from archive.table.read(range(first, start), columns_of(features), archive.batch_rows)


def _first_row_in_reach(table: LongTable, features: FeatureSet, start: int) -> int:
    """Far enough back both in rows and in time, since the rows may be unevenly spaced."""

    def time_of(row: int) -> int:
        return int(ticks(next(table.read(range(row, row + 1), [], 1)).index)[0])

    step = features.step
    slowest = max(in_ticks(feature.filter, step) for feature in features.features)
    reach = features.reach + FORGETTING_CONSTANTS * slowest + in_ticks(features.max_hold, step)
    rows, earliest = reach // length(step) + SPIKE_MEMORY, time_of(start) - reach
    while rows < start and time_of(start - rows + SPIKE_MEMORY // 2) > earliest:
        rows *= 2
    return max(start - rows, 0)


def _last_values(archive: Archive, features: FeatureSet, stop: int) -> pd.DataFrame:
    """Each tag's last sound values before the row `stop`. Only tags that lack some are read further back."""
    guards = {tag: features.guards.get(tag, Guard()) for tag in columns_of(features)}
    lacking = {tag: 2 * (guard.frozen_rows or 0) + SPIKE_MEMORY for tag, guard in guards.items()}
    found: list[pd.DataFrame] = []
    rows = 2 * max(lacking.values())
    while stop and lacking:
        window = range(max(stop - rows, 0), stop)
        # A window is read forwards, and kept only as far as it holds last values.
        kept: list[pd.DataFrame] = []
        for history in archive.table.read(window, list(lacking), archive.batch_rows):
            last, counts = _newest(pd.concat([*kept, archive.blanked(history)]), lacking, guards)
            kept = [last]
        found = kept + found
        lacking = {tag: count - counts[tag] for tag, count in lacking.items() if count > counts[tag]}
        stop, rows = window.start, 8 * rows
    return pd.concat(found).reindex(columns=list(guards))


def _newest(
    history: pd.DataFrame, most: dict[str, int], guards: dict[str, Guard]
) -> tuple[pd.DataFrame, dict[str, int]]:
    """The last so many values in range of each tag, with the others blank, and how many there are."""
    low, high = np.array([(guards[tag].low, guards[tag].high) for tag in most], np.float64).T
    values = history.to_numpy()
    sound = np.isfinite(values) & ~(values < low) & ~(values > high)
    sound &= sound[::-1].cumsum(axis=0)[::-1] <= np.array(list(most.values()))
    return history.where(sound)[sound.any(axis=1)], dict(zip(most, sound.sum(axis=0).tolist(), strict=True))
