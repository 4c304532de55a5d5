"""Linear regression for collinear inputs, and its cross-validation, computed from cross-products."""

from typing import TYPE_CHECKING

from softsense.lazy import on_first_use

if TYPE_CHECKING:
    from softsense.models.regression.cross_validation import FoldErrors, FoldProducts
    from softsense.models.regression.estimators import PCR, PLS, MinimumNorm
    from softsense.models.regression.folds import forward_folds
    from softsense.models.regression.pls_cv import PLSCV
    from softsense.models.regression.products import CrossProducts
    from softsense.models.regression.scores import Scores, score

__all__ = [
    "PCR",
    "PLS",
    "PLSCV",
    "CrossProducts",
    "FoldErrors",
    "FoldProducts",
    "MinimumNorm",
    "Scores",
    "forward_folds",
    "score",
]
__getattr__ = on_first_use(
    __name__,
    {
        "cross_validation": ["FoldErrors", "FoldProducts"],
        "estimators": ["PCR", "PLS", "MinimumNorm"],
        "folds": ["forward_folds"],
        "pls_cv": ["PLSCV"],
        "products": ["CrossProducts"],
        "scores": ["Scores", "score"],
    },
)
