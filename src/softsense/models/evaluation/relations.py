"""How each tag, taken alone, moves with the target, and after what delay."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import signal, stats

from softsense.arrays import Floats, Mask, Rows, Ticks
from softsense.data.lab import Samples
from softsense.models.evaluation.chance import independent

MOST_SAMPLES, FEWEST_SAMPLES = 1000, 8
# The chance that any unrelated tag is taken for a related one.
CHANCE, HINT = 0.05, 0.1
# Neighbouring lags are alike, and count as fewer tries. But the best is also sought between the unlike ones.
TRIES_A_BEND = 4
# Twice the log of the likelihood ratio, by which a delay must beat none.
LEAST_GAIN = 8.0
# In widths of the middle half of a tag's values.
ABSURD = 1e6


@dataclass(frozen=True, eq=False)
class Relation:
    """The `correlation` is strongest after `lag` steps. `values` are the tag's then, for the `results`."""

    tag: str
    lag: int
    correlation: float
    beyond_chance: bool
    by_lag: Floats
    values: Floats
    results: Floats


@dataclass(frozen=True, eq=False)
class Pairing:
    """By sample and lag, the history's row, and whether that is `usable`."""

    results: Floats
    rows: Rows
    usable: Mask

    @classmethod
    def of(cls, samples: Samples, clock: Ticks, running: Mask, step: int, deepest: int) -> Self:
        """`step` is in ticks. A composite sample is taken for one from the middle of its window."""
        at = clock.searchsorted(samples.sampled, side="right") - 1
        samples = samples[(at >= 0) & running[at] & (samples.sampled <= clock[-1] + step)]
        samples = samples[:: max(-(-len(samples) // MOST_SAMPLES), 1)]
        times = samples.sampled[:, None] - samples.window // 2 - step * np.arange(deepest + 1)
        rows = clock.searchsorted(times, side="right") - 1
        return cls(samples.values, rows, (rows >= 0) & running[rows] & (times - clock[rows] <= 2 * step))

    def relation(self, tag: str, column: Floats, among: int) -> Relation | None:
        """None if either never moves, or too few samples have a value. It is one `among` so many tags."""
        values = np.where(self.usable, column[self.rows], np.nan)
        if np.isfinite(values).sum(axis=0).max(initial=0) < FEWEST_SAMPLES:
            return None
        x, y = _tamed(values), _tamed(self.results)
        present = np.isfinite(x) & np.isfinite(y)[:, None]
        counts = present.sum(axis=0)
        by_lag = _correlations(x, y, present)
        # A lag at which few samples have a value would win by luck.
        by_lag[counts < max(counts.max() / 2, FEWEST_SAMPLES)] = np.nan
        if np.isnan(by_lag).all():
            return None
        lag = int(np.nanargmax(np.abs(by_lag)))
        if not _beats_no_delay(x[present[:, lag], lag], y[present[:, lag]], by_lag[lag], by_lag[0]):
            lag = 0
        own = present[:, lag]
        x, y = x[own, lag], y[own]
        lags = min(len(by_lag), TRIES_A_BEND * independent(by_lag[np.isfinite(by_lag)])) if lag else 1
        sign = np.sign(by_lag[lag])
        luck = _luck(sign * x, y)
        # What slow signals hint at, their changes can confirm. Either may show it, with a delay or without.
        luck = min(luck, _luck(sign * np.diff(x), np.diff(y)) if luck < HINT else 1.0) * 4 * among * lags
        return Relation(
            tag, lag, float(by_lag[lag]), luck < CHANCE, by_lag, values[own, lag], self.results[own]
        )


def _tamed(values: Floats) -> Floats:
    """Centred, and blank where wild, so that one spike does not decide."""
    finite = values[np.isfinite(values)]
    finite = finite[:: len(finite) // 5000 + 1]
    # A placeholder such as 1e30 may fill more than the tails.
    low, middle, high = np.quantile(finite, [0.25, 0.5, 0.75], method="nearest")
    finite = finite[np.abs(finite - middle) < (ABSURD * (high - low) or math.inf)]
    low, high = np.quantile(finite, [0.02, 0.98], method="nearest")
    reach = high - low or math.inf
    return np.where((values > low - reach) & (values < high + reach), values - middle, np.nan)


def _correlations(x: Floats, y: Floats, present: Mask) -> Floats:
    x, y, counts = np.where(present, x, 0.0), np.nan_to_num(y), present.sum(axis=0)
    with np.errstate(all="ignore"):
        mean_x, mean_y = x.sum(axis=0) / counts, y @ present / counts
        spread = ((x**2).sum(axis=0) / counts - mean_x**2) * (y**2 @ present / counts - mean_y**2)
        return np.where(spread > 0, np.clip((y @ x / counts - mean_x * mean_y) / spread**0.5, -1, 1), np.nan)


def _beats_no_delay(x: Floats, y: Floats, best: float, at_once: float) -> bool:
    errors = y - best * y.std() / x.std() * x
    gain = math.log(max(1 - at_once**2, 1e-300) / max(1 - best**2, 1e-300)) if np.isfinite(at_once) else 1e9
    return independent(errors) * gain > LEAST_GAIN


def _luck(x: Floats, y: Floats) -> float:
    """The chance of so strong a correlation between unrelated signals; 1 unless it is positive."""

    def memory(values: Floats) -> Floats:
        sums = signal.correlate(values - values.mean(), values - values.mean())[len(values) - 1 :]
        return np.asarray(sums / sums[0])

    if not (x.std() and y.std()) or (found := float(np.corrcoef(x, y)[0, 1])) <= 0:
        return 1.0
    # By Bartlett's formula, two slow trends are worth few independent pairs.
    freedom = max(len(x) / max(2 * float(memory(x) @ memory(y)) - 1, 1.0) - 2, 1.0)
    return float(2 * stats.t.sf(found * math.sqrt(freedom / max(1 - found**2, 1e-300)), freedom))
