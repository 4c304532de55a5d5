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
# The chance that any unrelated tag is taken for a related one. Neighbouring lags are alike, so that all
# of them count as no more than so many tries.
CHANCE, MOST_TRIES = 0.05, 20
# Twice the log of the likelihood ratio, by which a delay must beat none.
LEAST_GAIN = 8.0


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
        present = np.isfinite(values)
        counts = present.sum(axis=0)
        if counts.max(initial=0) < FEWEST_SAMPLES:
            return None
        x, y = _tamed(values), _tamed(self.results)
        by_lag = _correlations(x, y, present)
        # A lag at which few samples have a value would win by luck.
        by_lag[counts < max(counts.max() / 2, FEWEST_SAMPLES)] = np.nan
        if np.isnan(by_lag).all():
            return None
        lag = int(np.nanargmax(np.abs(by_lag)))
        if not _beats_no_delay(x[present[:, lag], lag], y[present[:, lag]], by_lag[lag], by_lag[0]):
            lag = 0
        own, found = present[:, lag], float(by_lag[lag])
        count, tries = _worth(x[own, lag], y[own]), among * min(len(by_lag), MOST_TRIES)
        size = abs(found) * math.sqrt(max(count - 2, 0) / max(1 - found**2, 1e-300))
        certain = size > stats.t.isf(CHANCE / 2 / tries, max(count - 2, 1))
        return Relation(tag, lag, found, bool(certain), by_lag, values[own, lag], self.results[own])


def _tamed(values: Floats) -> Floats:
    """Centred, with wild values drawn in, so that one spike does not decide."""
    finite = values[np.isfinite(values)]
    low, middle, high = np.quantile(finite[:: len(finite) // 5000 + 1], [0.02, 0.5, 0.98], method="nearest")
    reach = (high - low) / 2 or math.inf
    return np.asarray(np.clip(values, low - reach, high + reach) - middle)


def _correlations(x: Floats, y: Floats, present: Mask) -> Floats:
    x, counts = np.where(present, x, 0.0), present.sum(axis=0)
    with np.errstate(all="ignore"):
        mean_x, mean_y = x.sum(axis=0) / counts, y @ present / counts
        spread = ((x**2).sum(axis=0) / counts - mean_x**2) * (y**2 @ present / counts - mean_y**2)
        return np.where(spread > 0, np.clip((y @ x / counts - mean_x * mean_y) / spread**0.5, -1, 1), np.nan)


def _beats_no_delay(x: Floats, y: Floats, best: float, at_once: float) -> bool:
    errors = y - best * y.std() / x.std() * x
    gain = math.log(max(1 - at_once**2, 1e-300) / max(1 - best**2, 1e-300)) if np.isfinite(at_once) else 1e9
    return independent(errors) * gain > LEAST_GAIN


def _worth(x: Floats, y: Floats) -> float:
    """How many independent pairs these are worth, by Bartlett's formula. Two slow trends are worth few."""

    def memory(values: Floats) -> Floats:
        sums = signal.correlate(values - values.mean(), values - values.mean())[len(values) - 1 :]
        return np.asarray(sums / sums[0])

    return len(x) / max(2 * float(memory(x) @ memory(y)) - 1, 1.0)
