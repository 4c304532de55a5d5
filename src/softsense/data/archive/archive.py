"""A long history with one target's results, cut into batches and partitions by row number.

The cuts depend on the table's shape alone, so no result depends on how its rows are stored.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
import pandas as pd

from softsense.data.cleaning.rules import Cleaning
from softsense.data.cleaning.targets import clean_samples
from softsense.data.lab import Samples, lab_samples
from softsense.data.spans import Span, ticks

Item = TypeVar("Item")
Result = TypeVar("Result")

BATCH_CELLS, FEWEST_BATCH_ROWS, MOST_BATCH_ROWS = 2**18, 1024, 16_384
# A partition has to be worth a task's overhead, and the rows that it reads ahead of its own.
FEWEST_PARTITION_BATCHES, MOST_PARTITIONS = 32, 64


class Each(Protocol):
    """Like `map`, with a few words on what is being done. The calls may run anywhere, and more than once."""

    def __call__(
        self, function: Callable[[Item], Result], items: Sequence[Item], doing: str, /
    ) -> list[Result]: ...


class LongTable(Protocol):
    """Numbers by rising time. It is small to pickle, since every task gets a copy."""

    @property
    def columns(self) -> tuple[str, ...]: ...

    def __len__(self) -> int: ...

    def read(self, rows: range, columns: Sequence[str], size: int) -> Iterator[pd.DataFrame]:
        """Frames of `size` rows, and then what is left."""


class Batch(NamedTuple):
    """Rows from number `start` on, and the samples taken from the first of them until the next batch."""

    start: int
    history: pd.DataFrame
    samples: Samples


@dataclass(frozen=True, eq=False)
class Archive:
    """The results are `lab`, or else the table's own column, which takes `delay` and obeys `rules`."""

    table: LongTable
    target: str
    lab: Samples | None = None
    delay: Span | None = None
    rules: Cleaning | None = None

    @property
    def batch_rows(self) -> int:
        return batch_rows(self.table)

    @property
    def partitions(self) -> list[range]:
        rows = len(self.table)
        batches = max(FEWEST_PARTITION_BATCHES, math.ceil(rows / self.batch_rows / MOST_PARTITIONS))
        size = batches * self.batch_rows
        return [range(start, min(start + size, rows)) for start in range(0, rows, size)]

    def batches(self, rows: range, columns: Sequence[str]) -> Iterator[Batch]:
        """`rows` is a whole number of batches."""
        in_table = self.lab is None and self.target in self.table.columns
        columns = list(dict.fromkeys([*columns, *[self.target] * in_table]))
        # A delay in rows is counted on the rows that follow.
        size, ahead = self.batch_rows, 1 + (self.delay if in_table and isinstance(self.delay, int) else 0)
        frames = self.table.read(range(rows.start, min(rows.stop + ahead, len(self.table))), columns, size)
        waiting: deque[pd.DataFrame] = deque()
        for start in rows[::size]:
            while sum(map(len, waiting)) < size + ahead and (frame := next(frames, None)) is not None:
                waiting.append(frame)
            history = waiting.popleft()
            clock = history.index.append([later.index for later in waiting])
            yield Batch(start, history, self._samples(start, history, clock))

    def blanked(self, history: pd.DataFrame) -> pd.DataFrame:
        """Without the values of excluded periods."""
        if self.rules is None or not self.rules.exclude:
            return history
        history = history.copy()
        history.loc[self.rules.excluded(ticks(history.index), history.index)] = math.nan
        return history

    def _samples(self, start: int, history: pd.DataFrame, clock: pd.Index) -> Samples:
        if self.lab is None:
            results = history.get(self.target, pd.Series(math.nan, history.index, name=self.target))
            samples = lab_samples(results, clock, self.delay)
            return samples if self.rules is None else clean_samples(samples, clock, self.rules)
        times, sampled = ticks(clock), self.lab.sampled
        first = sampled.searchsorted(times[0]) if start else 0
        last = sampled.searchsorted(times[len(history)]) if len(times) > len(history) else len(sampled)
        return self.lab[np.arange(first, last)]


def batch_rows(table: LongTable) -> int:
    return min(max(BATCH_CELLS // len(table.columns), FEWEST_BATCH_ROWS), MOST_BATCH_ROWS)


def joined(parts: Sequence[Samples]) -> Samples:
    """Samples that follow each other, as one."""
    first = parts[0]
    return Samples(
        first.target,
        np.concatenate([part.values for part in parts]),
        np.concatenate([part.sampled for part in parts]),
        None if first.known is None else np.concatenate([part.usable_from for part in parts]),
        delay=first.delay,
    )
