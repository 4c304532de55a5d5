"""The column as a plant for the loop runner: named signals over the compiled equations."""

import math

import numpy as np

from softsense.errors import InputError
from softsense.sim.plants.column.dynamics import State, Streams, integrate, vessels
from softsense.sim.plants.column.hardware import KJ_PER_GJ, N_STAGES, feed_enthalpies
from softsense.sim.plants.column.properties import COMPONENTS
from softsense.sim.plants.column.steady import OperatingPoint, steady_state
from softsense.sim.protocols import Signals

TEMPERATURES = tuple(f"T{stage}" for stage in range(1, N_STAGES + 1))
FEEDS = tuple(f"feed_{component}" for component in COMPONENTS)

# A tray's liquid turns over in a few seconds, and the explicit step on the moles has to resolve that.
_LONGEST_STEP_S = 1.5


class Column:
    """The column, starting at rest at `point` with the given liquid volumes in its two vessels.

    Inputs: `reflux`, `distillate` and `bottoms` (kmol/h), `duty` (GJ/h), and the hidden `feed_methanol`,
    `feed_ethanol`, `feed_propanol` and `feed_butanol` (kmol/h).

    Outputs: `T1` (drum) to `T30` (reboiler) in K, `pressure` (reboiler, kPa), `feed` (kmol/h),
    `drum_holdup` and `reboiler_holdup` (m3), and the hidden mole fractions `top` (propanol in the
    distillate) and `bottom` (ethanol in the bottoms).

    Nothing is controlled here but the condenser's pressure: the controller has to hold the levels too.

    Args:
        point: The feed and the product specifications. By default, `OperatingPoint()`.
        drum_m3, reboiler_m3: The liquid in the reflux drum and in the reboiler at the start.

    Example:
        >>> from softsense.sim import Column
        >>> column = Column()
        >>> after = column.advance(column.inputs, seconds=60)
        >>> after["feed"], round(after["top"], 5), round(column.inputs["distillate"])
        (128.0, 0.001, 64)
    """

    hidden = frozenset({"top", "bottom", *FEEDS})

    def __init__(
        self, point: OperatingPoint | None = None, *, drum_m3: float = 1.571, reboiler_m3: float = 3.142
    ) -> None:
        if not (0 < drum_m3 < math.inf and 0 < reboiler_m3 < math.inf):
            raise InputError(f"The vessels hold {drum_m3} and {reboiler_m3} m3. Give positive volumes.")
        self.point = point or OperatingPoint()
        self._rest, streams = steady_state(self.point, drum_m3, reboiler_m3)
        self._feed_enthalpies = feed_enthalpies()
        self.inputs: Signals = {
            "reflux": streams.reflux,
            "duty": streams.reboiler_heat / KJ_PER_GJ,
            "distillate": streams.distillate,
            "bottoms": streams.bottoms,
            **dict(zip(FEEDS, streams.feed.tolist(), strict=True)),
        }
        self.reset()

    def reset(self) -> Signals:
        self.state = State(*(array.copy() for array in self._rest))
        return self._outputs(self.inputs)

    def advance(self, inputs: Signals, seconds: float) -> Signals:
        self._integrate(self.streams(inputs), seconds)
        if not self.state.moles.sum(axis=1).min() > 0:  # also true of NaN
            raise ArithmeticError("a stage ran dry, or the flows left the range of the model")
        return self._outputs(inputs)

    def streams(self, inputs: Signals) -> Streams:
        """The named `inputs` in the form and the units that the equations take."""
        feed = np.array([inputs[name] for name in FEEDS], dtype=float)
        return Streams(
            feed=feed,
            feed_heat=float(feed @ self._feed_enthalpies),
            reflux=float(inputs["reflux"]),
            distillate=float(inputs["distillate"]),
            bottoms=float(inputs["bottoms"]),
            reboiler_heat=inputs["duty"] * KJ_PER_GJ,
        )

    def _integrate(self, streams: Streams, seconds: float) -> None:
        integrate(self.state, streams, seconds / 3600, math.ceil(seconds / _LONGEST_STEP_S))

    def _outputs(self, inputs: Signals) -> Signals:
        drum, reboiler, top, bottom = vessels(self.state)
        return dict(
            zip(TEMPERATURES, self.state.temperature.tolist(), strict=True),
            pressure=self.state.pressure.item(-1),
            feed=sum(inputs[name] for name in FEEDS),
            drum_holdup=drum,
            reboiler_holdup=reboiler,
            top=top,
            bottom=bottom,
        )
