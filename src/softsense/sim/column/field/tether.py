"""Giving way to the compensated loops, which know something of the products that a noisy sensor does not."""

import math
from dataclasses import dataclass

from softsense.errors import InputError
from softsense.sim.protocols import Controller, Signals


@dataclass(frozen=True)
class TetherTuning:
    """Zero for both products lets the outer controller hold its estimates exactly.

    Attributes:
        top_per_k, bottom_per_k: The share by which a product's target gives way, for each K that its
            temperature set point is away from its recent mean.
        memory_min: The time constant of that mean. Lasting corrections, as for drift, meet no resistance.
    """

    top_per_k: float = 0.15
    bottom_per_k: float = 0.08
    memory_min: float = 360.0

    def __post_init__(self) -> None:
        if not (0 <= self.top_per_k <= 1 and 0 <= self.bottom_per_k <= 1 and self.memory_min > 0):
            raise InputError(f"{self} is not possible. Give shares from 0 to 1, and a positive memory.")


class Tethered:
    """An outer controller that makes only part of the moves that its sensors ask for.

    The sensors' errors are nearly as large as those of the inner loops alone, and largely unrelated to them.
    So a course between the two beats both.
    """

    def __init__(self, outer: Controller, tuning: TetherTuning) -> None:
        self._outer, self._memory_min = outer, tuning.memory_min
        # A hotter stage 9 fouls the top, and a hotter stage 22 cleans the bottom.
        self._ties = {
            "T9_setpoint": ("top_setpoint", -tuning.top_per_k),
            "T22_setpoint": ("bottom_setpoint", tuning.bottom_per_k),
        }

    def reset(self, signals: Signals, period_s: float) -> None:
        self._outer.reset(signals, period_s)
        self._share = -math.expm1(-period_s / 60 / self._memory_min)
        self._means = {name: signals[name] for name in self._ties}
        self._moves: Signals = dict(self._means)

    def step(self, signals: Signals) -> Signals:
        targets = {}
        for name, (target, per_k) in self._ties.items():
            self._means[name] += self._share * (self._moves[name] - self._means[name])
            targets[target] = signals[target] * math.exp(per_k * (self._moves[name] - self._means[name]))
        self._moves = self._outer.step({**signals, **targets})
        return self._moves
