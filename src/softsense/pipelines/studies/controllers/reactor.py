"""Ishikawa and Suzuki (1996): two-degree-of-freedom H-infinity control of a reactor's power."""

import math
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from pydantic import Field
from scipy.optimize import brentq

from softsense.pipelines.studies.controllers.outcome import Comparison, Outcome
from softsense.report import plots
from softsense.settings import Section
from softsense.sim import LoopResult, Parallel, TransferFunction, run_loop
from softsense.sim.control.h_infinity import Discretisation, HInfinityDesign, design_h_infinity
from softsense.sim.plants.reactor import CENT, Reactor

SENSITIVITY_WEIGHT = ([400 * 0.0025], [1.0, 0.0025])
COMPLEMENTARY_WEIGHT = ([1e-4, 11e-4, 10e-4], [10.0])

OVERSHOOT_WINDOW_S = 1.5
"""The step's own transient. The swing of the steam voids peaks later."""

_LAWS = {"feedback": "feedback alone", "two_degrees": "two degrees of freedom"}
_POWER_CHANGE = "power change, %"


class Settings(Section):
    gamma: float | None = Field(
        default=1.0, gt=0, description="The bound on the weighted peak; null for the least."
    )
    model_frequency_rad_per_s: float = Field(default=20.0, gt=0)
    model_damping: float = Field(default=0.8, gt=0)
    period_s: float = Field(default=0.01, ge=0.001, le=0.1)
    discretisation: Discretisation = "hold_updated"


@dataclass(frozen=True)
class Trial:
    title: str
    period_s: float
    discretisation: Discretisation
    power_step: float = 0.1
    upset_cents: float = 0.0
    void_gain: float = 0.7
    duration_s: float = OVERSHOOT_WINDOW_S


Runs = dict[str, dict[str, LoopResult]]
"""By trial, then by law."""


def run(settings: Settings) -> Outcome:
    chosen = design(settings)
    trials = _trials(settings)
    runs = {
        name: {law: _close_loop(chosen, trial, law == "two_degrees") for law in _LAWS}
        for name, trial in trials.items()
    }
    open_loop = {gain: _open_loop(gain) for gain in (0.7, 1.0, 1.5)}
    overshoots = {
        name: {law: _overshoot_percent(result, trial.power_step) for law, result in runs[name].items()}
        for name, trial in trials.items()
        if trial.power_step
    }
    limit = brentq(lambda gain: Reactor(gain).linearised().poles.real.max(), 0.7, 1.5)
    least = design(settings.model_copy(update={"gamma": None})).gamma
    metrics = {
        "reactor_gain_margin_db": _finite(chosen.margins.gain_db),
        "reactor_phase_margin_deg": _finite(chosen.margins.phase_deg),
        "reactor_gamma": chosen.gamma,
        "reactor_least_gamma": least,
        "reactor_norm": chosen.norm,
        "reactor_void_gain_limit": limit,
        "reactor_overshoot_percent": overshoots,
    }
    comparisons = [
        Comparison("Void gain at the open-loop stability limit", "1.0", f"{limit:.3f}"),
        Comparison("Gain margin, dB", "12.1", f"{chosen.margins.gain_db:.1f}"),
        Comparison("Phase margin, degrees", "60.6", f"{chosen.margins.phase_deg:.1f}"),
        *_compare_overshoots(trials, overshoots),
    ]
    cases = {f"{name}_{law}": result for name, by_law in runs.items() for law, result in by_law.items()}
    cases |= {f"open_loop_void_gain_{gain}": result for gain, result in open_loop.items()}
    trajectories = pd.concat([result.table.assign(case=case) for case, result in cases.items()])
    figures = {
        "open_loop": _open_loop_figure(open_loop),
        "frequency_response": _frequency_figure(chosen),
        "steps": _trial_figure(chosen, trials, runs, ["up_10", "up_50", "down_10"]),
        "robustness": _trial_figure(chosen, trials, runs, ["strong_voids", "upset"]),
        "slow_sampling": _trial_figure(chosen, trials, runs, [name for name in trials if "slow" in name]),
    }
    return Outcome(metrics, comparisons, trajectories.reset_index(drop=True), figures)


def design(settings: Settings) -> HInfinityDesign:
    speed = settings.model_frequency_rad_per_s
    return design_h_infinity(
        Reactor().linearised(),
        sensitivity_weight=SENSITIVITY_WEIGHT,
        complementary_weight=COMPLEMENTARY_WEIGHT,
        reference_model=TransferFunction([speed**2], [1, 2 * settings.model_damping * speed, speed**2]),
        gamma=settings.gamma,
    )


def _trials(settings: Settings) -> dict[str, Trial]:
    base = Trial("+10% step", settings.period_s, settings.discretisation)
    return {
        "up_10": base,
        "up_50": replace(base, title="+50% step", power_step=0.5),
        "down_10": replace(base, title="-10% step", power_step=-0.1),
        "strong_voids": replace(base, title="+10% step, void gain 1.5", void_gain=1.5, duration_s=15),
        "upset": replace(base, title="10-cent upset", power_step=0, upset_cents=10, duration_s=15),
        **{
            f"slow_{name}": Trial(f"+10% step, 50 ms, {name}", 0.05, name)
            for name in get_args(Discretisation)
        },
    }


def _close_loop(chosen: HInfinityDesign, trial: Trial, feedforward: bool) -> LoopResult:
    return run_loop(
        Reactor(trial.void_gain),
        chosen.controller(
            "power",
            "power_setpoint",
            "rod_demand",
            discretisation=trial.discretisation,
            feedforward=feedforward,
        ),
        steps=round(trial.duration_s / trial.period_s) + 1,
        period_s=trial.period_s,
        setpoints={"power_setpoint": 1 + trial.power_step},
        disturbances={"reactivity_upset": trial.upset_cents * CENT},
        # The nonlinearity turns an unstable loop into a large, bounded cycle, which this catches.
        envelope={"power": (0.5, 2.5)},
    )


def _open_loop(void_gain: float) -> LoopResult:

    upset = {"reactivity_upset": 10 * CENT}
    return run_loop(Reactor(void_gain), Parallel(), steps=601, period_s=0.05, disturbances=upset)


def _overshoot_percent(result: LoopResult, power_step: float) -> float | None:
    """None for a run that diverged."""
    if result.diverged:
        return None
    power = result.table.loc[result.table["second"] <= OVERSHOOT_WINDOW_S, "power"]
    return max(100 * float(((power - 1) / power_step).max() - 1), 0.0)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _compare_overshoots(
    trials: dict[str, Trial], overshoots: dict[str, dict[str, float | None]]
) -> list[Comparison]:
    reported = {
        "up_10": ("about 10", "follows the model"),
        "up_50": ("about 50", "none"),
        "down_10": ("none", "as for +10%"),
        "strong_voids": ("stable", "stable"),
        "slow_hold": ("twice that at 10 ms", "none"),
        "slow_hold_updated": ("twice that at 10 ms", "none"),
    }
    return [
        Comparison(
            f"Overshoot in %, {trials[name].title}, {_LAWS[law]}",
            paper,
            "diverges" if ours is None else f"{ours:.1f}",
        )
        for name, papers in reported.items()
        for paper, (law, ours) in zip(papers, overshoots[name].items(), strict=True)
    ]


def _open_loop_figure(results: dict[float, LoopResult]) -> Figure:
    figure, axes = plots.panels(1, len(results), size=(11, 3.4))
    for panel, (gain, result) in zip(axes, results.items(), strict=True):
        panel.plot(result.table["second"], 100 * (result.table["power"] - 1))
        panel.set(title=f"10-cent upset, no control, void gain {gain}", xlabel="seconds")
    axes[0].set_ylabel(_POWER_CHANGE)
    return figure


def _frequency_figure(chosen: HInfinityDesign) -> Figure:
    frequencies = np.geomspace(1e-3, 1e3, 600)
    s = 1j * frequencies
    plant = chosen.plant.frequency_response(frequencies)
    loop = plant * chosen.feedback.frequency_response(frequencies)
    figure, (gain, on_error, phase, on_output) = plots.panels(2, 2, size=(10, 6.4))
    for label, response in {"plant": plant, "loop": loop}.items():
        gain.semilogx(frequencies, 20 * np.log10(np.abs(response)), label=label)
        phase.semilogx(frequencies, np.degrees(np.unwrap(np.angle(response))), label=label)
    phase.axhline(-180, color=plots.GREY, linewidth=1)
    for panel, label, response, (top, bottom) in (
        (on_error, "sensitivity", 1 / (1 + loop), SENSITIVITY_WEIGHT),
        (on_output, "complementary sensitivity", loop / (1 + loop), COMPLEMENTARY_WEIGHT),
    ):
        bound = chosen.gamma * np.polyval(bottom, s) / np.polyval(top, s)
        panel.semilogx(frequencies, 20 * np.log10(np.abs(response)), label=label)
        panel.semilogx(frequencies, 20 * np.log10(np.abs(bound)), "--", label="gamma / weight")
    for panel in (gain, on_error, phase, on_output):
        panel.set(xlabel="rad/s", ylabel="phase, degrees" if panel is phase else "gain, dB")
        panel.legend()
    gain.set_title(f"Margins: {chosen.margins.gain_db:.1f} dB, {chosen.margins.phase_deg:.1f} degrees")
    on_error.set_title(f"Weighted peak {chosen.norm:.3g}, gamma {chosen.gamma:.3g}")
    return figure


def _trial_figure(chosen: HInfinityDesign, trials: dict[str, Trial], runs: Runs, names: list[str]) -> Figure:
    figure, axes = plots.panels(3, len(names), size=(11, 7.5), heights=(2, 1, 1))
    for column, name in enumerate(names):
        trial = trials[name]
        power, rods, demand = axes[column :: len(names)]
        for (law, result), width in zip(runs[name].items(), (2.2, 1.3), strict=True):
            table, seconds = result.table, result.table["second"]
            power.plot(seconds, 100 * (table["power"] - 1), linewidth=width, label=_LAWS[law])
            rods.plot(seconds, table["rod_reactivity"] / CENT, linewidth=width)
            demand.step(seconds, table["rod_demand"] / CENT, where="pre", linewidth=width)
        if chosen.reference_model is not None:
            times = np.linspace(0, trial.duration_s, 300)
            ideal = 100 * trial.power_step * chosen.reference_model.step_response(times)
            power.plot(times, ideal, ":", color=plots.GREY, label="reference model")
        diverged = any(result.diverged for result in runs[name].values())
        power.set_title(trial.title + (": diverges" if diverged else ""))
        rods.sharex(power)
        demand.sharex(power)
        demand.set_xlabel("seconds")
    for panel, label in zip(
        axes[:: len(names)], (_POWER_CHANGE, "rods, cents", "demand, cents"), strict=True
    ):
        panel.set_ylabel(label)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
