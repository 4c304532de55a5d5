"""The MPC study's pictures."""

import pandas as pd
from matplotlib.figure import Figure

from softsense.report import plots


def responses(table: pd.DataFrame, title: str) -> Figure:
    """A column per panel: the outputs with their set point above, and the inputs below."""
    groups = list(table.groupby("panel", sort=False))
    figure, axes = plots.panels(2, len(groups), size=(max(10, 3.6 * len(groups)), 5.6), heights=(3, 2))
    for (name, runs), upper, lower in zip(groups, axes[: len(groups)], axes[len(groups) :], strict=True):
        for label, run in runs.groupby("case", sort=False):
            upper.plot(run["second"], run["output"], linewidth=1.2, label=str(label))
            # A row holds the input that was in force up to it.
            lower.step(run["second"], run["input"], where="pre", linewidth=1.0)
        setpoint = runs.groupby("second")["output_setpoint"].first()
        upper.step(setpoint.index, setpoint, "--", where="post", color=plots.GREY, lw=0.8, label="set point")
        upper.set(title=str(name), ylabel="output")
        upper.legend(fontsize="small")
        lower.set(xlabel="time, s", ylabel="input")
        lower.sharex(upper)
    figure.suptitle(title)
    return figure
