"""A hybrid's 95% interval: how far its estimates missed the readings of runs that it had not seen.

It is for a sound reading, as any sensor's interval is for a lab result. Readings alone cannot tell their
own scatter from the model's error of one row, so taking the first out would make the interval too narrow.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import nnls
from scipy.special import stdtrit

from softsense.arrays import Floats, Rows
from softsense.models.hybrid.tracking import Track

COVERAGE = 0.95
# With fewer, even the largest error is no 95% bound.
FEWEST_READINGS = 19


class Misses(NamedTuple):
    """Of one unseen run: its `errors` with their `doubts`. Each of its `readings` was foretold many times."""

    doubts: Floats
    errors: Floats
    readings: int


@dataclass(frozen=True)
class Interval:
    """The squared half-width is `weights` times the `doubts`. None is negative, so waiting never narrows."""

    weights: list[float]

    def half_width(self, track: Track, row: int) -> float:
        return float(np.sqrt(doubts(track, np.array([row]))[0] @ self.weights))

    @classmethod
    def fit(cls, runs: Sequence[Misses]) -> Self | None:
        """None if the errors are too few to tell."""
        readings = sum(run.readings for run in runs)
        if readings < FEWEST_READINGS or len(runs) < 2:
            return None
        terms, errors = np.vstack([run.doubts for run in runs]), np.concatenate([run.errors for run in runs])
        weights = _variance_weights(terms, errors)
        level = min(COVERAGE * (readings + 1) / readings, 1)
        reach = np.quantile(np.abs(errors) / np.sqrt(terms @ weights), level, method="higher")
        # A run's errors go together, so a few runs show less than their many readings suggest.
        tail = (1 + COVERAGE) / 2
        few_runs = stdtrit(len(runs), tail) / stdtrit(np.inf, tail)
        return cls((weights * (few_runs * reach) ** 2).tolist())


def doubts(track: Track, rows: Rows) -> Floats:
    """Scatter, what the readings leave open, a start that none has checked, and the wait since the last."""
    ones, waited = np.ones(len(rows)), np.maximum(rows - track.last_sound_row, 0)
    unchecked = np.full(len(rows), float(not track.sound))
    return np.column_stack([ones, track.variance(rows), unchecked, waited, waited**2])


def _variance_weights(terms: Floats, errors: Floats) -> Floats:
    """A squared error scatters as widely as it is large, so each round weighs by the last one's variance."""
    mean = max(float(np.mean(errors**2)), 1e-24)
    size = np.where(terms.any(axis=0), np.abs(terms).max(axis=0), 1)
    variance = np.ones(len(errors))
    for _ in range(3):
        weights = nnls(terms / size / variance[:, None], errors**2 / mean / variance)[0] / size
        weights[0] = max(weights[0], 1e-3)  # No row is ever certain.
        variance = terms @ weights
    return np.asarray(weights * mean)
