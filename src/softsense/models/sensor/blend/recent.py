"""The rows that a late lab result may still refer to."""

from collections import deque

import numpy as np

from softsense.arrays import Floats, Ints
from softsense.models.sensor.store import Arrays


class RecentRows:
    """Remembers `horizon` ticks. A sample pairs with a row up to `reach` before it, or with its `window`."""

    def __init__(self, horizon: int, reach: int, window: int, snapshot: Arrays) -> None:
        self._horizon, self._reach, self._window = horizon, reach, window
        self._parts: deque[tuple[Ints, Floats]] = deque()
        if snapshot:
            self.add(snapshot["clock"], snapshot["rows"])

    def add(self, clock: Ints, rows: Floats) -> None:
        self._parts.append((clock, rows))
        while self._parts[0][0][-1] < self._oldest():
            self._parts.popleft()

    def at(self, sampled: int) -> Floats | None:
        if not self._parts or sampled < self._parts[-1][0][-1] - self._horizon:
            return None
        pieces: list[Floats] = []
        for clock, rows in reversed(self._parts):
            if clock[0] > sampled:
                continue
            start, stop = clock.searchsorted([sampled - self._window, sampled], side="right")
            if not pieces and sampled - clock[stop - 1] > self._reach:
                return None
            pieces.append(rows[start if pieces else min(start, stop - 1) : stop])
            if start:
                break
        if len(pieces) == 1 and len(pieces[0]) == 1:
            return np.asarray(pieces[0][0])
        return np.concatenate(pieces[::-1]).mean(axis=0) if pieces else None

    def snapshot(self) -> Arrays:
        if not self._parts:
            return {}
        clock, rows = (np.concatenate(pieces) for pieces in zip(*self._parts, strict=True))
        return {"clock": clock[clock >= self._oldest()], "rows": rows[clock >= self._oldest()]}

    def _oldest(self) -> int:
        return int(self._parts[-1][0][-1]) - self._horizon - self._reach - self._window
