"""The pictures that every candidate model gets."""

from collections.abc import Sequence
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from softsense.atomic import replacing
from softsense.models.figures import in_unit

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, PINK, SKY, AMBER = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00"
GREY, RED = "#444444", "#B2182B"
COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, AMBER, GREY)


def panels(
    rows: int = 1,
    columns: int = 1,
    size: tuple[float, float] = (8, 3.6),
    heights: Sequence[float] | None = None,
) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=size, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, height_ratios=heights).flat)
    for panel in axes:
        panel.set_prop_cycle(color=COLOURS)
        panel.grid(alpha=0.25)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def literal(text: str) -> str:
    """Matplotlib reads text between dollar signs as mathematics; a tag's name is not."""
    return text.replace("$", r"\$")


def save(figure: Figure, path: Path) -> None:
    figure.set_dpi(110)
    if layout := figure.get_layout_engine():
        # Left to `savefig`, the layout would be worked out twice, which takes longer than the drawing.
        layout.execute(figure)
        figure.set_layout_engine(None)
    with replacing(path) as scratch, matplotlib.rc_context({"agg.path.chunksize": 10_000}):
        figure.savefig(scratch, dpi=figure.dpi, metadata={"Software": None})


def error_against_components(rmse: Sequence[float], chosen: int, title: str, unit: str = "") -> Figure:
    figure, (panel,) = panels(size=(5.5, 3.6))
    panel.plot(np.arange(1, len(rmse) + 1), rmse, marker=".")
    panel.axvline(chosen, color=ORANGE, linestyle="--", label=f"K = {chosen}")
    panel.set(xlabel="components, K", ylabel=literal(in_unit("cross-validated RMSE", unit)), ylim=(0, None))
    panel.set_title(literal(title), wrap=True)
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    panel.legend()
    return figure


def trend(
    actual: pd.Series, estimate: pd.Series, title: str, unit: str = "", limits: Sequence[float] = ()
) -> Figure:
    figure, (panel,) = panels()
    style = "-" if len(actual) > 300 else "o"
    panel.plot(actual.index, actual, style, color=GREY, markersize=3, linewidth=1, label=str(actual.name))
    panel.plot(estimate.index, estimate, color=BLUE, linewidth=1, label="estimate")
    if isinstance(actual.index, pd.DatetimeIndex):
        panel.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))  # type: ignore[no-untyped-call]
    for at, limit in enumerate(limits):
        panel.axhline(limit, color=RED, linestyle="--", linewidth=1, label=None if at else "specification")
    panel.set(xlabel=str(actual.index.name), ylabel=literal(unit), title=literal(title))
    panel.legend()
    return figure


def parity(actual: pd.Series, estimate: pd.Series, title: str, unit: str = "") -> Figure:
    figure, (panel,) = panels(size=(4.8, 4.6))
    panel.plot(actual, estimate, ".", markersize=4, alpha=0.6)
    middle = float(actual.mean())
    panel.axline((middle, middle), slope=1, color=GREY, linewidth=1)
    x, y = (literal(in_unit(label, unit)) for label in (str(actual.name), "estimate"))
    panel.set(xlabel=x, ylabel=y, title=literal(title))
    panel.set_aspect("equal", adjustable="datalim")
    panel.locator_params(nbins=5)
    return figure
