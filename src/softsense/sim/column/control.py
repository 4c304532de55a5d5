"""The column's PI loops, on levels, temperatures and estimated compositions, and their tunings."""

import math
from dataclasses import dataclass, fields

from softsense.errors import InputError
from softsense.sim.column.trays import LIMITS, tray_loops
from softsense.sim.control import PI, Parallel
from softsense.sim.plants.column import Column
from softsense.sim.protocols import Controller, Signals

_LEVEL_RESPONSE_MIN = 10.0
_IMPURITY_UNIT = 0.001  # composition gains are quoted per this mole fraction


@dataclass(frozen=True)
class Tuning:
    """The base of the column's tunings. Magnitudes only: the loops supply each gain's sign.

    Example:
        >>> from softsense.sim.column.control import TemperatureTuning
        >>> TemperatureTuning(top_gain=-20)
        Traceback (most recent call last):
        softsense.errors.InputError: TemperatureTuning: top_gain is -20. Give a positive number.
    """

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.type in (int, float) and not (isinstance(value, int | float) and 0 < value < math.inf):
                raise InputError(f"{type(self).__name__}: {field.name} is {value!r}. Give a positive number.")


@dataclass(frozen=True)
class TemperatureTuning(Tuning):
    """Reflux holds the temperature of stage 9, and duty that of stage 22.

    Attributes:
        top_gain: In kmol/h of reflux per K.
        bottom_gain: In GJ/h of duty per K.
        integral_time_min: Of both loops.

    Example:
        >>> from softsense.sim.column.control import TemperatureTuning
        >>> TemperatureTuning(top_gain=10.0)
        TemperatureTuning(top_gain=10.0, bottom_gain=0.6, integral_time_min=30.0)
    """

    top_gain: float = 20.0
    bottom_gain: float = 0.6
    integral_time_min: float = 30.0


@dataclass(frozen=True)
class DirectTuning(Tuning):
    """The estimates move reflux and duty.

    Attributes:
        top_gain: In kmol/h of reflux per 0.001 of mole fraction.
        bottom_gain: In GJ/h of duty per 0.001 of mole fraction.
        integral_time_min: Of both loops.

    Example:
        >>> from softsense.sim.column.control import DirectTuning
        >>> DirectTuning(integral_time_min=60.0)
        DirectTuning(top_gain=10.0, bottom_gain=1.0, integral_time_min=60.0)
    """

    top_gain: float = 10.0
    bottom_gain: float = 1.0
    integral_time_min: float = 45.0


@dataclass(frozen=True)
class CascadeTuning(Tuning):
    """The estimates move the two temperature set points: the top that of stage 9, the bottom stage 22's.

    The defaults favour integral action, since proportional gain is the sooner to upset a loop through a PLS
    sensor. At twice these gains a few runs diverge.

    Attributes:
        top_gain, bottom_gain: In K per 0.001 of mole fraction.
        top_integral_time_min, bottom_integral_time_min: Each loop's integral time.
        top_range_k, bottom_range_k: How far each set point may go from its steady value, in K.

    Example:
        >>> from softsense.sim.column.control import CascadeTuning
        >>> tuning = CascadeTuning(top_gain=0.15)
        >>> tuning.top_gain, tuning.bottom_gain
        (0.15, 0.6)
    """

    top_gain: float = 0.3
    bottom_gain: float = 0.6
    top_integral_time_min: float = 4.0
    bottom_integral_time_min: float = 8.0
    top_range_k: float = 3.0
    bottom_range_k: float = 6.0


def steady_setpoints(column: Column) -> dict[str, float]:
    """The set points that keep `column` where it starts.

    Returns:
        `<name>_setpoint` for `top` and `bottom` (mole fractions), `T9` and `T22` (K), and `drum_holdup` and
        `reboiler_holdup` (m3).

    Example:
        >>> from softsense.sim import Column
        >>> from softsense.sim.column.control import steady_setpoints
        >>> steady = steady_setpoints(Column(drum_m3=2))
        >>> steady["top_setpoint"], round(steady["drum_holdup_setpoint"], 6)
        (0.001, 2.0)
    """
    rest = column.reset()
    held = ("T9", "T22", "drum_holdup", "reboiler_holdup")
    products = {"top_setpoint": column.point.top, "bottom_setpoint": column.point.bottom}
    return products | {f"{name}_setpoint": rest[name] for name in held}


def level_loops(column: Column) -> Controller:
    """Each product holds its vessel's level, critically damped with a time constant of ten minutes.

    Args:
        column: Its starting state sets the gains. The call resets it.

    Example:
        >>> from softsense.sim import Column, run_loop
        >>> from softsense.sim.column.control import level_loops, steady_setpoints
        >>> column = Column()
        >>> setpoints = steady_setpoints(column) | {"drum_holdup_setpoint": 1.6}
        >>> run = run_loop(column, level_loops(column), steps=90, period_s=60, setpoints=setpoints)
        >>> run.table["drum_holdup"].iloc[[0, -1]].round(2).tolist()
        [1.57, 1.6]
    """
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
    """Two PI loops: `reflux` holds `T9` at `T9_setpoint`, and `duty` holds `T22` at `T22_setpoint`.

    Reflux stays within 40 to 200 kmol/h, and duty within 3 to 11 GJ/h.

    Args:
        tuning: The gains and the integral time.
        scheduled: Whether the signals `reflux_gain_factor` and `duty_gain_factor` multiply the gains.

    Example:
        Stage 9 is 1 K too hot, so reflux rises by 20 (1 + 1 / 20) kmol/h.

        >>> from softsense.sim.column.control import TemperatureTuning, temperature_loops
        >>> loops = temperature_loops(TemperatureTuning(top_gain=20, integral_time_min=20))
        >>> signals = dict(T9=351, T9_setpoint=350, T22=375, T22_setpoint=375, reflux=100, duty=6)
        >>> loops.reset(signals, period_s=60)
        >>> loops.step(signals)
        {'reflux': 121.0, 'duty': 6.0}
    """
    top, bottom = ((gain, tuning.integral_time_min) for gain in (tuning.top_gain, tuning.bottom_gain))
    return tray_loops(top, bottom, scheduled=scheduled)


def direct_loops(tuning: DirectTuning) -> Controller:
    """Two PI loops: `reflux` holds `top_estimate`, and `duty` holds `bottom_estimate`.

    The set points are `top_setpoint` and `bottom_setpoint`. The limits are those of `temperature_loops`.

    Args:
        tuning: The gains and the integral time.

    Example:
        The top has 0.001 too much impurity, so reflux rises by 10 (1 + 1 / 10) kmol/h.

        >>> from softsense.sim.column.control import DirectTuning, direct_loops
        >>> loops = direct_loops(DirectTuning(top_gain=10, integral_time_min=10))
        >>> signals = dict(top_estimate=0.002, top_setpoint=0.001, reflux=100)
        >>> signals |= dict(bottom_estimate=0.001, bottom_setpoint=0.001, duty=6)
        >>> loops.reset(signals, period_s=60)
        >>> loops.step(signals)
        {'reflux': 111.0, 'duty': 6.0}
    """
    # More reflux cleans the top, and more duty the bottom.
    return Parallel(
        _product_loop("top", "reflux", -tuning.top_gain, tuning.integral_time_min, LIMITS["reflux"]),
        _product_loop("bottom", "duty", -tuning.bottom_gain, tuning.integral_time_min, LIMITS["duty"]),
    )


def setpoint_loops(tuning: CascadeTuning, steady: Signals) -> Controller:
    """A cascade's outer PI loops: `T9_setpoint` holds `top_estimate`, and `T22_setpoint` the bottom's.

    Args:
        tuning: The gains, the integral times and the ranges.
        steady: The `T9_setpoint` and `T22_setpoint`, in K, on which the ranges are centred.

    Example:
        The top has 0.001 too much impurity, so stage 9 is to be 0.4 (1 + 1 / 4) K colder.

        >>> from softsense.sim.column.control import CascadeTuning, setpoint_loops
        >>> steady = dict(T9_setpoint=350, T22_setpoint=375, top_setpoint=0.001, bottom_setpoint=0.001)
        >>> loops = setpoint_loops(CascadeTuning(top_gain=0.4, top_integral_time_min=4), steady)
        >>> signals = steady | dict(top_estimate=0.002, bottom_estimate=0.001)
        >>> loops.reset(signals, period_s=60)
        >>> loops.step(signals)
        {'T9_setpoint': 349.5, 'T22_setpoint': 375.0}
    """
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
