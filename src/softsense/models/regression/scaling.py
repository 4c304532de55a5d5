"""How columns are centred and scaled before components are taken."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from softsense.arrays import Floats, Rows
from softsense.errors import InputError
from softsense.models.regression.kernels import ROUNDING, scale_factors
from softsense.models.regression.products import CrossProducts
from softsense.models.regression.samples import Samples, as_floats, require_no_overflow

# A combination of columns that cancels to below this share of their spread counts as an exact dependence.
_DEPENDENT = 1e-11


@dataclass(frozen=True, eq=False)
class Scaling:
    """`(column - mean) * factor` for the inputs and then the outputs. `variance` is that before scaling."""

    n_inputs: int
    mean: Floats
    variance: Floats
    factors: Floats

    @property
    def scaled_variance(self) -> Floats:
        return self.variance * self.factors**2

    @property
    def resolution(self) -> Floats:
        """The least spread of each scaled input that is more than rounding error."""
        least: Floats = (_DEPENDENT * np.sqrt(self.variance) + ROUNDING * np.abs(self.mean)) * self.factors
        return least[: self.n_inputs]


@dataclass(frozen=True, eq=False)
class ScalingRule:
    """The user's choice, from which each set of training rows gets its own `Scaling`."""

    unit_variance: bool
    noise_sd: Floats

    @classmethod
    def checked(cls, scale: object, noise_sd: ArrayLike | None, n_inputs: int) -> Self:
        if not isinstance(scale, bool | np.bool_):
            raise InputError(f"scale is {scale!r}. Give True for unit variance, or False for no scaling.")
        if noise_sd is not None and not scale:
            raise InputError("noise_sd adjusts the scaling, which is off. Set scale=True or drop noise_sd.")
        noise = as_floats(0.0 if noise_sd is None else noise_sd, "noise_sd")
        if noise.shape not in ((), (n_inputs,)) or not (np.isfinite(noise) & (noise >= 0)).all():
            raise InputError(
                f"noise_sd must be one standard deviation, or one for each of the {n_inputs} inputs, "
                "finite and not negative. Use 0 for an input without noise."
            )
        return cls(bool(scale), np.full(n_inputs, noise))

    def select(self, columns: Rows | None) -> Self:
        return self if columns is None else replace(self, noise_sd=self.noise_sd[columns])

    def scaling(self, mean: Floats, variance: Floats) -> Scaling:
        factors = scale_factors(mean, variance, self.noise_sd, self.unit_variance)
        return Scaling(len(self.noise_sd), mean, variance, factors)

    def for_products(self, products: CrossProducts) -> Scaling:
        return self.scaling(products.mean, products.variance)

    def standardise(self, samples: Samples) -> tuple[Scaling, Floats, Floats]:
        """The scaling, and new tables X and Y whose plain products are the scaled, weighted covariances."""
        shares, shift = samples.weights / samples.weights.sum(), samples.rough_mean()
        table = samples.joined()
        table -= shift
        offset = shares @ table
        table -= offset
        table *= np.sqrt(shares)[:, None]
        variance = np.einsum("ij,ij->j", table, table)
        require_no_overflow(variance)
        scaling = self.scaling(shift + offset, variance)
        table *= scaling.factors
        return scaling, table[:, : samples.n_inputs], table[:, samples.n_inputs :]
