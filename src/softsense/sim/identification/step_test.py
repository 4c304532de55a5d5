"""A fit with no model of the upsets, for tests in open loop whose moves explain nearly everything.

Such a test is short, and its response is smooth. A model of slow upsets can pass for most of that.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.signal import correlate

from softsense.arrays import Floats
from softsense.sim.identification import memory
from softsense.sim.identification.prediction import Paths, Predictor

# Of an output's variance. A random walk is seldom so near to any response.
MOST_UNEXPLAINED = 0.02
# What is left is mostly the error of the paths' form, so it counts as this many values, however many rows.
INDEPENDENT = 40


@dataclass(frozen=True, eq=False)
class Simulator(Predictor):
    @cached_property
    def known(self) -> Floats:
        return memory.basis_of(memory.levels(self.records)[self.rows])

    @property
    def evidence(self) -> float:
        return min(len(self.rows), INDEPENDENT)

    def past(self, upset: Floats) -> Floats:
        return np.empty((len(self.rows), 0))

    def whitened(self, signals: Floats, weights: Floats) -> Floats:
        return signals[self.rows]

    def covariance(self, paths: Paths) -> Floats:
        """Widened by the rows over which an error lasts. A fit makes those look fewer than they are."""
        errors = self.left(paths)
        alike = correlate(errors, errors)[len(errors) :] / max(errors @ errors, np.finfo(float).tiny)
        lasting = 1 + 4 * alike[: np.argmax(alike <= 0)].sum()
        return np.asarray(self.covariances(paths)[0] * lasting)

    def left(self, paths: Paths) -> Floats:
        return memory.without(self.known, (self.measured - self.simulated(paths))[self.rows])

    def unexplained(self, paths: Paths) -> float:
        return float(self.left(paths).var() / max(self.left({}).var(), np.finfo(float).tiny))
