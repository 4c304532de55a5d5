"""Ordinary and type-2 MPC against a steady drift in the feed's composition."""

from dataclasses import replace

import pandas as pd

from softsense.pipelines.studies.column.scores import Offsets, RampScores
from softsense.pipelines.studies.column.study import PRODUCTS, Ramp
from softsense.pipelines.studies.column.trials import KEPT, Loop
from softsense.sim.column.trials import feed_ramp

_SETTLED_MIN = 60


def compare(loop: Loop, ramp: Ramp) -> dict[str, pd.DataFrame]:
    """The MPC of `loop` as either type, with the same sensors, step responses and weights."""
    runs = {}
    for kind, type2 in {"ordinary": False, "type2": True}.items():
        tunings = replace(loop.tunings, mpc=replace(loop.tunings.mpc, type2=type2))
        result = feed_ramp("mpc", loop.sensors, ramp.hours, ramp.rise, tunings)
        runs[kind] = result.table[KEPT].assign(diverged=result.diverged)
    return runs


def offsets(run: pd.DataFrame) -> RampScores:
    """Mean distances from the specification over the last hour."""
    last = run.tail(_SETTLED_MIN).mean()
    top, bottom = (
        Offsets(estimate_offset=last[f"{p}_estimate"] - setpoint, true_offset=last[p] - setpoint)
        for p, setpoint in zip(PRODUCTS, last[["top_setpoint", "bottom_setpoint"]], strict=True)
    )
    return RampScores(diverged=bool(last["diverged"]), top=top, bottom=bottom)
