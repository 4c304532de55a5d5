"""Cross-validated PLS errors for any subset of the inputs, from one pass over the data."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from softsense.arrays import Floats
from softsense.errors import InputError, suggest
from softsense.models.regression.components import Components, PartialLeastSquares, extract
from softsense.models.regression.fold_paths import quickest_path
from softsense.models.regression.folds import Split, checked_folds
from softsense.models.regression.samples import (
    Samples,
    as_floats,
    checked_columns,
    checked_count,
    checked_weights,
)
from softsense.models.regression.scaling import ScalingRule

ERROR_RULES = ("least", "one-se")
# Errors this close are a tie, so that rounding does not decide the number of components.
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class FoldErrors:
    """Mean squared test errors in the outputs' own units, averaged over the outputs.

    Attributes:
        fold_mse: (folds, components). Column k - 1 is the error with k components.
        fold_weights: The number of test rows in each fold, or the sum of their weights.

    Example:
        >>> import numpy as np
        >>> from softsense.models.regression import FoldErrors
        >>> errors = FoldErrors(np.array([[4.0, 1.0], [2.0, 4.0]]), fold_weights=np.array([10, 10]))
        >>> errors.mse.tolist(), errors.choose("least"), errors.choose("one-se")
        ([3.0, 2.5], 2, 1)
    """

    fold_mse: Floats
    fold_weights: Floats

    @property
    def mse(self) -> Floats:
        """The error pooled over all test rows. `mse[k - 1]` is that with k components."""
        return self.fold_weights @ self.fold_mse / float(self.fold_weights.sum())

    def choose(self, rule: str = "least") -> int:
        """By `rule`, the fewest components with the "least" error, or within a standard error ("one-se")."""
        if rule not in ERROR_RULES:
            raise InputError(f"Fold errors have no rule {rule!r}. {suggest(str(rule), ERROR_RULES)}")
        mse, n_folds = self.mse, len(self.fold_mse)
        best = mse.argmin()
        limit = mse[best] * (1 + _TIE)
        if rule == "one-se" and n_folds > 1:
            spread = np.average((self.fold_mse[:, best] - mse[best]) ** 2, weights=self.fold_weights)
            limit += np.sqrt(spread / (n_folds - 1))
        return int(np.argmax(mse <= limit)) + 1


class FoldProducts:
    """The cross-products of each fold, from which any subset of the inputs is cross-validated.

    Every fold is centred and scaled on its own training rows.

    Args:
        X: The inputs, (rows, inputs). It is kept, not copied, for the cases that products cannot settle
            (wide data, leave-one-out, a nearly perfect fit): do not change it meanwhile.
        y: The outputs, (rows,) or (rows, outputs).
        folds: (train, test) pairs of row positions. A fold with no training or no test rows is dropped.
        sample_weight: One for each row; 1 by default.
        scale, noise_sd: As for `PLS`.

    Example:
        Only the first input matters.

        >>> import numpy as np
        >>> from softsense.models.regression import FoldProducts, forward_folds
        >>> X = np.random.default_rng(0).normal(size=(200, 2))
        >>> products = FoldProducts(X, X[:, 0], forward_folds(range(200)))
        >>> [round(products.pls_errors(1, columns=[column]).mse[0]) for column in (0, 1)]
        [0, 1]
    """

    def __init__(
        self,
        X: ArrayLike,
        y: ArrayLike,
        folds: Iterable[Split],
        *,
        sample_weight: ArrayLike | None = None,
        scale: bool = True,
        noise_sd: ArrayLike | None = None,
    ) -> None:
        inputs = as_floats(X, "X")
        self._samples = Samples.checked(inputs, y, sample_weight)
        self._rule = ScalingRule.checked(scale, noise_sd, self._samples.n_inputs)
        checked = checked_folds(folds, counted=checked_weights(sample_weight, len(inputs)) > 0)
        self._fold_weights = np.array([self._samples.weights[fold.test].sum() for fold in checked])
        self._path = quickest_path(self._samples, checked)

    def pls_errors(self, max_components: int, columns: ArrayLike | None = None) -> FoldErrors:
        """The errors of PLS on `columns` (positions or a mask; all by default) with 1, 2, ... components.

        They run to `max_components` or the number of columns, whichever is less. Beyond the rank of a fold's
        training rows, that fold's error stays as it was.
        """
        chosen = None if columns is None else checked_columns(columns, self._samples.n_inputs)
        n_inputs = self._samples.n_inputs if chosen is None else len(chosen)
        most = min(checked_count(max_components, "max_components"), n_inputs)
        sums = np.empty((len(self._fold_weights), most))
        by_fold = self._path.squared_errors(self._rule.select(chosen), most, chosen)
        for row, found in zip(sums, by_fold, strict=True):
            row[: len(found) - 1] = found[1:]
            row[len(found) - 1 :] = found[-1]
        n_outputs = self._samples.Y.shape[1]
        return FoldErrors(sums / (n_outputs * self._fold_weights[:, None]), self._fold_weights.copy())

    def _fit_all_rows(self, most: int) -> Components:
        return extract(PartialLeastSquares(), self._samples, self._rule, most, self._path.total)
