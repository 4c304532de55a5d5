"""The operator, who trims the two temperature set points when a lab result comes."""

import math
from dataclasses import dataclass

from softsense.sim.column.control import Tuning
from softsense.sim.column.field.instruments import NO_SAMPLE
from softsense.sim.protocols import Signals

# No one result counts for more than this factor from the specification.
_LARGEST_RATIO = 3.0


@dataclass(frozen=True)
class TrimTuning(Tuning):
    """How far a set point moves at a result, in K per unit of the logarithm of result over specification."""

    top_k: float = 0.12
    bottom_k: float = 0.25


class Operator:
    """The set points are `T9_setpoint` and `T22_setpoint` as scheduled, plus all the trims so far."""

    def __init__(self, tuning: TrimTuning) -> None:
        # A colder stage 9 cleans the top, and a hotter stage 22 the bottom.
        self._gains = {"T9_setpoint": ("top", -tuning.top_k), "T22_setpoint": ("bottom", tuning.bottom_k)}

    def reset(self, signals: Signals, period_s: float) -> None:
        self._trims, self._sampled = dict.fromkeys(self._gains, 0.0), NO_SAMPLE

    def step(self, signals: Signals) -> Signals:
        if signals["lab_sampled"] != self._sampled:
            self._sampled = signals["lab_sampled"]
            for name, (product, gain) in self._gains.items():
                ratio = signals[f"{product}_lab"] / signals[f"{product}_setpoint"]
                self._trims[name] += gain * math.log(min(max(ratio, 1 / _LARGEST_RATIO), _LARGEST_RATIO))
        return {name: signals[name] + trim for name, trim in self._trims.items()}
