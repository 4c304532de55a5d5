"""The column's outer composition loops, designed by model matching from the MPC's step tests."""

from dataclasses import dataclass

from softsense.errors import InputError
from softsense.sim.column.control import Tuning
from softsense.sim.column.mpc import setpoint_limits, with_log_errors
from softsense.sim.control.matched_pid import design_pid
from softsense.sim.control.mpc import StepResponses
from softsense.sim.protocols import Signals


@dataclass(frozen=True)
class MatchedTuning(Tuning):
    """A lower `peak_sensitivity` slows the loops. Each set point keeps within `range_k` of steady state."""

    peak_sensitivity: float = 1.6
    top_range_k: float = 3.0
    bottom_range_k: float = 6.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.peak_sensitivity <= 1:
            raise InputError(f"MatchedTuning: peak_sensitivity is {self.peak_sensitivity}. Give more than 1.")


class CompositionPid:
    """Both estimates move both temperature set points. Like the step tests, it works on logarithms."""

    def __init__(self, responses: StepResponses, tuning: MatchedTuning, steady: Signals) -> None:
        self.design = design_pid(responses, peak_sensitivity=tuning.peak_sensitivity)
        self._pid = self.design.controller(setpoint_limits(steady, tuning.top_range_k, tuning.bottom_range_k))

    def reset(self, signals: Signals, period_s: float) -> None:
        self._pid.reset(with_log_errors(signals), period_s)

    def step(self, signals: Signals) -> Signals:
        return self._pid.step(with_log_errors(signals))
