"""The hopper: four sets of LQ weights on a set-point step, and three observers on an inflow step."""

import math
from dataclasses import replace
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from pydantic import Field, PositiveFloat

from softsense.errors import InputError
from softsense.pipelines.studies.controllers.outcome import Comparison, Outcome
from softsense.report import plots
from softsense.settings import Section
from softsense.sim.control.lq import design_lq
from softsense.sim.loop import run_loop
from softsense.sim.plants.hopper import WEIGHT_CASES, Hopper

_OBSERVERS: dict[str, dict[str, Any]] = {
    "minimal_order": {"measured": ["weight_kg", "valve_m"]},
    "deadbeat": {"measured": ["weight_kg"], "observer": "deadbeat"},
    "inflow_estimating": {"measured": ["weight_kg", "valve_m"], "estimated": ["inflow_kg_s"]},
}
_PAPER_SPEEDS = {
    "equal": "the baseline",
    "heavy_weight": "faster",
    "heavy_outflow": "far slower",
    "heavy_valve": "a little slower",
}
_PAPER_OFFSETS = {"minimal_order": "remains", "deadbeat": "none", "inflow_estimating": "not tried"}
_SETPOINT_KG = 8.0
_DURATION_S = 300.0

Runs = dict[str, pd.DataFrame]


class Settings(Section):
    period_s: float = Field(default=2.0, ge=0.1, le=10)
    inflow_kg_s: PositiveFloat = 0.6
    inflow_step_kg_s: float = 0.1


def run(settings: Settings) -> Outcome:
    hopper, period_s = Hopper(inflow_kg_s=settings.inflow_kg_s), settings.period_s
    unlimited = replace(hopper, valve_limits_m=(-math.inf, math.inf))
    steps = {case: _simulate(unlimited, period_s, case, "minimal_order") for case in WEIGHT_CASES}
    steps["heavy_weight_limited"] = _simulate(hopper, period_s, "heavy_weight", "minimal_order")
    balanced = replace(hopper, weight_kg=_SETPOINT_KG)
    upsets = {
        name: _simulate(balanced, period_s, "equal", name, settings.inflow_step_kg_s) for name in _OBSERVERS
    }

    times = {case: _time_to_90_percent_s(table) for case, table in steps.items()}
    offsets = {name: abs(float(table["weight_kg"].iloc[-1]) - _SETPOINT_KG) for name, table in upsets.items()}
    metrics = {f"hopper_offset_{name}": offset for name, offset in offsets.items()}
    speeds = _PAPER_SPEEDS | {"heavy_weight_limited": "settles sooner than without limits"}
    comparisons = [
        Comparison(
            f"90% of the step, {_words(case)}", speeds[case], "never" if time is None else f"{time:g} s"
        )
        for case, time in times.items()
    ] + [
        Comparison(f"offset, {_words(name)} observer", _PAPER_OFFSETS[name], f"{offset:.3f} kg")
        for name, offset in offsets.items()
    ]
    tables = [table.assign(case=case) for case, table in (steps | upsets).items()]
    return Outcome(
        metrics | {"hopper_time_to_90_percent_s": times},
        comparisons,
        pd.concat(tables, ignore_index=True),
        {
            "setpoint_step": _plot(steps, hopper, "LQ weights, on a set-point step", until_s=80),
            "inflow_step": _plot(upsets, hopper, "Observers, on an unmeasured inflow step", until_s=60),
        },
    )


def _simulate(
    hopper: Hopper, period_s: float, weights: str, observer: str, inflow_step_kg_s: float = 0.0
) -> pd.DataFrame:
    design = design_lq(
        hopper.model,
        period_s=period_s,
        setpoints={"weight_kg": "setpoint_kg"},
        weights=WEIGHT_CASES[weights],
        input_weights={"motor": 1.0},
        **_OBSERVERS[observer],
    )
    result = run_loop(
        hopper,
        design.controller,
        steps=round(_DURATION_S / period_s) + 1,
        period_s=period_s,
        setpoints={"setpoint_kg": _SETPOINT_KG},
        disturbances={"inflow_kg_s": hopper.inflow_kg_s + inflow_step_kg_s},
    )
    if result.diverged:
        raise InputError(
            f"The hopper's run with the {_words(observer)} observer stopped. {result.divergence}. "
            "Give a smaller inflow_step_kg_s."
        )
    return result.table


def _time_to_90_percent_s(table: pd.DataFrame) -> float | None:
    remaining = table["weight_kg"] - _SETPOINT_KG
    arrived = table["second"][remaining <= 0.1 * remaining.iloc[0]]
    return float(arrived.iloc[0]) if len(arrived) else None


def _words(name: str) -> str:
    return name.replace("_", " ")


def _plot(runs: Runs, hopper: Hopper, title: str, until_s: float) -> Figure:
    figure, (weight, valve) = plots.panels(rows=2, size=(8, 5.6))
    for case, table in runs.items():
        shown = table[table["second"] <= until_s]
        weight.plot(shown["second"], shown["weight_kg"], label=_words(case))
        valve.plot(shown["second"], 1000 * shown["valve_m"])
    weight.axhline(_SETPOINT_KG, color=plots.GREY, linestyle=":", label="set point")
    valve.axhline(1000 * hopper.valve_limits_m[1], color=plots.GREY, linestyle="--", label="fully open")
    weight.set(ylabel="weight, kg", title=title)
    valve.set(xlabel="s", ylabel="valve opening, mm")
    weight.legend()
    valve.legend()
    return figure
