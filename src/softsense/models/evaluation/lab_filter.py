"""The best that past lab values can do alone: the baseline that tells smoothing from knowing the plant."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

from softsense.arrays import Floats, Mask, Ticks
from softsense.data.lab import Samples, joined
from softsense.models.spread import robust_spread

GAINS = (1.0, 0.7, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02)
EARLIER_VALUES = 3
# The slowest filter has forgotten all but a billionth of what came before so many results.
MEMORY = 1100
WILD_SPREADS, RECENT = 6, 5
# Each weight that is fitted must earn this much likelihood, or the filter would be tuned to noise.
COST_OF_A_WEIGHT = 3

# Gives the results afresh, a stretch at a time.
Results = Callable[[], Iterator[Samples]]


def best_filter(results: Results, asked: Ticks, actual: Floats, tuning: Mask) -> Floats:
    """Its estimates at the times `asked`. It is tuned on the `actual` values that are marked."""
    options = []
    for limit in (WILD_SPREADS * robust_spread(np.diff(actual[tuning])) if tuning.sum() > RECENT else 0, 0):
        past = _summaries(results, asked, limit or np.inf)
        known = tuning & np.isfinite(past).all(axis=1)
        estimates = _Filter.tuned(past[known], actual[known], limit or np.inf).estimates(past)
        options.append((np.sum((actual - estimates)[known] ** 2), estimates))
    return min(options, key=lambda option: option[0])[1]


def _summaries(results: Results, asked: Ticks, limit: float) -> Floats:
    """At each time, the results so far through each of `GAINS`, and the values before the newest.

    A row is blank before the first result. A step of more than `limit` is doubted.
    """
    found = np.full((len(asked), len(GAINS) + EARLIER_VALUES), np.nan)
    before = next(results())[:0]
    for stretch in filter(len, results()):
        known = joined([before, stretch])
        arrival = np.argsort(known.usable_from, kind="stable")
        arrived = known.usable_from[arrival].searchsorted(asked, side="right")
        newer = arrived > len(before)
        found[newer] = _filtered(_tamed(known.values[arrival], limit))[arrived[newer] - 1]
        before = known[-MEMORY:]
    return found


@dataclass(frozen=True, eq=False)
class _Filter:
    """``level + summaries @ weights``."""

    level: float
    weights: Floats

    @classmethod
    def tuned(cls, past: Floats, actual: Floats, limit: float) -> Self:
        """One smoother as it is or drawn towards the mean, or an autoregression with a slow level."""
        single, middling = np.eye(past.shape[1]), len(GAINS) // 2
        if len(actual) < RECENT:
            return cls(0.0, single[0])
        actual = np.clip(actual, past[:, middling] - limit, past[:, middling] + limit)
        options = [(cls(0.0, single[at]), 0) for at in range(len(GAINS))]
        slow, earlier = len(GAINS) - 3, range(len(GAINS), past.shape[1])
        shapes = [[at] for at in range(len(GAINS))] + [
            [0, slow],
            [middling - 1, slow],
            [0, earlier[0]],
            [0, slow, *earlier],
        ]
        for columns in (columns for columns in shapes if len(actual) > RECENT * len(columns)):
            centre = past[:, columns].mean(axis=0)
            weights = np.linalg.lstsq(past[:, columns] - centre, actual - actual.mean())[0]
            options.append(
                (cls(float(actual.mean() - centre @ weights), weights @ single[columns]), len(columns))
            )

        def cost(option: tuple[_Filter, int]) -> float:
            squares = np.mean((actual - option[0].estimates(past)) ** 2)
            return float(squares * np.exp(COST_OF_A_WEIGHT * option[1] / len(actual)))

        return min(options, key=cost)[0]

    def estimates(self, past: Floats) -> Floats:
        return self.level + past @ self.weights


def _filtered(values: Floats) -> Floats:
    smoothed = [values[0] + lfilter([gain], [1, gain - 1], values - values[0]) for gain in GAINS]
    earlier = sliding_window_view(
        np.pad(values[:-1], (EARLIER_VALUES, 0), constant_values=values[0]), EARLIER_VALUES
    )
    return np.column_stack([*smoothed, earlier[:, ::-1]])


def _tamed(values: Floats, limit: float) -> Floats:
    """A result far from the recent ones is passed over. A second in a row is believed."""
    usual = np.median(
        sliding_window_view(np.pad(values[:-1], (RECENT, 0), constant_values=values[0]), RECENT), axis=1
    )
    far = np.abs(values - usual) > limit
    return np.where(far & ~np.append(False, far[:-1]), usual, values)
