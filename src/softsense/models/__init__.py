"""Regressors, cross-validation and the sensor."""

from typing import TYPE_CHECKING

from softsense.lazy import on_first_use
from softsense.models.options import FitOptions
from softsense.models.sensor.soft_sensor import Estimate, SoftSensor

if TYPE_CHECKING:
    from softsense.models.regression import PCR, PLS, PLSCV, MinimumNorm
    from softsense.models.search.fitting import fit_sensor

__all__ = ["PCR", "PLS", "PLSCV", "Estimate", "FitOptions", "MinimumNorm", "SoftSensor", "fit_sensor"]
__getattr__ = on_first_use(__name__, {"search.fitting": ["fit_sensor"], "regression": __all__})
