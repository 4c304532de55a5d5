"""The stirred tank: the closed-form PI response, against an ODE solver and against the sampled loop."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from pydantic import PositiveFloat
from scipy.integrate import solve_ivp

from softsense.arrays import Floats
from softsense.pipelines.studies.controllers.outcome import Comparison, Outcome
from softsense.report import plots
from softsense.settings import Section
from softsense.sim.control import PI
from softsense.sim.loop import run_loop
from softsense.sim.plants.tank import StirredTank

# Integral times, as multiples of the critical one.
_CASES = {"overdamped": 3.0, "critical": 1.0, "oscillating": 0.2}
# The sampled loops take these numbers of steps over the run.
_STEPS = (100, 200, 400, 800, 1600)
_TIME_CONSTANTS = 12


class Settings(Section):
    volume_m3: PositiveFloat = 1.0
    flow_m3_s: PositiveFloat = 0.1
    gain_m3_s: PositiveFloat = 0.3


def run(settings: Settings) -> Outcome:
    tank, gain = StirredTank(volume_m3=settings.volume_m3, flow_m3_s=settings.flow_m3_s), settings.gain_m3_s
    duration_s = _TIME_CONSTANTS * 2 * tank.volume_m3 / (gain + tank.flow_m3_s)
    seconds = np.linspace(0, duration_s, 241)
    tables, sampling_errors = [], {}
    for case, multiple in _CASES.items():
        integral_time_s = multiple * tank.critical_integral_time_s(gain)
        exact = tank.pi_response(seconds, gain_m3_s=gain, integral_time_s=integral_time_s)
        solved = _integrate(tank, gain, integral_time_s, seconds)
        tables.append(pd.DataFrame({"case": case, "second": seconds, "exact": exact, "numerical": solved}))
        sampling_errors[case] = [
            _sampling_error(tank, gain, integral_time_s, duration_s, steps) for steps in _STEPS
        ]
    trajectories = pd.concat(tables, ignore_index=True)
    errors = pd.DataFrame(sampling_errors, index=[duration_s / steps for steps in _STEPS])

    max_error = float((trajectories["exact"] - trajectories["numerical"]).abs().max())
    worst = errors.to_numpy().max(axis=1)
    order = float(np.log(worst[-2] / worst[-1]) / np.log(_STEPS[-1] / _STEPS[-2]))
    return Outcome(
        {"tank_max_error": max_error, "tank_sampled_error": float(worst[-1]), "tank_sampled_order": order},
        [
            Comparison("closed form against an ODE solver, largest gap", "not given", f"{max_error:.0e}"),
            Comparison("sampled loop, order of convergence", "not given", f"{order:.2f}"),
        ],
        trajectories,
        {"responses": _plot(trajectories, errors)},
    )


def _integrate(tank: StirredTank, gain: float, integral_time_s: float, seconds: Floats) -> Floats:
    def rates(_: float, state: Floats) -> list[float]:
        concentration, integral = state
        error = 1 - concentration
        dose = gain * (error + integral)
        return [(dose - tank.flow_m3_s * concentration) / tank.volume_m3, error / integral_time_s]

    solution = solve_ivp(rates, (0, seconds[-1]), [0, 0], "DOP853", seconds, rtol=1e-13, atol=1e-14)
    return np.asarray(solution.y[0])


def _sampling_error(
    tank: StirredTank, gain: float, integral_time_s: float, duration_s: float, steps: int
) -> float:
    controller = PI("concentration_kg_m3", "target", "dose_kg_s", gain=gain, integral_time_s=integral_time_s)
    table = run_loop(
        tank, controller, steps=steps, period_s=duration_s / steps, setpoints={"target": 1}
    ).table
    exact = tank.pi_response(table["second"], gain_m3_s=gain, integral_time_s=integral_time_s)
    return float((table["concentration_kg_m3"] - exact).abs().max())


def _plot(trajectories: pd.DataFrame, errors: pd.DataFrame) -> Figure:
    figure, (response, convergence) = plots.panels(columns=2, size=(10, 3.8))
    for case, table in trajectories.groupby("case", sort=False):
        (line,) = response.plot(table["second"], table["exact"], label=case)
        dots = table.iloc[::8]
        response.plot(dots["second"], dots["numerical"], ".", color=line.get_color())
        convergence.loglog(errors[case], marker=".")
    response.set(xlabel="s", ylabel="concentration / set point", title="Closed form (lines), solver (dots)")
    response.legend(loc="lower right")
    convergence.set(xlabel="period, s", ylabel="largest error / set point", title="The sampled PI loop")
    convergence.set_xticks(errors.index, [f"{period:.3g}" for period in errors.index])
    convergence.set_xticks([], minor=True)
    return figure
