"""The first pass, over the times and the target alone: when the results came, and where to cut them."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from softsense.data.archive.archive import Archive, Each
from softsense.data.lab import Ticks
from softsense.data.spans import ticks
from softsense.errors import InputError
from softsense.models.design import FEWEST_SAMPLES
from softsense.models.sensor.blend.solvers import Floats

BLOCKS, BLOCKS_BEFORE_HOLDOUT = 10, 7
MOST_MARKS = 4096


@dataclass(frozen=True, eq=False)
class Survey:
    """`marks` are some of the times at which results arrived, and each stands for `weights` of them.

    `sampled` and `values` hold only the least and the greatest. `batch_times` is when each batch starts.
    """

    marks: Ticks
    weights: Floats
    sampled: Ticks
    values: Floats
    batch_times: Ticks

    @classmethod
    def of(cls, archive: Archive, each: Each) -> "Survey":
        whole = cls.merged(each(partial(_survey, archive), archive.partitions, "Checking the times"))
        if whole.count < FEWEST_SAMPLES:
            raise InputError(
                f"Too few lab samples of {archive.target!r} to fit on: {whole.count} within the history, and "
                f"at least {FEWEST_SAMPLES} are needed. Give more samples, or history that covers them."
            )
        return whole

    @classmethod
    def merged(cls, parts: list[Self]) -> Self:
        marks, weights, sampled, values, batch_times = (
            np.concatenate([getattr(part, name) for part in parts]) for name in cls.__dataclass_fields__
        )
        order = np.argsort(marks, kind="stable")
        return cls(marks[order], weights[order], _ends(sampled), _ends(values), batch_times)

    @property
    def count(self) -> int:
        return round(float(self.weights.sum()))

    def split(self, holdout: float) -> int:
        """The last instant before the held-out share of the sampled time."""
        first, last = self.sampled.tolist()
        return int(last - int(holdout * (last - first)))

    def edges(self, holdout: float) -> Ticks:
        """When each validation block but the last one ends. One of them is where the holdout starts."""
        if not holdout:
            return self.arrival(np.linspace(0, self.count, BLOCKS + 1)[1:-1])
        edge = self.split(holdout) + 1
        early = self.arrived(np.array([edge])).item()
        before = self.arrival(np.linspace(0, early, BLOCKS_BEFORE_HOLDOUT + 1)[1:-1])
        after = self.arrival(np.linspace(early, self.count, BLOCKS - BLOCKS_BEFORE_HOLDOUT + 1)[1:-1])
        return np.concatenate([np.minimum(before, edge), [edge], np.maximum(after, edge)])

    def arrived(self, times: Ticks) -> Floats:
        """About how many results were in at each time."""
        return np.append(0.0, self.weights.cumsum())[self.marks.searchsorted(times, side="right")]

    def arrival(self, counts: Floats) -> Ticks:
        """About when so many results were in."""
        return self.marks[np.minimum(self.weights.cumsum().searchsorted(counts), len(self.marks) - 1)]


def _survey(archive: Archive, rows: range) -> Survey:
    parts, most = [], max(MOST_MARKS * archive.batch_rows // len(rows), 1)
    for start, history, samples in archive.batches(rows, []):
        clock = ticks(history.index)
        is_last = start + len(history) == len(archive.table)
        samples = samples[(samples.sampled >= clock[0]) & ((samples.sampled <= clock[-1]) | (not is_last))]
        # Each group of results is marked by its last.
        groups = np.unique(np.linspace(0, len(samples), most + 1).astype(np.intp))
        marks, weights = np.sort(samples.usable_from)[groups[1:] - 1], np.diff(groups).astype(np.float64)
        parts.append(Survey(marks, weights, _ends(samples.sampled), _ends(samples.values), clock[:1].copy()))
    return Survey.merged(parts)


def _ends(values: NDArray[Any]) -> NDArray[Any]:
    return np.array([values.min(), values.max()]) if len(values) else values.copy()
