"""The sweeps' plots. Each takes medians over the seeds."""

from itertools import product

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from softsense.pipelines.studies.column.pictures import PRODUCT_NAMES
from softsense.pipelines.studies.sweeps import thesis
from softsense.pipelines.studies.sweeps.cases import (
    DYNAMIC,
    EXTRA_SETS,
    LAG_SETS,
    LONGEST_LAG_MIN,
    ONE_LAG,
    STATIC,
    TRAY_SETS,
)
from softsense.report import plots

_ERROR = "cross-validated MSE x 1e8"


def trays(medians: pd.DataFrame) -> Figure:
    mse = medians.set_index(["product", "lags", "extra", "trays"])["mse"].sort_index() * 1e8
    ticks = [f"{name}\n{len(stages['top'])}" for name, stages in TRAY_SETS.items()]
    figure, axes = plots.panels(2, 2, size=(10, 7))
    for panel, (lag_set, end) in zip(axes, product((STATIC, DYNAMIC), PRODUCT_NAMES), strict=True):
        for extra, tags in EXTRA_SETS.items():
            errors = [mse[end, lag_set, extra, name] for name in TRAY_SETS]
            panel.plot(ticks, errors, marker=".", label=f"{extra}: {', '.join(tags) or 'trays only'}")
        panel.set(yscale="log", ylabel=_ERROR, title=f"{PRODUCT_NAMES[end]}, {lag_set}")
        panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panel.yaxis.set_major_formatter("{x:g}")
        panel.minorticks_off()
    for panel in axes[2:]:
        panel.set(xlabel="tray set, and its number of thermometers")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(EXTRA_SETS))
    figure.suptitle("Error against the trays and the other inputs (simulated)")
    return figure


def lags(usual: pd.DataFrame) -> Figure:
    mse = usual.set_index(["product", "lags"])["mse"] * 1e8
    minutes = {STATIC: 0, **ONE_LAG}
    figure, axes = plots.panels(1, 2, size=(10, 4.2))
    for place, (panel, (end, name)) in enumerate(zip(axes, PRODUCT_NAMES.items(), strict=True)):
        panel.plot(list(minutes.values()), [mse[end, lags] for lags in minutes], marker=".", label="one lag")
        theirs = {minutes[lags]: both[place] for lags, both in thesis.LAG_MSE.items() if lags in minutes}
        panel.plot(list(theirs), list(theirs.values()), "x", color=plots.GREY, label="one lag, thesis")
        several = [lags for lags in LAG_SETS if lags not in minutes]
        for lags, colour in zip(several, (plots.ORANGE, plots.GREEN), strict=True):
            panel.axhline(mse[end, lags], color=colour, linestyle="--", label=lags)
        panel.set(xlabel="lag, min", ylabel=_ERROR, title=name, ylim=(0, None), xticks=list(theirs))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle("Error against the lag, with the inputs B4e (simulated)")
    return figure


def holdups(best: pd.DataFrame) -> Figure:
    """Each product against the vessel that it leaves, with a dot for each size of the other vessel."""
    figure, axes = plots.panels(1, 2, size=(10, 4.2))
    for place, (end, vessel) in enumerate({"top": "drum", "bottom": "reboiler"}.items()):
        panel, ours = axes[place], best[best["product"] == end]
        panel.plot(ours[f"{vessel}_m3"], ours["lag_min"], "o", alpha=0.5, label="a pair of vessels")
        theirs = [(volumes[place], lags[place]) for volumes, lags in thesis.BEST_LAG_MIN.items()]
        panel.plot(*zip(*theirs, strict=True), "x", color=plots.GREY, label="thesis")
        panel.set(xlabel=f"{vessel} holdup, m3", ylabel="best lag, min", title=PRODUCT_NAMES[end])
        panel.set(ylim=(0, LONGEST_LAG_MIN + 1), yticks=range(0, LONGEST_LAG_MIN + 1, 5))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.suptitle("Best single lag against holdup (simulated)")
    return figure
