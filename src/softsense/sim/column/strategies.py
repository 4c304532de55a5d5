"""The ways to hold the column's products at specification."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

from softsense.errors import InputError, some, suggest
from softsense.sim.column.compensated import CompensatedLoops, CompensatedTuning
from softsense.sim.column.control import (
    CascadeTuning,
    DirectTuning,
    TemperatureTuning,
    direct_loops,
    level_loops,
    setpoint_loops,
    steady_setpoints,
    temperature_loops,
)
from softsense.sim.column.matched import CompositionPid, MatchedTuning
from softsense.sim.column.mpc import ColumnMpcTuning, CompositionMpc, identify
from softsense.sim.control import Cascade, Parallel
from softsense.sim.control.mpc import StepResponses
from softsense.sim.plants.column import Column
from softsense.sim.protocols import Controller, Sensor

Strategy = Literal[
    "temperature", "direct", "cascade", "cascade_matched", "mpc", "compensated", "cascade_compensated"
]
STRATEGIES: tuple[Strategy, ...] = get_args(Strategy)
FROM_STEP_TESTS: tuple[Strategy, ...] = ("cascade_matched", "mpc")
WITHOUT_SENSORS: tuple[Strategy, ...] = ("temperature", "compensated")

CASCADE_COMPENSATED = CascadeTuning(2.0, 3.0, 15.0, 25.0)


@dataclass(frozen=True)
class Tunings:
    """`responses` come from `identify`. Without them, a run that needs them begins with step tests."""

    temperature: TemperatureTuning = field(default_factory=TemperatureTuning)
    direct: DirectTuning = field(default_factory=DirectTuning)
    cascade: CascadeTuning = field(default_factory=CascadeTuning)
    mpc: ColumnMpcTuning = field(default_factory=ColumnMpcTuning)
    responses: StepResponses | None = None
    cascade_matched: MatchedTuning = field(default_factory=MatchedTuning)
    compensated: CompensatedTuning = field(default_factory=CompensatedTuning)
    cascade_compensated: CascadeTuning = CASCADE_COMPENSATED


def column_controller(
    strategy: Strategy, column: Column, sensors: Mapping[str, Sensor], tunings: Tunings
) -> Controller:
    """A strategy's composition loops, with the level loops that all strategies share."""
    if strategy not in STRATEGIES:
        raise InputError(f"There is no strategy {strategy!r}. {suggest(strategy, STRATEGIES)}")
    if strategy not in WITHOUT_SENSORS and (missing := sorted({"top", "bottom"} - sensors.keys())):
        raise InputError(f"The {strategy} strategy acts on estimates. Give it a sensor for {some(missing)}.")
    steady, trays = steady_setpoints(column), temperature_loops(tunings.temperature)
    compensated = CompensatedLoops(tunings.compensated, column.reset())

    def responses() -> StepResponses:
        return tunings.responses or identify(column, sensors, tunings.temperature, tunings.mpc)

    match strategy:
        case "temperature":
            composition = trays
        case "direct":
            composition = direct_loops(tunings.direct)
        case "cascade":
            composition = Cascade(setpoint_loops(tunings.cascade, steady), trays)
        case "cascade_matched":
            composition = Cascade(CompositionPid(responses(), tunings.cascade_matched, steady), trays)
        case "mpc":
            composition = Cascade(CompositionMpc(responses(), tunings.mpc, steady), trays)
        case "compensated":
            composition = compensated
        case "cascade_compensated":
            composition = Cascade(setpoint_loops(tunings.cascade_compensated, steady), compensated)
    return Parallel(level_loops(column), composition)
