"""The days after the history, under the operator or under the sensors."""

from collections.abc import Mapping

import numpy as np

from softsense.sim.column.compensated import CompensatedLoops, CompensatedTuning
from softsense.sim.column.control import level_loops
from softsense.sim.column.field.history import Handover
from softsense.sim.column.field.instruments import Instruments, SampledColumn
from softsense.sim.column.running import run_column
from softsense.sim.column.trials import feed_schedule
from softsense.sim.control import Cascade, Parallel
from softsense.sim.loop import LoopResult
from softsense.sim.protocols import Controller, Sensor


def field_run(
    rng: np.random.Generator,
    hours: int,
    instruments: Instruments,
    handover: Handover,
    outer: Controller,
    inner: CompensatedTuning,
    sensors: Mapping[str, Sensor],
) -> LoopResult:
    """`outer` moves the set points of the compensated loops.

    `rng` draws the feed and the errors of the tags and the lab, which are the same under any controller.
    """
    plant = SampledColumn(instruments, int(rng.integers(2**32)))
    column = plant.column
    feed = feed_schedule(rng, hours, column.point)
    minutes = range(handover.minutes, handover.minutes + len(feed))
    errors = instruments.tag_errors(rng, handover.drift_rates, minutes)
    controller = Parallel(level_loops(column), Cascade(outer, CompensatedLoops(inner, column.reset())))
    return run_column(plant, controller, feed, handover.setpoints, sensors, errors)
