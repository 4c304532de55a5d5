"""Multivariable PID on the plant of Iwai et al. (2004), and on the Wood-Berry column."""

from functools import reduce

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from pydantic import Field

from softsense.pipelines.studies.controllers.outcome import Comparison, Outcome
from softsense.report import plots
from softsense.settings import Section
from softsense.sim.control.matched_pid import LoopTarget, PidDesign, design_pid
from softsense.sim.control.matched_pid.plots import bode, gershgorin, nyquist
from softsense.sim.control.matched_pid.target import phase_crossovers
from softsense.sim.loop import run_loop
from softsense.sim.plants.linear import LinearPlant, Paths, TransferFunction


class Settings(Section):
    """The first three are the paper's beta, delta and alpha. The last bounds the Wood-Berry design."""

    coupling_weight: float = Field(default=1.0, gt=0)
    tolerance: float = Field(default=1.0, gt=0)
    clearance: float = Field(default=1.1, gt=1)
    peak_sensitivity: float = Field(default=1.6, gt=1)


def lags(gain: float, *time_constants_s: float, dead_time_s: float = 0.0) -> TransferFunction:
    denominator = reduce(np.convolve, ([lag_s, 1.0] for lag_s in time_constants_s), np.ones(1))
    return TransferFunction([gain], denominator.tolist(), dead_time_s)


PAPER_PLANT: Paths = {
    "y1": {"u1": lags(0.5, 0.1, 0.1, 0.2, 0.2), "u2": lags(4, 0.1, 0.2, 0.2)},
    "y2": {"u1": lags(1, 0.1, 0.2, 0.2), "u2": lags(2.4, 0.1, 0.2, 0.2, 0.5)},
}
WOOD_BERRY: Paths = {
    "top": {"reflux": lags(12.8, 1002, dead_time_s=60), "steam": lags(-18.9, 1260, dead_time_s=180)},
    "bottom": {"reflux": lags(6.6, 654, dead_time_s=420), "steam": lags(-19.4, 864, dead_time_s=180)},
}
_PRINTED_GAINS = {
    (0, 0): "0.45, -1.37, -0.20",
    (0, 1): "0.09, 1.87, 0.09",
    (1, 0): "0.06, 0.58, 0.02",
    (1, 1): "0.008, -0.23, -0.005",
}


def paper_targets(settings: Settings) -> dict[str, LoopTarget]:
    """Equations 38 to 42."""
    loops = {
        "y1": (5.0, 8.7, (2.98, 4.26, 6.09, 8.7, 12.43, 17.76)),
        "y2": (4.0, 6.9, (2.37, 3.38, 4.83, 6.9, 9.86, 14.09)),
    }
    return {
        output: LoopTarget(
            speed,
            fit_at=(0.09, 0.3, 1.0),
            coupling_weight=settings.coupling_weight,
            tolerance=settings.tolerance,
            crossover_at=crossover,
            discs_at=discs,
            clearance=settings.clearance,
            filter_s=0.1,
        )
        for output, (speed, crossover, discs) in loops.items()
    }


def run(settings: Settings) -> Outcome:
    paper = design_pid(PAPER_PLANT, paper_targets(settings))
    column = design_pid(WOOD_BERRY, peak_sensitivity=settings.peak_sensitivity)
    runs = {"paper": _paper_run(paper), "wood_berry": _wood_berry_run(column)}
    metrics = {
        "pid_integral_gains": paper.gains.integral.tolist(),
        "pid_peak_sensitivity": paper.stability.peak_sensitivity,
        "pid_wood_berry_peak_sensitivity": column.stability.peak_sensitivity,
    }
    figures = {
        "bode": bode(paper),
        "nyquist": nyquist(paper),
        "gershgorin": gershgorin(paper),
        "steps": _trends(runs["paper"], paper, "The paper's plant: set point steps and input loads"),
        "wood_berry": _trends(runs["wood_berry"], column, "The Wood-Berry column, designed automatically"),
    }
    trajectories = pd.concat([table.assign(case=case) for case, table in runs.items()], ignore_index=True)
    return Outcome(metrics, _comparisons(paper), trajectories, figures)


def _paper_run(design: PidDesign) -> pd.DataFrame:
    """Equations 43 and 44, after a second at rest. A load passes through its input's own paths."""
    second = pd.Series(np.arange(6100) / 100 - 1)
    loaded = {y: {**row, "load1": row["u1"], "load2": row["u2"]} for y, row in PAPER_PLANT.items()}
    return run_loop(
        LinearPlant(loaded),
        design.controller(),
        steps=len(second),
        period_s=0.01,
        setpoints=pd.DataFrame({"y1_setpoint": second >= 0, "y2_setpoint": second >= 30}, dtype=float),
        disturbances=pd.DataFrame(
            {"load1": 0.2 * second.between(10, 20), "load2": -0.2 * second.between(40, 50)}
        ),
    ).table.assign(second=second)


def _wood_berry_run(design: PidDesign) -> pd.DataFrame:
    minute = np.arange(2000) / 10
    setpoints = pd.DataFrame({"top_setpoint": minute >= 5, "bottom_setpoint": minute >= 100}, dtype=float)
    plant = LinearPlant(WOOD_BERRY)
    return run_loop(plant, design.controller(), steps=len(minute), period_s=6.0, setpoints=setpoints).table


def _comparisons(design: PidDesign) -> list[Comparison]:
    crossovers = ", ".join(f"{value:.2f}" for value in phase_crossovers(design.plant).flat)
    rows = [Comparison("phase crossovers, rad/s", "7.07, 11.18, 11.18, 4.77", crossovers)]
    for (source, loop), printed in _PRINTED_GAINS.items():
        ours = ", ".join(f"{gain:.3f}" for gain in design.matches[loop].gains[source])
        rows.append(Comparison(f"c{source + 1}{loop + 1}: kP, kI, kD", printed, ours))
    for name, printed, found in (
        ("constrained loop", "stable", design),
        ("least squares alone", "unstable", design.least_squares or design),
    ):
        rows.append(Comparison(name, printed, "stable" if found.stability.stable else "unstable"))
    return rows


def _trends(table: pd.DataFrame, design: PidDesign, title: str) -> Figure:
    figure, (outputs, inputs) = plots.panels(2, size=(8, 5.5))
    for name in design.plant.outputs:
        (line,) = outputs.plot(table["second"], table[name], label=name)
        outputs.plot(table["second"], table[f"{name}_setpoint"], ":", color=line.get_color())
    for name in design.plant.manipulated:
        inputs.plot(table["second"], table[name], label=name)
    outputs.set(title=title, ylabel="outputs and set points")
    inputs.set(xlabel="seconds", ylabel="inputs")
    outputs.legend()
    inputs.legend()
    return figure
