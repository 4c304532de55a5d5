"""Latent components of PLS and PCR, each from cross-products (quick) or from rows (exact to more digits)."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from softsense.arrays import Floats
from softsense.models.regression.kernels import UNCORRELATED, UNRESOLVED, kernel_pls
from softsense.models.regression.products import CrossProducts, accumulate
from softsense.models.regression.samples import Samples
from softsense.models.regression.scaling import Scaling, ScalingRule

# X'X squares the condition number. A component weaker than this has lost more than six digits to it.
_WEAK = 1e-6


@dataclass(frozen=True, eq=False)
class Components:
    """Uncorrelated scores T = X R' of the scaled inputs, with X ~ T P and Y ~ T Q. A row per component."""

    scaling: Scaling
    rotations: Floats
    x_loadings: Floats
    y_loadings: Floats
    score_variance: Floats
    lost_digits: bool = False

    def __len__(self) -> int:
        return len(self.score_variance)

    def first(self, count: int) -> Self:
        parts = self.rotations, self.x_loadings, self.y_loadings, self.score_variance
        rotations, x_loadings, y_loadings, variance = (part[:count] for part in parts)
        return type(self)(self.scaling, rotations, x_loadings, y_loadings, variance, self.lost_digits)

    def coefficients(self) -> Floats:
        """(outputs, inputs), in the user's units."""
        x_weights, y_weights = self._in_user_units()
        return y_weights.T @ x_weights

    def coefficient_path(self) -> Floats:
        """The coefficients with 0, 1, ... components: (components + 1, outputs, inputs)."""
        x_weights, y_weights = self._in_user_units()
        path = np.zeros((len(self) + 1, y_weights.shape[1], x_weights.shape[1]))
        np.cumsum(y_weights[:, :, None] * x_weights[:, None, :], axis=0, out=path[1:])
        return path

    def _in_user_units(self) -> tuple[Floats, Floats]:
        x_factors, y_factors = np.split(self.scaling.factors, [self.scaling.n_inputs])
        return self.rotations * x_factors, self.y_loadings / np.where(y_factors > 0, y_factors, np.inf)


class Method(Protocol):
    """Two ways to the same components. Both stop at `most`, or at the rank if that is less."""

    def from_products(self, products: CrossProducts, rule: ScalingRule, most: int) -> Components: ...

    def from_rows(self, samples: Samples, rule: ScalingRule, most: int) -> Components: ...


def extract(
    method: Method, samples: Samples, rule: ScalingRule, most: int, products: CrossProducts | None = None
) -> Components:
    """Components from the cross-products, unless the data are wide or the products have too few digits."""
    most = min(most, samples.n_inputs, len(samples) - 1)
    if not samples.is_wide:
        components = method.from_products(products or accumulate(samples), rule, most)
        if not components.lost_digits:
            return components
    return method.from_rows(samples, rule, most)


class PartialLeastSquares:
    def from_products(self, products: CrossProducts, rule: ScalingRule, most: int) -> Components:
        scaling = rule.for_products(products)
        most = min(most, _count_varying(scaling))
        rotations, x_loadings, y_loadings, variance, weakest = kernel_pls(
            products.scatter, products.weight, scaling.factors, products.n_inputs, most
        )
        lost_digits = weakest < _WEAK or len(variance) < most
        return Components(scaling, rotations, x_loadings, y_loadings, variance, lost_digits)

    def from_rows(self, samples: Samples, rule: ScalingRule, most: int) -> Components:
        scaling, X, Y = rule.standardise(samples)
        resolution = scaling.resolution
        rotations, x_loadings = np.zeros((2, most, X.shape[1]))
        y_loadings, variance = np.zeros((most, Y.shape[1])), np.zeros(most)
        components = Components(scaling, rotations, x_loadings, y_loadings, variance)
        for k in range(most):
            w = _next_weights(X, Y)
            t = X @ w
            tt = t @ t
            r = w - (x_loadings[:k] @ w) @ rotations[:k]
            if tt <= (w**2 + r**2) @ resolution**2:
                return components.first(k)
            rotations[k], x_loadings[k], y_loadings[k], variance[k] = r, t @ X / tt, t @ Y / tt, tt
            X -= np.outer(t, x_loadings[k])
            Y -= np.outer(t, y_loadings[k])
        return components


class PrincipalComponents:
    def from_products(self, products: CrossProducts, rule: ScalingRule, most: int) -> Components:
        scaling, n = rule.for_products(products), products.n_inputs
        most = min(most, _count_varying(scaling))
        covariance = products.scatter * np.outer(scaling.factors / products.weight, scaling.factors)
        values, vectors = np.linalg.eigh(covariance[:n, :n])
        count = min(most, int(np.count_nonzero(values > UNRESOLVED * values[-1])))
        variance, directions = values[::-1][:count], vectors.T[::-1][:count]
        y_loadings = directions @ covariance[:n, n:] / variance[:, None]
        lost_digits = count < most or bool((variance < _WEAK * values[-1]).any())
        return Components(scaling, directions, directions, y_loadings, variance, lost_digits)

    def from_rows(self, samples: Samples, rule: ScalingRule, most: int) -> Components:
        scaling, X, Y = rule.standardise(samples)
        left, values, right = np.linalg.svd(X, full_matrices=False)
        rounding = np.maximum(
            np.linalg.norm(right * scaling.resolution, axis=1), values[0] * X.shape[1] * np.finfo(float).eps
        )
        kept = np.flatnonzero(values > rounding)[:most]
        y_loadings = left[:, kept].T @ Y / values[kept, None]
        return Components(scaling, right[kept], right[kept], y_loadings, values[kept] ** 2)


def _count_varying(scaling: Scaling) -> int:
    return int(np.count_nonzero(scaling.factors[: scaling.n_inputs]))


def _next_weights(X: Floats, Y: Floats) -> Floats:
    """The unit direction of X that covaries most with Y or, once none does, one along what is left of X."""
    xy = X.T @ Y
    x_squares, y_squares = np.einsum("ij,ij->j", X, X), np.einsum("ij,ij->j", Y, Y)
    w: Floats
    if (xy**2 > UNCORRELATED**2 * np.outer(x_squares, y_squares)).any():
        mix = np.linalg.eigh(xy.T @ xy).eigenvectors[:, -1]
        w = xy @ (mix * np.sign(mix[np.abs(mix).argmax()]))  # The sign that the kernel gives.
    else:
        w = X[:, x_squares.argmax()] @ X
    return w / (np.linalg.norm(w) or 1.0)
