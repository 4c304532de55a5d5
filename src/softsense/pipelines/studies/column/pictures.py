"""The column study's overview plots."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from softsense.report import plots
from softsense.sim.column.strategies import STRATEGIES

PRODUCT_NAMES = {"top": "propanol in the distillate", "bottom": "ethanol in the bottoms"}
PPM = 1e6


def estimates(predictions: pd.DataFrame, chosen: str) -> Figure:
    seed = predictions["seed"].iloc[0]
    runs = dict(iter(predictions[predictions["seed"] == seed].groupby("model", sort=False)))
    figure, axes = plots.panels(2, size=(10, 6))
    for panel, (product, name) in zip(axes, PRODUCT_NAMES.items(), strict=True):
        hours = runs[chosen]["minute"] / 60
        panel.plot(hours, runs[chosen][product] * PPM, color="black", linewidth=1.6, label="true")
        for model, colour in {"static": plots.AMBER, chosen: plots.BLUE}.items():
            if model in runs:
                panel.plot(
                    hours, runs[model][f"{product}_estimate"] * PPM, color=colour, linewidth=1, label=model
                )
        panel.set(ylabel="ppm (molar)", title=name)
    axes[-1].set(xlabel="hours")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper")
    figure.suptitle(f"Estimates on an unseen run (simulated, seed {seed})")
    return figure


def trends(trajectories: pd.DataFrame) -> Figure:
    seed = trajectories["seed"].iloc[0]
    shown = trajectories[trajectories["seed"] == seed]
    if (plain := shown["strategy"].isin(STRATEGIES)).any():  # their variants would only crowd the plot
        shown = shown[plain]
    held = shown[~shown["diverged"]]
    figure, axes = plots.panels(2, size=(10, 6))
    for panel, (product, name) in zip(axes, PRODUCT_NAMES.items(), strict=True):
        for strategy, run in shown.groupby("strategy", sort=False):
            label = f"{strategy} (diverged)" if run["diverged"].any() else str(strategy)
            panel.plot(run["minute"] / 60, run[product] * PPM, linewidth=1.1, label=label)
        panel.axhline(shown[f"{product}_setpoint"].iloc[0] * PPM, color="black", linestyle=":", linewidth=1)
        panel.set(ylabel="ppm (molar)", title=name)
        if len(held):
            panel.set_ylim(0.95 * held[product].min() * PPM, 1.05 * held[product].max() * PPM)
    axes[-1].set(xlabel="hours")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper")
    figure.suptitle(f"True compositions in closed loop (simulated, seed {seed})")
    return figure


def ramp(runs: Mapping[str, pd.DataFrame]) -> Figure:
    """What the controller sees, above what the column makes."""
    figure, axes = plots.panels(2, 2, size=(10, 6))
    for column, (product, name) in enumerate(PRODUCT_NAMES.items()):
        signals = {"estimated": f"{product}_estimate", "true": product}
        for panel, (source, signal) in zip(axes[column::2], signals.items(), strict=True):
            for kind, run in runs.items():
                offset = run[signal] - run[f"{product}_setpoint"]
                panel.plot(run["minute"] / 60, offset * PPM, linewidth=1.3, label=kind)
            panel.axhline(0, color="black", linestyle=":", linewidth=1)
            panel.set(xlabel="hours", ylabel="ppm above specification", title=f"{source} {name}")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.suptitle("MPC while propanol steadily displaces ethanol in the feed (simulated)")
    return figure


def errors(runs: pd.DataFrame) -> Figure:
    """A dot for each seed, a cross where it diverged, and a bar at the median."""
    groups = list(runs.groupby("strategy", sort=False))
    figure, axes = plots.panels(1, 2, size=(10, 1.8 + 0.5 * len(groups)))
    for panel, (product, name) in zip(axes, PRODUCT_NAMES.items(), strict=True):
        for place, (_, group) in enumerate(groups):
            heights, mse = place + np.linspace(-0.2, 0.2, len(group)), group[product].to_numpy() * 1e8
            lost = group["diverged"].to_numpy()
            panel.plot(mse[~lost], heights[~lost], ".", color=plots.BLUE, label="a seed")
            panel.plot(mse[lost], heights[lost], "x", color=plots.ORANGE, label="diverged")
            panel.vlines(np.median(mse), place - 0.35, place + 0.35, color="black", label="median")
        panel.set(xscale="log", xlabel="MSE x 1e8", title=name, ylim=(len(groups) - 0.5, -0.5))
        panel.xaxis.set_major_locator(
            LogLocator(subs=(1, 3) if np.ptp(np.log10(runs[product])) < 3 else (1,))
        )
        panel.xaxis.set_major_formatter("{x:g}")
        panel.minorticks_off()
        panel.set_yticks(range(len(groups)), [str(strategy) for strategy, _ in groups])
    handles, labels = axes[0].get_legend_handles_labels()
    figure.legend(handles[:3], labels[:3], loc="outside lower center", ncols=3)
    figure.suptitle("Closed-loop error about the specification (simulated)")
    return figure
