"""PLS that chooses its own number of components."""

from collections.abc import Iterable, Iterator
from numbers import Number
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from softsense.arrays import Floats, Rows
from softsense.errors import InputError, suggest
from softsense.models.regression.components import Components
from softsense.models.regression.cross_validation import ERROR_RULES, FoldProducts
from softsense.models.regression.estimators import ComponentRegressor
from softsense.models.regression.folds import Split, forward_folds
from softsense.models.regression.kernels import UNRESOLVED
from softsense.models.regression.samples import checked_count, checked_weights

_RULES = (*ERROR_RULES, "aic", "fpe")


@runtime_checkable
class Splitter(Protocol):
    def split(self, X: Any, y: Any, groups: Any, /) -> Iterable[Split]: ...

    def get_n_splits(self) -> int: ...


class PLSCV(ComponentRegressor):
    """Partial least squares with the number of components chosen from the data.

    Args:
        max_components: The most to try.
        cv: A number of contiguous blocks, a scikit-learn splitter, or (train, test) pairs of row positions.
            By default the rows are taken to be in time order, and split by `forward_folds`.
        rule: "least" for the least cross-validated error; "one-se" for the fewest components within one
            standard error of that; "aic" or "fpe" to penalise the fitting error instead.
        scale, noise_sd: As for `PLS`.

    Attributes:
        cv_mse_: `cv_mse_[k - 1]` is the pooled test error with k components. The others are those of `PLS`.

    Example:
        Six tags are mixtures of two causes, so two components are enough.

        >>> import numpy as np
        >>> from softsense.models import PLSCV
        >>> rng = np.random.default_rng(0)
        >>> causes = rng.normal(size=(100, 2))
        >>> PLSCV().fit(causes @ rng.normal(size=(2, 6)), causes.sum(axis=1)).n_components_
        2
    """

    def __init__(
        self,
        max_components: int = 10,
        cv: int | Splitter | Iterable[Split] | None = None,
        scale: bool = True,
        rule: str = "least",
        noise_sd: ArrayLike | None = None,
    ) -> None:
        self.max_components = max_components
        self.cv = cv
        self.scale = scale
        self.rule = rule
        self.noise_sd = noise_sd

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Choose the number of components, then fit on all rows.

        Args:
            X: The inputs, (rows, inputs).
            y: The outputs, (rows,) or (rows, outputs).
            sample_weight: One for each row. A weight of zero is the same as no row.
            groups: Passed to a splitter.
        """
        if self.rule not in _RULES:
            raise InputError(f"There is no rule {self.rule!r}. {suggest(str(self.rule), _RULES)}")
        most = checked_count(self.max_components, "max_components")
        inputs, outputs = self._fitting_arrays(X, y)
        counted = np.flatnonzero(checked_weights(sample_weight, len(inputs)))
        splits = self._splits(inputs, outputs, groups, counted)
        products = FoldProducts(
            inputs, outputs, splits, sample_weight=sample_weight, scale=self.scale, noise_sd=self.noise_sd
        )
        errors = products.pls_errors(most)
        if self.rule in ERROR_RULES:
            components = products._fit_all_rows(errors.choose(self.rule))
        else:
            components = _least_penalised(products._fit_all_rows(most), len(counted), self.rule)
        self.cv_mse_ = errors.mse
        self._adopt(components, flat=outputs.ndim == 1)
        return self

    def _splits(self, X: Floats, y: Floats, groups: ArrayLike | None, counted: Rows) -> Iterable[Split]:
        # Blocks are cut among the rows that count, so that a weight of zero is the same as no row.
        if self.cv is None:
            return [(counted[train], counted[test]) for train, test in forward_folds(np.arange(len(counted)))]
        if isinstance(self.cv, Splitter):
            return _splitter_folds(self.cv, X, y, groups)
        if isinstance(self.cv, Number | str) or not isinstance(self.cv, Iterable):
            return _contiguous_folds(counted, checked_count(self.cv, "cv", least=2))
        return self.cv


def _splitter_folds(splitter: Splitter, X: Floats, y: Floats, groups: ArrayLike | None) -> Iterator[Split]:
    try:
        yield from splitter.split(X, y, groups)
    except ValueError as error:
        raise InputError(f"cv cannot split these rows: {error} Change cv, or give what it needs.") from error


def _contiguous_folds(rows: Rows, n_blocks: int) -> Iterator[Split]:
    if n_blocks > len(rows):
        raise InputError(f"cv={n_blocks} is more blocks than the {len(rows)} sample(s). Give fewer blocks.")
    start = 0
    for test in np.array_split(rows, n_blocks):
        yield np.concatenate([rows[:start], rows[start + len(test) :]]), test
        start += len(test)


def _least_penalised(components: Components, n_rows: int, rule: str) -> Components:
    """The first components, to the least AIC or FPE. Each counts as a parameter, as does the intercept."""
    variance = components.scaling.scaled_variance[components.scaling.n_inputs :]
    varies = variance > 0
    candidates = components.first(max(n_rows - 2, 0))  # One more would fit any y exactly.
    if not len(candidates) or not varies.any():
        return components.first(1)
    explained = candidates.score_variance[:, None] * candidates.y_loadings[:, varies] ** 2 / variance[varies]
    log_error = np.log(np.maximum(1 - explained.cumsum(axis=0), UNRESOLVED)).mean(axis=1)
    parameters = np.arange(len(candidates)) + 2
    penalty = (
        2 * parameters / n_rows if rule == "aic" else np.log((n_rows + parameters) / (n_rows - parameters))
    )
    return components.first(int(np.argmin(log_error + penalty)) + 1)
