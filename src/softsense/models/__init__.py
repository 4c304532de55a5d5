"""Regressors, cross-validation and the sensor."""

from importlib import import_module
from typing import TYPE_CHECKING

from softsense.models.options import FitOptions
from softsense.models.sensor.soft_sensor import Estimate, SoftSensor

if TYPE_CHECKING:
    from softsense.models.regression import PCR, PLS, PLSCV, MinimumNorm
    from softsense.models.search.fitting import fit_sensor

__all__ = ["PCR", "PLS", "PLSCV", "Estimate", "FitOptions", "MinimumNorm", "SoftSensor", "fit_sensor"]


def __getattr__(name: str) -> object:
    # scikit-learn takes seconds to import, and running a saved sensor does not need it.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(
        import_module(f"{__name__}.{'search.fitting' if name == 'fit_sensor' else 'regression'}"), name
    )
