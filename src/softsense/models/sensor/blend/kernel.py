"""A Gaussian process on a linear model's errors, which finds for itself the inputs that bend the response."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from softsense.arrays import Floats, Ints, evenly
from softsense.models.sensor.blend.members import Fixed

STORED_SAMPLES = 1000
# Samples and steps. The cost is their cube and their number, so a trial takes a sixth of the time.
TUNING, ROUGH_TUNING = (300, 30), (200, 15)


@dataclass(eq=False, kw_only=True)
class Kernel(Fixed):
    """Adds bells of these `heights` around `places`, which are the `near` inputs times `metric`."""

    bent_by: ClassVar[str] = "a Gaussian process"

    near: Ints
    metric: Floats
    places: Floats
    heights: Floats

    @classmethod
    def on_top_of(
        cls, linear: Fixed, near: Ints, scaled: Floats, target: Floats, rough: bool = False
    ) -> Self:
        errors = target - linear.level - scaled @ linear.gains
        spread = scaled[:, near].std(axis=0)
        unit = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 0)
        inputs = scaled[:, near] * unit
        tuned_on, steps = ROUGH_TUNING if rough else TUNING
        few, kept = (evenly(len(errors), most) for most in (tuned_on, STORED_SAMPLES))
        relevance, noise = _tuned(inputs[few], errors[few] / (errors.std() or 1.0), steps)
        places = inputs[kept] * relevance
        heights = np.linalg.solve(_bells(places, places) + noise * np.eye(len(places)), errors[kept]).astype(
            float
        )
        return cls(**vars(linear), near=near, metric=unit * relevance, places=places, heights=heights)

    def _bent(self) -> Ints:
        return self.near

    def _transformed(self, scaled: Floats) -> Floats:
        bells = _bells(scaled.take(self.near, 1) * self.metric, self.places, self._halved_squares)
        return super()._transformed(scaled) + bells @ self.heights

    @cached_property
    def _halved_squares(self) -> Floats:
        return np.asarray(np.vecdot(self.places, self.places) / 2)


def _bells(rows: Floats, places: Floats, halved_squares: Floats | None = None) -> Floats:
    exponents = rows @ places.T
    exponents -= np.vecdot(rows, rows)[:, None] / 2
    exponents -= np.vecdot(places, places) / 2 if halved_squares is None else halved_squares
    return np.asarray(np.exp(exponents, out=exponents))


def _tuned(inputs: Floats, target: Floats, steps: int) -> tuple[Floats, float]:
    """Each input's inverse length scale, and the noise beside the signal, by marginal likelihood."""
    from scipy.linalg.lapack import dtrtri
    from scipy.optimize import minimize

    count, width = inputs.shape

    def cost(logs: Floats) -> tuple[float, Floats]:
        places, noise = inputs * np.exp(logs[:-1]), np.exp(logs[-1])
        bells = _bells(places, places)
        factor = np.linalg.cholesky(bells + noise * np.eye(count))
        halved = dtrtri(factor.T)[0]
        inverse = halved @ halved.T
        weights = inverse @ target
        signal = max(target @ weights / count, 1e-12)
        pull = inverse - np.outer(weights, weights) / signal
        shaped = pull * bells
        by_input = (places * (shaped @ places)).sum(axis=0) - shaped.sum(axis=1) @ places**2
        value = count / 2 * np.log(signal) + np.log(factor.diagonal()).sum()
        return float(value), np.append(by_input, noise * pull.trace() / 2)

    start = np.append(np.full(width, -np.log(width) / 2 - 0.3), -1.0)
    bounds = [*[(-7, 0.7)] * width, (-7, 4)]
    found = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": steps}).x
    return np.exp(found[:-1]), float(np.exp(found[-1]))
