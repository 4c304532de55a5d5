"""The skin temperature of a naphtha cracker's tubes, and the day on which it reaches its limit."""

from typing import TYPE_CHECKING

from softsense.lazy import on_first_use
from softsense.models.furnace.fleet import Fleet
from softsense.models.furnace.forecast import LimitForecast, forecast_limit
from softsense.models.furnace.geometry import Geometry
from softsense.models.furnace.limit import limit_day
from softsense.models.furnace.tags import TAGS

if TYPE_CHECKING:
    from softsense.models.furnace.fitting import FleetModel, estimate_runs, fit_fleet

__all__ = [
    "TAGS",
    "Fleet",
    "FleetModel",
    "Geometry",
    "LimitForecast",
    "estimate_runs",
    "fit_fleet",
    "forecast_limit",
    "limit_day",
]
__getattr__ = on_first_use(__name__, {"fitting": __all__})
