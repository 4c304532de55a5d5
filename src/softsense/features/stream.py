"""Features from rows as they come, in bounded memory. Nothing here can see a later row."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from softsense.arrays import Floats, Ints, Mask, Rows
from softsense.data.cleaning.guards import Guard, blank_memory, pack_guards
from softsense.data.history import check_rising
from softsense.data.spans import Span, in_ticks, length, ticks
from softsense.data.tags import find_tag, has_tag, numbers
from softsense.errors import InputError
from softsense.features import kernel
from softsense.features.calculator import compiled
from softsense.features.definition import FeatureSet
from softsense.features.kernel import RUN_ROW, USED

CHUNK_ROWS = 4096
_BY_ROW = ("clock", "trace", "bridged")


@dataclass(slots=True)
class FeatureRows:
    """Features by row. One that cannot be known is NaN. `stood_in` marks those that are bridged."""

    clock: Ints
    values: Floats
    stood_in: Mask
    flags: Ints

    def __len__(self) -> int:
        return len(self.clock)

    def __getitem__(self, part: slice | Rows) -> "FeatureRows":
        return FeatureRows(self.clock[part], self.values[part], self.stood_in[part], self.flags[part])

    @property
    def starts_run(self) -> Mask:
        return (self.flags & kernel.NEW_RUN).astype(np.bool_)

    @property
    def warmup(self) -> Mask:
        """The run is younger than a lag or a filter needs; its first values stand in for earlier ones."""
        return (self.flags & kernel.WARMUP).astype(np.bool_)

    @property
    def down(self) -> Mask:
        return (self.flags & kernel.DOWN).astype(np.bool_)

    @property
    def between(self) -> Mask:
        """The rows are finer than at the fit, and this is not the first of its step."""
        return (self.flags & kernel.BETWEEN).astype(np.bool_)

    @property
    def bridged(self) -> Mask:
        """A missing value was replaced by an earlier one, or a filter is settling after a hole."""
        return (self.flags & kernel.BRIDGED).astype(np.bool_)


class FeatureStream:
    def __init__(self, features: FeatureSet) -> None:
        self.features = features
        self._plan = _plan(features)
        tags, channels = len(features.needed_tags), len(self._plan.channels)
        self._state = kernel.State(
            cursor=np.zeros(3, np.int64),
            run_label=np.full(1, np.nan),
            guard_memory=blank_memory(tags),
            down=np.zeros(len(features.shutdown), np.bool_),
            held=np.full(tags + len(features.calculations), np.nan),
            held_at=np.zeros(tags + len(features.calculations), np.int64),
            filter_age=np.zeros(channels, np.int64),
            clock=np.zeros(0, np.int64),
            trace=np.zeros((0, channels)),
            bridged=np.zeros((0, channels), np.bool_),
        )

    @property
    def last_tick(self) -> int | None:
        used = self._state.cursor[USED]
        return int(self._state.clock[used - 1]) if used else None

    def advance(self, clock: Ints, values: Floats, labels: Floats, wanted: Mask | None = None) -> FeatureRows:
        """Take in rows of the set's tags and run labels; return the features of the wanted ones."""
        slots = np.arange(len(clock)) if wanted is None else np.where(wanted, np.cumsum(wanted) - 1, -1)
        kept = clock if wanted is None else clock[wanted]
        shape = len(kept), len(self._plan.features)
        rows = FeatureRows(kept, np.empty(shape), np.empty(shape, np.bool_), np.empty_like(kept))
        if self._state.cursor[USED] + len(clock) > len(self._state.clock):
            self._forget(room=max(len(clock), 256))
        kernel.advance(
            self._plan, self._state, clock, values, labels, slots, rows.values, rows.stood_in, rows.flags
        )
        return rows

    def chunks(self, history: pd.DataFrame, wanted: Mask | None = None) -> Iterator[FeatureRows]:
        """Run a table through the stream, a few thousand rows at a time."""
        clock = self._checked_clock(history.index)
        known = list(history.columns)
        tags = history[[find_tag(tag, known, "the history") for tag in self.features.needed_tags]]
        labels = _run_labels(history, self.features.run_tag)
        for start in range(0, max(len(clock), 1), CHUNK_ROWS):
            part = slice(start, start + CHUNK_ROWS)
            values = np.array(numbers(tags.iloc[part]), order="C")
            chosen = None if wanted is None else wanted[part]
            yield self.advance(clock[part].copy(), values, labels[part].copy(), chosen)

    def snapshot(self) -> dict[str, NDArray[Any]]:
        self._forget(room=0)
        return {name: array.copy() for name, array in self._state._asdict().items()}

    def restore(self, snapshot: Mapping[str, NDArray[Any]]) -> None:
        state = kernel.State(**{name: np.array(snapshot[name]) for name in kernel.State._fields})
        rows = int(state.cursor[USED])
        for name, blank in self._state._asdict().items():
            shape = (rows, *blank.shape[1:]) if name in _BY_ROW else blank.shape
            # Compiled code does not check bounds.
            if (getattr(state, name).shape, getattr(state, name).dtype) != (shape, blank.dtype):
                raise ValueError(f"the stored {name} does not fit the features")
        self._state = state

    def _forget(self, room: int) -> None:
        """Drop the rows that no lag can reach any more, and make room for new ones."""
        state = self._state
        used = int(state.cursor[USED])
        sources = np.zeros(len(self._plan.lags), np.int64)
        oldest = 0
        if used:
            kernel.locate(self._plan, state, sources)
            # One row more tells which is nearest to a later lag, and how long the last gap was.
            oldest = max(min(int(sources.min()), kernel.rows_back(state, 1, self._plan.step)) - 1, 0)
        kept = {}
        for name in _BY_ROW:
            array = getattr(state, name)
            kept[name] = np.zeros((used - oldest + room, *array.shape[1:]), array.dtype)
            kept[name][: used - oldest] = array[oldest:used]
        state.cursor[[USED, RUN_ROW]] -= oldest
        self._state = state._replace(**kept)

    def _checked_clock(self, index: pd.Index) -> Ints:
        if isinstance(index, pd.DatetimeIndex) != self.features.timed:
            had, has = ("had", "has none") if self.features.timed else ("had no", "has")
            raise InputError(
                f"The sensor's fitting data {had} times, and this history {has}. Give data of that form."
            )
        check_rising(index)
        return ticks(index)


def feature_rows(features: FeatureSet, history: pd.DataFrame, rows: Rows) -> FeatureRows:
    """The features of the given rows only, in the order given; the whole lagged matrix is never built."""
    wanted = np.zeros(len(history), np.bool_)
    wanted[rows] = True
    order = (np.cumsum(wanted) - 1)[rows]
    parts = list(FeatureStream(features).chunks(history, wanted))
    whole = FeatureRows(
        *(np.concatenate([getattr(p, name) for p in parts]) for name in FeatureRows.__slots__)
    )
    return whole[order]


def build_features(features: FeatureSet, history: pd.DataFrame) -> pd.DataFrame:
    """A labelled table of every row's features, blank while a run warms up.

    Args:
        features: What to build.
        history: The tags, indexed by time or row number.

    Example:
        >>> import pandas as pd
        >>> from softsense.features import FeatureSet, build_features, tag_features
        >>> features = FeatureSet(features=tag_features("flow", lags=[0, 1]))
        >>> build_features(features, pd.DataFrame({"flow": [1.0, 2.0, 4.0]}))
           flow  flow@-1
        0   NaN      NaN
        1   2.0      1.0
        2   4.0      2.0
    """
    rows = feature_rows(features, history, np.arange(len(history)))
    rows.values[rows.warmup] = np.nan
    return pd.DataFrame(rows.values, index=history.index, columns=features.names)


def _plan(features: FeatureSet) -> kernel.Plan:
    def coded(span: Span) -> tuple[int, int]:
        return length(span), isinstance(span, pd.Timedelta)

    measured, calculations = features.needed_tags, features.calculations
    tags = {tag: number for number, tag in enumerate([*measured, *calculations])}
    channels: dict[tuple[int, ...], int] = {}
    lags: dict[tuple[int, ...], int] = {}
    pairs = []
    for feature in features.features:
        channel = *coded(feature.filter), tags.get(feature.tag, 0), kernel.KINDS.index(feature.kind)
        pairs.append(
            (channels.setdefault(channel, len(channels)), lags.setdefault(coded(feature.lag), len(lags)))
        )
    return kernel.Plan(
        channels=np.array(list(channels), np.int64),
        lags=np.array(list(lags), np.int64),
        features=np.array(pairs, np.int64),
        guards=pack_guards([features.guards.get(tag, Guard()) for tag in measured], features.step),
        shutdown_tags=np.array([tags[condition.tag] for condition in features.shutdown], np.int64),
        shutdown_when=np.array([condition.interval for condition in features.shutdown]).reshape(-1, 2),
        max_gap=in_ticks(features.max_gap, features.step),
        max_hold=in_ticks(features.max_hold, features.step),
        step=length(features.step) if features.regular else 0,
        unit=length(features.step),
        age_channel=next((at for channel, at in channels.items() if channel[kernel.KIND] == kernel.AGE), -1),
        program=compiled([one.tree for one in calculations.values()], measured),
    )


def _run_labels(history: pd.DataFrame, run_tag: str | None) -> Floats:
    if run_tag is None or not has_tag(run_tag, history.columns):
        return np.full(len(history), np.nan)
    return numbers(history[find_tag(run_tag, history.columns)])
