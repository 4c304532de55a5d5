"""Features from anywhere in a history, without running through it from the start."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from softsense.arrays import Mask
from softsense.data.cleaning.guards import LONGEST_SPIKE_ROWS, Guard
from softsense.data.cleaning.screening import is_down
from softsense.data.history import History
from softsense.data.spans import in_ticks, length
from softsense.data.tags import find_tag, has_tag, numbers
from softsense.features.calculator import values_of
from softsense.features.definition import FeatureSet
from softsense.features.stream import FeatureRows, FeatureStream
from softsense.parallel import Result

# After 37 time constants, less than a float's last digit is left of a filter's start. The rest are for
# that digit to be rounded away.
FORGETTING_CONSTANTS = 60
SPIKE_MEMORY = 2 * (LONGEST_SPIKE_ROWS + 1)


def columns_of(features: FeatureSet, history: History) -> list[str]:
    known, tags = history.columns, features.needed_tags
    if features.run_tag is not None and has_tag(features.run_tag, known):
        tags.append(features.run_tag)
    return list(dict.fromkeys(find_tag(tag, known, "the history") for tag in tags))


def by_tag(
    history: History, features: FeatureSet, task: Callable[[pd.Series], Result], tags: Sequence[str]
) -> dict[str, Result]:
    """As `History.by_tag`, for calculated tags too."""
    made = features.calculations
    found = history.by_tag(task, [tag for tag in tags if tag not in made])
    for tag in (tag for tag in tags if tag in made):
        sources = history.excerpt(made[tag].sources)
        found[tag] = task(pd.Series(values_of(made[tag].tree, sources), sources.index, name=tag))
    return {tag: found[tag] for tag in tags}


def walk(history: History, features: FeatureSet, rows: range, wanted: Mask) -> Iterator[FeatureRows]:
    """The features of the wanted ones among these rows, a chunk at a time."""
    stream, passed = stream_at(history, features, rows.start), 0
    for batch in history.batches(rows, columns_of(features, history)):
        yield from stream.chunks(batch, wanted[passed : passed + len(batch)])
        passed += len(batch)


def stream_at(history: History, features: FeatureSet, start: int) -> FeatureStream:
    """A stream that is ready for the row `start`.

    Lags, holds and filters forget with time, so a stretch of rows restores them. Guards, shutdown conditions
    and the run tag remember a tag's last values however old they are, so those are fetched first.
    """
    stream = FeatureStream(features)
    for batch in _lead_in(history, features, start) if start else ():
        for _ in stream.chunks(batch, np.zeros(len(batch), np.bool_)):
            pass
    return stream


def _lead_in(history: History, features: FeatureSet, start: int) -> Iterator[pd.DataFrame]:
    first = _first_row_in_reach(history, features, start)
    if features.batches:
        first = min(first, _before_the_batch(history, str(features.run_tag), start))
    if first:
        yield _last_values(history, features, first)
    yield from history.batches(range(first, start), columns_of(features, history))


def _first_row_in_reach(history: History, features: FeatureSet, start: int) -> int:
    """Far enough back both in rows and in time, since the rows may be unevenly spaced."""
    step = features.step
    slowest = max(in_ticks(feature.filter, step) for feature in features.features)
    reach = features.reach + FORGETTING_CONSTANTS * slowest + 2 * in_ticks(features.max_hold, step)
    rows, earliest = reach // length(step) + SPIKE_MEMORY, history.time_of(start) - reach
    while rows < start and history.time_of(start - rows + SPIKE_MEMORY // 2) > earliest:
        rows *= 2
    return max(start - rows, 0)


def _before_the_batch(history: History, run_tag: str, start: int) -> int:
    """A row of an earlier batch than that of the row before `start`, or else the first."""
    if not has_tag(run_tag, history.columns):
        return 0
    tag, rows = find_tag(run_tag, history.columns), SPIKE_MEMORY
    while rows < start and history.frame(range(start - rows, start), [tag])[tag].nunique() < 2:
        rows *= 4
    return max(start - rows, 0)


def _last_values(history: History, features: FeatureSet, stop: int) -> pd.DataFrame:
    """Each tag's last sound values before the row `stop`. Only tags that lack some are read further back."""
    guards = {tag: features.guards.get(tag, Guard()) for tag in columns_of(features, history)}
    lacking = {tag: 2 * (guard.frozen_rows or 0) + SPIKE_MEMORY for tag, guard in guards.items()}
    signs = list({condition.tag for condition in features.shutdown})
    found: list[pd.DataFrame] = []
    rows = 2 * max(lacking.values())
    while stop and lacking:
        window = range(max(stop - rows, 0), stop)
        # A window is read forwards, and kept only as far as it holds last values.
        kept: list[pd.DataFrame] = []
        for batch in history.batches(window, list({*lacking, *signs})):
            # Guards see nothing of a shutdown, so their last values are from before it.
            running = batch.mask(pd.Series(is_down(batch, features.shutdown), batch.index), axis=0)
            running[signs] = batch[signs]
            last, counts = _newest(pd.concat([*kept, running[list(lacking)]]), lacking, guards)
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
    values = numbers(history)
    sound = np.isfinite(values) & ~(values < low) & ~(values > high)
    sound &= sound[::-1].cumsum(axis=0)[::-1] <= np.array(list(most.values()))
    return history.where(sound)[sound.any(axis=1)], dict(zip(most, sound.sum(axis=0).tolist(), strict=True))
