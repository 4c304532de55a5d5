"""Plants, controllers, and the one loop runner that joins them."""

import sys

from softsense.sim.column import control as column_control
from softsense.sim.column import matched as column_matched
from softsense.sim.column import mpc as column_mpc
from softsense.sim.column import strategies as column_strategies
from softsense.sim.column import trials as column_trials
from softsense.sim.control import PI, Cascade, Parallel
from softsense.sim.control.h_infinity import design_h_infinity
from softsense.sim.control.lq import StateSpace, design_lq
from softsense.sim.control.matched_pid import FrequencyResponse, LoopTarget, design_pid
from softsense.sim.control.mpc import MPC, MpcTuning, StepResponses, fit_step_responses
from softsense.sim.loop import LoopResult, run_loop
from softsense.sim.plants.column import Column
from softsense.sim.plants.hopper import Hopper
from softsense.sim.plants.linear import LinearPlant, TransferFunction
from softsense.sim.plants.reactor import Reactor
from softsense.sim.plants.tank import StirredTank
from softsense.sim.protocols import Controller, Plant, Sensor

__all__ = [
    "MPC",
    "PI",
    "Cascade",
    "Column",
    "Controller",
    "FrequencyResponse",
    "Hopper",
    "LinearPlant",
    "LoopResult",
    "LoopTarget",
    "MpcTuning",
    "Parallel",
    "Plant",
    "Reactor",
    "Sensor",
    "StateSpace",
    "StepResponses",
    "StirredTank",
    "TransferFunction",
    "design_h_infinity",
    "design_lq",
    "design_pid",
    "fit_step_responses",
    "run_loop",
]


# Released programs import these as modules, such as `softsense.sim.column_control`.
for _module in (column_control, column_matched, column_mpc, column_strategies, column_trials):
    sys.modules[_module.__name__.replace(".column.", ".column_")] = _module
