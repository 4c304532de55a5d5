"""The column's PI loops, on levels, temperatures and estimated compositions, and their tunings."""

import math
from dataclasses import dataclass, fields

from softsense.errors import InputError
from softsense.sim.control import PI, Parallel
from softsense.sim.plants.column import Column
from softsense.sim.protocols import Controller, Signals

_REFLUX_LIMITS = (40.0, 200.0)  # kmol/h
_DUTY_LIMITS = (3.0, 11.0)  # GJ/h
_LEVEL_RESPONSE_MIN = 10.0
_IMPURITY_UNIT = 0.001  # composition gains are quoted per this mole fraction


@dataclass(frozen=True)
class Tuning:
    """Magnitudes only: the loops below supply each gain's sign."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.type in (int, float) and not (isinstance(value, int | float) and 0 < value < math.inf):
                raise InputError(f"{type(self).__name__}: {field.name} is {value!r}. Give a positive number.")


@dataclass(frozen=True)
class TemperatureTuning(Tuning):
    """Reflux holds stage 9, with `top_gain` in kmol/h per K. Duty holds stage 22, in GJ/h per K."""

    top_gain: float = 20.0
    bottom_gain: float = 0.6
    integral_time_min: float = 30.0


@dataclass(frozen=True)
class DirectTuning(Tuning):
    """The estimates move reflux (`top_gain`, kmol/h) and duty (GJ/h), per 0.001 of mole fraction."""

    top_gain: float = 10.0
    bottom_gain: float = 1.0
    integral_time_min: float = 45.0


@dataclass(frozen=True)
class CascadeTuning(Tuning):
    """The estimates move the two temperature set points. Gains are in K per 0.001 of mole fraction.

    Each set point stays within its `range_k`, in K, of its steady value. The defaults favour integral
    action, since proportional gain is the sooner to upset a loop through a PLS sensor. At twice these
    gains a few runs diverge.
    """

    top_gain: float = 0.3
    bottom_gain: float = 0.6
    top_integral_time_min: float = 4.0
    bottom_integral_time_min: float = 8.0
    top_range_k: float = 3.0
    bottom_range_k: float = 6.0


def steady_setpoints(column: Column) -> dict[str, float]:
    """The set points that keep the column where it starts."""
    rest = column.reset()
    held = ("T9", "T22", "drum_holdup", "reboiler_holdup")
    products = {"top_setpoint": column.point.top, "bottom_setpoint": column.point.bottom}
    return products | {f"{name}_setpoint": rest[name] for name in held}


def level_loops(column: Column) -> Controller:
    """Each product holds its vessel's level, critically damped with a time constant of ten minutes."""
    rest = column.reset()

    def loop(holdup: str, product: str, stage: int) -> PI:
        kmol_per_m3 = column.state.moles[stage].sum().item() / rest[holdup]
        return PI(
            holdup,
            f"{holdup}_setpoint",
            product,
            gain=-2 * kmol_per_m3 * 60 / _LEVEL_RESPONSE_MIN,
            integral_time_s=2 * _LEVEL_RESPONSE_MIN * 60,
            limits=(0.0, math.inf),
        )

    return Parallel(loop("drum_holdup", "distillate", 0), loop("reboiler_holdup", "bottoms", -1))


def temperature_loops(tuning: TemperatureTuning, *, scheduled: bool = False) -> Controller:
    """If `scheduled`, the signals `reflux_gain_factor` and `duty_gain_factor` multiply the gains."""

    def loop(tray: str, manipulated: str, gain: float, limits: tuple[float, float]) -> PI:
        return PI(
            tray,
            f"{tray}_setpoint",
            manipulated,
            gain=gain,
            integral_time_s=tuning.integral_time_min * 60,
            limits=limits,
            gain_factor=f"{manipulated}_gain_factor" if scheduled else None,
        )

    return Parallel(
        loop("T9", "reflux", -tuning.top_gain, _REFLUX_LIMITS),
        loop("T22", "duty", tuning.bottom_gain, _DUTY_LIMITS),
    )


def direct_loops(tuning: DirectTuning) -> Controller:
    # More reflux cleans the top, and more duty the bottom.
    return Parallel(
        _product_loop("top", "reflux", -tuning.top_gain, tuning.integral_time_min, _REFLUX_LIMITS),
        _product_loop("bottom", "duty", -tuning.bottom_gain, tuning.integral_time_min, _DUTY_LIMITS),
    )


def setpoint_loops(tuning: CascadeTuning, steady: Signals) -> Controller:
    # A colder stage 9 cleans the top, and a hotter stage 22 the bottom.
    top, bottom = steady["T9_setpoint"], steady["T22_setpoint"]
    top_limits = (top - tuning.top_range_k, top + tuning.top_range_k)
    bottom_limits = (bottom - tuning.bottom_range_k, bottom + tuning.bottom_range_k)
    return Parallel(
        _product_loop("top", "T9_setpoint", tuning.top_gain, tuning.top_integral_time_min, top_limits),
        _product_loop(
            "bottom", "T22_setpoint", -tuning.bottom_gain, tuning.bottom_integral_time_min, bottom_limits
        ),
    )


def _product_loop(
    product: str, manipulated: str, gain: float, integral_time_min: float, limits: tuple[float, float]
) -> PI:
    return PI(
        f"{product}_estimate",
        f"{product}_setpoint",
        manipulated,
        gain=gain / _IMPURITY_UNIT,
        integral_time_s=integral_time_min * 60,
        limits=limits,
    )
