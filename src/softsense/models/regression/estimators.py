"""The scikit-learn regressors whose number of components is given."""

import warnings
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from softsense.arrays import Floats
from softsense.errors import InputError
from softsense.models.regression.components import (
    Components,
    Method,
    PartialLeastSquares,
    PrincipalComponents,
    extract,
)
from softsense.models.regression.products import CrossProducts
from softsense.models.regression.samples import Samples, checked_count
from softsense.models.regression.scaling import ScalingRule


class ComponentRegressor(MultiOutputMixin, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """A linear model made of latent components.

    Attributes:
        coef_, intercept_: In the user's units. `coef_` is (inputs,) for a 1-D y, else (outputs, inputs).
        n_components_: How many components the model has.
        x_variance_share_, y_variance_share_: Each component's share of the scaled variance, from 0 to 1.
        x_variance_total_, y_variance_total_: The running totals of those shares.
        x_mean_, x_factor_: The scaled inputs are `(X - x_mean_) * x_factor_`. An unused input has factor 0.
        x_rotations_, x_loadings_: (inputs, components). The scores are `scaled @ x_rotations_`, and
            `scores @ x_loadings_.T` is the part of the scaled inputs that they explain.
        score_variance_: The variance of each score over the fitting rows.
    """

    scale: bool
    noise_sd: ArrayLike | None

    def predict(self, X: ArrayLike) -> Floats:
        """The estimates for `X`, (rows, inputs), in the units of y."""
        check_is_fitted(self, "coef_")
        estimate: Floats = self._validated(X, reset=False) @ self.coef_.T + self.intercept_
        return estimate

    def _validated(self, *arrays: ArrayLike, **options: bool) -> Any:
        try:
            return validate_data(self, *arrays, dtype=np.float64, **options)
        except ValueError as error:
            raise InputError(str(error)) from error

    def _fitting_arrays(self, X: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        # `Samples` looks for NaN more quickly, and says where it is.
        inputs, outputs = self._validated(X, y, multi_output=True, y_numeric=True, ensure_all_finite=False)
        return inputs, outputs

    def _scaling_rule(self, n_inputs: int) -> ScalingRule:
        return ScalingRule.checked(self.scale, self.noise_sd, n_inputs)

    def _adopt(self, components: Components, flat: bool) -> None:
        scaling, n = components.scaling, components.scaling.n_inputs
        if not scaling.factors[n:].all():
            warnings.warn("An output is constant, so the model predicts that constant.", stacklevel=3)
        coefficients = components.coefficients()
        intercept = scaling.mean[n:] - coefficients @ scaling.mean[:n]
        self.coef_ = coefficients[0] if flat else coefficients
        self.intercept_ = intercept[0] if flat else intercept
        self.n_components_ = len(components)
        self.x_mean_, self.x_factor_ = scaling.mean[:n], scaling.factors[:n]
        self.x_rotations_, self.x_loadings_ = components.rotations.T, components.x_loadings.T
        self.score_variance_ = components.score_variance
        self.x_variance_share_ = self._shares(components.x_loadings, scaling.scaled_variance[:n])
        self.y_variance_share_ = self._shares(components.y_loadings, scaling.scaled_variance[n:])
        self.x_variance_total_ = self.x_variance_share_.cumsum()
        self.y_variance_total_ = self.y_variance_share_.cumsum()

    def _shares(self, loadings: Floats, variance: Floats) -> Floats:
        shares: Floats = self.score_variance_ * (loadings**2).sum(axis=1) / (variance.sum() or 1.0)
        return shares


class _DirectRegressor(ComponentRegressor):
    """A model that needs no cross-validation, so that cross-products alone can fit it."""

    _method: ClassVar[Method]

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit `y`, (rows,) or (rows, outputs), on `X`, (rows, inputs). `sample_weight` is one per row."""
        inputs, outputs = self._fitting_arrays(X, y)
        samples = Samples.checked(inputs, outputs, sample_weight)
        rule, most = self._scaling_rule(samples.n_inputs), self._components_wanted(samples.n_inputs)
        self._adopt(extract(self._method, samples, rule, most), flat=outputs.ndim == 1)
        self._report_rank()
        return self

    def fit_products(self, products: CrossProducts) -> Self:
        """Fit from `products`, without the rows. With one output, predictions are 1-D."""
        n_inputs = products.n_inputs
        self._validated(np.zeros((1, n_inputs)))  # Records the width; forgets earlier column names.
        rule, most = self._scaling_rule(n_inputs), self._components_wanted(n_inputs)
        self._adopt(
            self._method.from_products(products, rule, most), flat=len(products.shift) == n_inputs + 1
        )
        self._report_rank()
        return self

    def _components_wanted(self, n_inputs: int) -> int:
        raise NotImplementedError

    def _report_rank(self) -> None:
        raise NotImplementedError


class MinimumNorm(_DirectRegressor):
    """Least squares by the pseudo-inverse: of all best fits, that with the smallest scaled coefficients.

    At full rank it is ordinary least squares.

    Args:
        scale: Whether to give every input and output unit variance.
        noise_sd: The standard deviation of the inputs' noise, as for `PLS`. It needs `scale`.

    Attributes:
        n_components_: The rank of the centred inputs.
        condition_number_: The ratio of their extreme singular values after scaling: infinite below full rank.
            The other attributes are those of `PLS`.

    Example:
        Two copies of one input share its coefficient of 2.

        >>> from softsense.models import MinimumNorm
        >>> model = MinimumNorm().fit([[1, 1], [2, 2], [3, 3]], [2, 4, 6])
        >>> model.coef_.round(6).tolist(), model.n_components_
        ([1.0, 1.0], 1)
    """

    _method = PrincipalComponents()

    def __init__(self, scale: bool = False, noise_sd: ArrayLike | None = None) -> None:
        self.scale = scale
        self.noise_sd = noise_sd

    def _components_wanted(self, n_inputs: int) -> int:
        return n_inputs

    def _report_rank(self) -> None:
        variance, full_rank = self.score_variance_, self.n_components_ == self.n_features_in_
        self.condition_number_ = float(np.sqrt(variance[0] / variance[-1])) if full_rank else np.inf


class _TruncatedRegressor(_DirectRegressor):
    def __init__(self, n_components: int = 2, scale: bool = True, noise_sd: ArrayLike | None = None) -> None:
        self.n_components = n_components
        self.scale = scale
        self.noise_sd = noise_sd

    def _components_wanted(self, n_inputs: int) -> int:
        return checked_count(self.n_components, "n_components")

    def _report_rank(self) -> None:
        if self.n_components_ < self.n_components:
            warnings.warn(
                f"n_components={self.n_components} is capped at {self.n_components_}, the rank of X.",
                stacklevel=3,
            )


class PCR(_TruncatedRegressor):
    """Principal component regression: least squares on the directions of X that vary most.

    The fitted attributes are those of `PLS`.

    Args:
        n_components: How many directions. More than the rank of the inputs is capped, with a warning.
        scale: Whether to give every input and output unit variance.
        noise_sd: The standard deviation of the inputs' noise, in their own units, as for `PLS`.

    Example:
        >>> from softsense.models import PCR
        >>> model = PCR(n_components=1).fit([[1, 10], [2, 20], [3, 30]], [2, 4, 6])
        >>> model.predict([[4, 40]]).round(6).tolist(), model.x_variance_share_.round(6).tolist()
        ([8.0], [1.0])
    """

    _method = PrincipalComponents()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True  # The directions are chosen without a look at y.
        return tags


class PLS(_TruncatedRegressor):
    """Partial least squares: least squares on the directions of X that covary most with y.

    Args:
        n_components: How many directions. More than the rank of the inputs is capped, with a warning.
        scale: Whether to give every input and output unit variance.
        noise_sd: The standard deviation of the inputs' noise, in their own units: one for all, or one each.
            A scaled input is then multiplied by (sd - noise_sd) / sd, and dropped if it is all noise.

    Attributes:
        coef_, intercept_: In the user's units. `coef_` is (inputs,) for a 1-D y, else (outputs, inputs).
        n_components_: How many components the model has.
        x_variance_share_, y_variance_share_: Each component's share of the scaled variance, from 0 to 1.
            The base class, `ComponentRegressor`, lists the scaling, the rotations and the loadings.

    Example:
        Here y = 5 + 2 a - b.

        >>> from softsense.models import PLS
        >>> model = PLS(n_components=2).fit([[0, 0], [1, 0], [0, 1], [2, 1]], [5, 7, 4, 8])
        >>> model.coef_.round(6).tolist(), round(float(model.intercept_), 6)
        ([2.0, -1.0], 5.0)
    """

    _method = PartialLeastSquares()
