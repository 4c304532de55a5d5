"""The model run beside the plant, and the record of how far the measurements are from it."""

import math

import numpy as np

from softsense.arrays import Floats
from softsense.sim.control.mpc.law import Law


class Observer:
    """Keeps the `path`, `errors` and `trends` of a `Known` up to date, through gaps in the measurements."""

    def __init__(self, law: Law) -> None:
        model = law.model
        length = max(len(model.values), law.reach + 1)
        self._responses = model.at(np.arange(1, length + 1)).reshape(-1, len(model.inputs))
        self._final_slopes = model.final_slopes if model.integrating else None
        self._slope = law.line.slope
        self._future = np.zeros((length, len(model.outputs)))
        self._drift = np.zeros(len(model.outputs))
        self._lost: Floats | None = np.ones(len(model.outputs))
        self.path = self._future[: law.reach + 1]
        self.errors = law.at_rest().errors
        self.trends = law.at_rest().trends
        self._disturbances = [math.nan] * len(self.trends)
        # The filter's slope, restated as weights on successive changes.
        self._mean_change = self._slope.cumsum()
        self._changes = np.zeros((len(self._slope), len(self.trends)))

    def advance(self, move: list[float], disturbances: list[float]) -> None:
        """Move on by one period, through which this move and these disturbances were in force."""
        changes = np.array(move + self._follow(disturbances) if disturbances else move)
        self._future[:-1] = self._future[1:]
        if self._final_slopes is not None:
            self._future[-1] += self._drift
            self._drift += self._final_slopes @ changes
        self._future += (self._responses @ changes).reshape(self._future.shape)

    def compare(self, measured: Floats, complete: bool) -> None:
        """Record the present errors. Unless `complete`, some measurements may not be finite."""
        error = measured - self.path[0]
        if self._lost is not None or not complete:
            error = self._bridge(error)
        self.errors[1:] = self.errors[:-1]
        self.errors[0] = error

    def _follow(self, disturbances: list[float]) -> list[float]:
        """The disturbances' latest changes; across a gap, their trends.

        A jump during a gap has no known time and may have had its effect already, so feedback takes it.
        """
        changes = [
            now - before if math.isfinite(now - before) else trend
            for now, before, trend in zip(disturbances, self._disturbances, self.trends.tolist(), strict=True)
        ]
        self._disturbances = disturbances
        self._changes[1:] = self._changes[:-1]
        self._changes[0] = changes
        self.trends = self._mean_change @ self._changes
        return changes

    def _bridge(self, error: Floats) -> Floats:
        """Continue a lost output's errors along their line, and shift them all to meet it when it returns.

        What built up during the gap thus counts as a change of level, not as the slope of a single step.
        """
        expected = self.errors[0] + self._slope @ self.errors
        missing = ~np.isfinite(error)
        error = np.where(missing, expected, error)
        if self._lost is not None:
            self.errors += self._lost * (error - expected)
        self._lost = missing.astype(float) if missing.any() else None
        return error
