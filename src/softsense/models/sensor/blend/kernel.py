"""A Gaussian process on a linear model's errors, which finds for itself the inputs that bend the response."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from softsense.arrays import Floats, Ints
from softsense.models.sensor.blend.members import Fixed

TUNING_SAMPLES, STORED_SAMPLES = 300, 1000
TUNING_STEPS = 30


@dataclass(eq=False, kw_only=True)
class Kernel(Fixed):
    """Adds bells of these `heights` around `places`, which are the `near` inputs times `metric`."""

    near: Ints
    metric: Floats
    places: Floats
    heights: Floats

    @classmethod
    def on_top_of(cls, linear: Fixed, near: Ints, scaled: Floats, target: Floats) -> Self:
        errors = target - linear.level - scaled @ linear.gains
        spread = scaled[:, near].std(axis=0)
        unit = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 0)
        inputs = scaled[:, near] * unit
        few, kept = (slice(None, None, -(-len(errors) // most)) for most in (TUNING_SAMPLES, STORED_SAMPLES))
        relevance, noise = _tuned(inputs[few], errors[few] / (errors.std() or 1.0))
        places = inputs[kept] * relevance
        heights = np.linalg.solve(_bells(places, places) + noise * np.eye(len(places)), errors[kept]).astype(
            float
        )
        return cls(**vars(linear), near=near, metric=unit * relevance, places=places, heights=heights)

    def _bent(self) -> Ints:
        return self.near

    def _transformed(self, scaled: Floats) -> Floats:
        return (
            super()._transformed(scaled)
            + _bells(scaled[:, self.near] * self.metric, self.places) @ self.heights
        )


def _bells(rows: Floats, places: Floats) -> Floats:
    return np.asarray(
        np.exp(rows @ places.T - (rows**2).sum(axis=1)[:, None] / 2 - (places**2).sum(axis=1) / 2)
    )


def _tuned(inputs: Floats, target: Floats) -> tuple[Floats, float]:
    """Each input's inverse length scale, and the noise beside the signal, by marginal likelihood."""
    from scipy.linalg import cho_factor, cho_solve
    from scipy.optimize import minimize

    count, width = inputs.shape

    def cost(logs: Floats) -> tuple[float, Floats]:
        places, noise = inputs * np.exp(logs[:-1]), np.exp(logs[-1])
        bells = _bells(places, places)
        factor = cho_factor(bells + noise * np.eye(count), check_finite=False)
        inverse = cho_solve(factor, np.eye(count), check_finite=False)
        weights = inverse @ target
        signal = max(target @ weights / count, 1e-12)
        pull = inverse - np.outer(weights, weights) / signal
        shaped = pull * bells
        by_input = (places * (shaped @ places)).sum(axis=0) - shaped.sum(axis=1) @ places**2
        value = count / 2 * np.log(signal) + np.log(factor[0].diagonal()).sum()
        return float(value), np.append(by_input, noise * pull.trace() / 2)

    start = np.append(np.full(width, -np.log(width) / 2 - 0.3), -1.0)
    bounds = [*[(-7, 0.7)] * width, (-7, 4)]
    found = minimize(
        cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": TUNING_STEPS}
    ).x
    return np.exp(found[:-1]), float(np.exp(found[-1]))
