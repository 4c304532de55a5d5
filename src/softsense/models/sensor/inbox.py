"""Lab results on their way to a model, which gets each one at its result time and only once."""

import heapq
from collections.abc import Iterator

import numpy as np

from softsense.data.lab import Samples
from softsense.features.stream import FeatureRows
from softsense.models.sensor.protocol import Answers, Runner
from softsense.models.sensor.store import Arrays

REMEMBERED_RESULTS = 2000


class Inbox:
    def __init__(self) -> None:
        self._waiting: list[tuple[int, int, float]] = []
        self._seen: dict[tuple[int, float], None] = {}

    def add(self, sampled: int, known: int, value: float) -> bool:
        """False, and no effect, for a result that came before."""
        if (sampled, value) in self._seen:
            return False
        self._seen[sampled, value] = None
        if len(self._seen) > REMEMBERED_RESULTS:
            del self._seen[next(iter(self._seen))]
        # Even a result that is known at once must not inform the estimate of itself.
        heapq.heappush(self._waiting, (max(known, sampled + 1), sampled, value))
        return True

    def expect(self, samples: Samples) -> None:
        times = samples.sampled.tolist(), samples.usable_from.tolist()
        for result in zip(*times, samples.values.tolist(), strict=True):
            self.add(*result)

    def feed(self, runner: Runner, rows: FeatureRows) -> Iterator[Answers]:
        """Answer the rows, pausing wherever a result comes due."""
        rows, start = runner.prepare(rows), 0
        while self._waiting and len(rows) and self._waiting[0][0] <= rows.clock[-1]:
            due, sampled, value = heapq.heappop(self._waiting)
            stop = int(rows.clock.searchsorted(due))
            if stop > start:
                yield runner.answer(rows[start:stop])
                start = stop
            runner.learn(sampled, value)
        yield runner.answer(rows[start:] if start else rows)

    def snapshot(self) -> Arrays:
        return {
            "waiting_times": np.array([entry[:2] for entry in self._waiting], np.int64).reshape(-1, 2),
            "waiting_values": np.array([entry[2] for entry in self._waiting], np.float64),
            "seen_times": np.array([sampled for sampled, _ in self._seen], np.int64),
            "seen_values": np.array([value for _, value in self._seen], np.float64),
        }

    def restore(self, snapshot: Arrays) -> None:
        waiting = zip(snapshot["waiting_times"].tolist(), snapshot["waiting_values"].tolist(), strict=True)
        self._waiting = [(due, sampled, value) for (due, sampled), value in waiting]
        seen = zip(snapshot["seen_times"].tolist(), snapshot["seen_values"].tolist(), strict=True)
        self._seen = dict.fromkeys(seen)
