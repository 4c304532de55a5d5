"""One input's effect on one output: a gain, a dead time, up to two lags and a lead. Times are in rows."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.signal import lfilter

from softsense.arrays import Floats

SHORTEST_LAG = 0.05


@dataclass(frozen=True)
class Path:
    """``gain (lead s + 1) exp(-dead_time s) / (lag s + 1)...``. One that `integrates` has a gain per row."""

    gain: float
    dead_time: float
    lags: tuple[float, ...]
    lead: float | None = None
    integrates: bool = False

    @property
    def settings(self) -> list[float]:
        """What a fit may change. Lags go by their logarithms."""
        return [
            self.gain,
            self.dead_time,
            *map(math.log, self.lags),
            *([] if self.lead is None else [self.lead]),
        ]

    def with_settings(self, settings: Floats) -> Self:
        gain, dead_time, *rest = settings.tolist()
        lags = tuple(math.exp(min(max(own, math.log(SHORTEST_LAG)), 30)) for own in rest[: len(self.lags)])
        lead = None if self.lead is None else rest[-1]
        return replace(self, gain=gain, dead_time=max(dead_time, 0.0), lags=lags, lead=lead)

    @property
    def settling(self) -> float:
        return self.dead_time + 4 * sum(self.lags)

    def response(self, changes: Floats) -> Floats:
        """To an input that starts from rest and is held between rows. A row shows only the rows before it."""
        whole, part = divmod(self.dead_time, 1)
        late, lead = np.append(np.zeros(int(whole) + 1), changes)[: len(changes)], self.lead or 0.0
        if self.integrates:
            total = lfilter([1 - part, part], [1, -1], late)
            return np.asarray(self.gain * (total - self.lags[0] * _lagged(late, self.lags[0], part)))
        # By partial fractions, which need the two lags to differ.
        first, second = (*self.lags, 0.0)[:2]
        if abs(first - second) < 1e-4 * first:
            first = 1.0002 * second
        share = (first - lead) / (first - second)
        found = share * _lagged(late, first, part)
        return self.gain * (found if share == 1 else found + (1 - share) * _lagged(late, second, part))


def _lagged(signal: Floats, lag: float, part: float) -> Floats:
    """The dead time's `part` of a row splits each step between the newer and the older value."""
    pole, newer = (math.exp(-1 / lag), math.exp((part - 1) / lag)) if lag else (0.0, 0.0)
    return np.asarray(lfilter([1 - newer, newer - pole], [1, -pole], signal))
