"""Temperature control as a good engineer would build it from the pressure gauge and the feed meter."""

import math
from dataclasses import dataclass

from softsense.sim.column.control import Tuning
from softsense.sim.column.trays import LIMITS, tray_loops
from softsense.sim.protocols import Signals


@dataclass(frozen=True)
class CompensatedTuning(Tuning):
    """Reflux holds stage 9 and duty stage 22, corrected for pressure, and both follow the feed in ratio.

    Attributes:
        top_gain, bottom_gain: In kmol/h of reflux and GJ/h of duty per K, at the steady feed.
        top_integral_time_min, bottom_integral_time_min: Each loop's integral time.
        top_k_per_kpa, bottom_k_per_kpa: Taken off each temperature as the reboiler's pressure rises.
        reflux_lag_min, duty_lag_min: The lag through which each follows the feed.
    """

    top_gain: float = 11.0
    bottom_gain: float = 0.55
    # Nearly proportional: when the feed's make-up changes, a tray held exactly overcorrects its product.
    top_integral_time_min: float = 2000.0
    bottom_integral_time_min: float = 720.0
    top_k_per_kpa: float = 0.065
    bottom_k_per_kpa: float = 0.17
    reflux_lag_min: float = 0.7
    duty_lag_min: float = 0.3


class CompensatedLoops:
    """The two temperature loops, which now set ratios to the feed. `rest` is the column at steady state."""

    def __init__(self, tuning: CompensatedTuning, rest: Signals) -> None:
        self._loops = tray_loops(
            (tuning.top_gain, tuning.top_integral_time_min),
            (tuning.bottom_gain, tuning.bottom_integral_time_min),
        )
        self._slopes = {"T9": tuning.top_k_per_kpa, "T22": tuning.bottom_k_per_kpa}
        self._lags_min = {"reflux": tuning.reflux_lag_min, "duty": tuning.duty_lag_min}
        self._rest_kpa, self._rest_feed = rest["pressure"], rest["feed"]

    def reset(self, signals: Signals, period_s: float) -> None:
        throughput = signals["feed"] / self._rest_feed
        self._shares = {name: -math.expm1(-period_s / 60 / lag) for name, lag in self._lags_min.items()}
        self._throughputs = dict.fromkeys(self._lags_min, throughput)
        at_rest_feed = {name: signals[name] / throughput for name in self._lags_min}
        self._loops.reset({**signals, **at_rest_feed}, period_s)

    def step(self, signals: Signals) -> Signals:
        rise, throughput = signals["pressure"] - self._rest_kpa, signals["feed"] / self._rest_feed
        corrected = {tray: signals[tray] - slope * rise for tray, slope in self._slopes.items()}
        moves = {}
        for name, at_rest_feed in self._loops.step({**signals, **corrected}).items():
            self._throughputs[name] += self._shares[name] * (throughput - self._throughputs[name])
            low, high = LIMITS[name]
            moves[name] = min(max(at_rest_feed * self._throughputs[name], low), high)
        return moves
