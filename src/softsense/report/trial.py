"""The picture of a closed-loop trial."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from softsense.models.figures import in_unit
from softsense.report import plots
from softsense.sim.trial.controllers import BASELINE
from softsense.sim.trial.verdict import Verdict


def trends(verdict: Verdict, trajectories: pd.DataFrame, units: Mapping[str, str]) -> Figure:
    shown = trajectories[trajectories["seed"] == trajectories["seed"].iloc[0]]
    figure, axes = plots.panels(len(verdict.targets), size=(9, 1 + 2.6 * len(verdict.targets)))
    for panel, target in zip(axes, verdict.targets, strict=True):
        for strategy, run in shown.groupby("strategy", sort=False):
            panel.plot(run["minute"], run[target], linewidth=1.1, label=str(strategy))
        setpoint = shown[f"{target}_setpoint"].iloc[0]
        reach = 3 * (shown.loc[shown["strategy"] == BASELINE, target] - setpoint).abs().max()
        panel.axhline(setpoint, color="black", linestyle=":", linewidth=1)
        panel.set(ylabel=plots.literal(in_unit(target, units[target])), xlabel="minutes")
        if reach > 0 and not verdict.held:
            panel.set_ylim(setpoint - reach, setpoint + reach)
    axes[0].set_title("The targets in the closed-loop trial (simulated)")
    axes[0].legend()
    return figure
