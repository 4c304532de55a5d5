"""The stretches of a history that a plant is identified from, on an even grid."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Mask, Rows, Ticks
from softsense.data.cleaning.survey import stretches
from softsense.data.spans import Span, length, ticks, usual_step
from softsense.data.tags import numbers
from softsense.errors import InputError, some

LONGEST_HOLE, SHORTEST_STRETCH, MOST_STRETCHES = 5, 40, 30
# More rows add time and little else, so the liveliest windows are taken.
MOST_ROWS, WINDOW = 24_000, 6_000
# An output with values on fewer of the rows than this is a lab's.
DENSE = 0.4


@dataclass(frozen=True, eq=False)
class Records:
    """Stretches, end to end. Short holes in the `values` are held, and `seen` is where each was not.

    The `sampled` outputs are blank between their samples.
    """

    index: pd.Index
    step: Span
    parts: list[slice]
    values: dict[str, Floats]
    seen: dict[str, Mask]
    sampled: frozenset[str]

    @classmethod
    def of(
        cls,
        table: pd.DataFrame,
        inputs: Sequence[str],
        moves: Sequence[str],
        results: Mapping[str, pd.Series],
    ) -> Self:
        """`results` are outputs at times of their own. Any other column that is no input is an output."""
        step, index = usual_step(table.index), table.index
        table, clock = _on_grid(table, step)
        for name, series in results.items():
            rows = clock.searchsorted(ticks(series.index), side="right") - 1
            near = (rows >= 0) & (ticks(series.index) - clock[rows] < 1.5 * length(step))
            table[name] = series[near].groupby(table.index[rows[near]]).mean()
        seen, tags = table.notna(), list(map(str, table))
        sampled = frozenset(
            tag
            for tag in tags
            if tag not in inputs and seen[tag].mean() < DENSE * seen[list(inputs)].all(axis=1).mean()
        )
        dense = [tag for tag in tags if tag not in sampled]
        table[dense] = table[dense].ffill(limit=LONGEST_HOLE)
        whole = table[dense].notna().all(axis=1).to_numpy()
        breaks = np.flatnonzero(np.diff(table.index) > 1) + 1
        found = [
            piece
            for rows in stretches(whole)
            for piece in np.split(
                np.arange(rows.start, rows.stop),
                breaks[(breaks > rows.start) & (breaks < rows.stop)] - rows.start,
            )
            if len(piece) >= SHORTEST_STRETCH
        ]
        if not found:
            raise InputError(
                f"No stretch of {SHORTEST_STRETCH} rows has all of "
                f"{some(dense, 8)}. Give a longer history, "
                "leave less of it out, or put it on a grid with --every."
            )
        found = _liveliest(found, numbers(table[list(moves)]))
        rows, ends = np.concatenate(found), np.cumsum([0, *map(len, found)]).tolist()
        return cls(
            _like(index, clock[rows]),
            step,
            [slice(*pair) for pair in pairwise(ends)],
            {tag: numbers(table[tag])[rows] for tag in tags},
            {tag: seen[tag].to_numpy()[rows] for tag in tags},
            sampled,
        )

    def __len__(self) -> int:
        return len(self.index)

    @cached_property
    def longest(self) -> int:
        return max(int(part.stop - part.start) for part in self.parts)

    def until(self, row: int) -> Self:
        parts = [
            slice(part.start, min(part.stop, row))
            for part in self.parts
            if part.start + SHORTEST_STRETCH // 2 <= row
        ]
        end = parts[-1].stop
        values, seen = ({tag: own[:end] for tag, own in table.items()} for table in (self.values, self.seen))
        return replace(self, index=self.index[:end], parts=parts, values=values, seen=seen)  # type: ignore[arg-type]

    def by_stretch(self, work: Callable[[Floats], Floats], signal: Floats) -> Floats:
        """No filter reaches from one stretch into the next."""
        return np.concatenate([work(signal[part]) for part in self.parts])

    def sooner(self, tags: Sequence[str]) -> Self:
        """With these tags a row earlier."""
        moved = {
            tag: self.by_stretch(lambda own: np.append(own[1:], own[-1]), self.values[tag]) for tag in tags
        }
        return replace(self, values=self.values | moved)

    def from_rest(self, signal: Floats) -> Floats:
        return self.by_stretch(lambda own: own - own[0], signal)


def _on_grid(table: pd.DataFrame, step: Span) -> tuple[pd.DataFrame, Ticks]:
    """By whole steps, which evens out jitter, and with each row's time. Only short gaps get rows."""
    clock = ticks(table.index)
    places = np.round((clock - clock[0]) / length(step)).astype(np.int64)
    if np.mean(np.abs(np.diff(clock) / length(step) - 1) < 0.3) > 0.9:
        places = np.append(0, np.cumsum(np.round(np.diff(clock) / length(step)))).astype(np.int64)
    table = table.set_axis(places)[np.append(True, np.diff(places) > 0)]
    known = table.index.to_numpy()
    grid = np.unique(known[:, None] + np.arange(LONGEST_HOLE + 1))
    grid = grid[grid <= known[-1]]
    times = np.interp(grid, places, clock - clock[0]).round().astype(np.int64) + clock[0]
    return table.reindex(grid), times


def _like(index: pd.Index, clock: Ticks) -> pd.Index:
    if not isinstance(index, pd.DatetimeIndex):
        return pd.Index(clock)
    return pd.DatetimeIndex(pd.to_datetime(clock, utc=True)).tz_convert(index.tz)


def _liveliest(found: list[Rows], moves: Floats) -> list[Rows]:
    """Those in which the moves change most, from one part of a window to the next."""
    if sum(map(len, found)) > MOST_ROWS:
        found = [window for rows in found for window in np.array_split(rows, -(-len(rows) // WINDOW))]
    spreads = np.nanstd(moves, axis=0) + np.finfo(float).tiny

    def liveliness(rows: Rows) -> float:
        levels = np.array([moves[part].mean(axis=0) for part in np.array_split(rows, 20)])
        return float(
            np.sqrt(np.abs(np.diff(levels, axis=0)).mean(axis=0) / spreads).sum() * np.sqrt(len(rows))
        )

    ranked = sorted(found, key=liveliness, reverse=True)[:MOST_STRETCHES]
    count = int(np.cumsum(list(map(len, ranked))).searchsorted(MOST_ROWS, "right"))
    return sorted(ranked[: max(count, 1)], key=lambda rows: rows[0])
