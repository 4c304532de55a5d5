"""The scores and plots by which DVC compares two runs of the column study.

They are in ppm, since `dvc metrics diff` shows five decimals, and so a squared mole fraction as 0.
"""

import math
from collections.abc import Collection

import pandas as pd

from softsense.metrics import write_scores
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.graph import Workspace
from softsense.pipelines.plot_data import error_curve, write_plot
from softsense.pipelines.studies.column.pictures import PPM
from softsense.pipelines.studies.column.scores import Fitted, Loops
from softsense.pipelines.studies.column.study import CURVE, LOOP, PARITY, PRODUCTS, TREND

# Control without a sensor, the fairer one first.
BASELINES = ("compensated", "temperature")


def write_fit(workspace: Workspace, fitted: Fitted, predictions: pd.DataFrame) -> None:
    """Of the chosen model."""
    scores: dict[str, object] = {
        product: {"rmse_ppm": math.sqrt(found.msep) * PPM, "epv": found.epv}
        for product, found in fitted.models[fitted.chosen].items()
    }
    write_scores(workspace.scores("models"), {"chosen": fitted.chosen, **scores})
    runs = predictions[predictions["model"] == fitted.chosen]
    first = runs[runs["seed"] == runs["seed"].iloc[0]]
    for plot, rows in {TREND: first, PARITY: runs}.items():
        write_plot(workspace, plot, {product: _in_ppm(rows, product, "estimate") for product in PRODUCTS})
    curves = {}
    for product in PRODUCTS:
        about = SoftSensor.load(workspace.models / "candidates" / fitted.chosen / product).provenance
        heading = f"{product}, {'as a logarithm' if about.log_target else 'in mole fractions'}"
        curves[heading] = error_curve(about.cv_rmse_by_components, about.components)
    write_plot(workspace, CURVE, curves)


def write_loops(workspace: Workspace, loops: Loops, gate: Collection[str], runs: pd.DataFrame) -> None:
    """Of the `gate`'s strategies, and of a baseline."""
    baseline = [name for name in BASELINES if name in loops.strategies][:1]
    shown = [name for name in (*baseline, *gate) if name in loops.strategies]
    scores = {
        name: {f"{p}_rms_ppm": math.sqrt(loops.strategies[name].mse(p)) * PPM for p in PRODUCTS}
        for name in shown
    }
    write_scores(workspace.scores("sim"), {"gate_held": loops.gate.held, **scores})
    first = runs[runs["seed"] == runs["seed"].iloc[0]]
    panels = {
        f"{product}: {name}": _in_ppm(first[first["strategy"] == name], product, "setpoint")
        for product in PRODUCTS
        for name in shown
    }
    write_plot(workspace, LOOP, panels)


def _in_ppm(rows: pd.DataFrame, product: str, beside: str) -> pd.DataFrame:
    signals = {"actual": rows[product] * PPM, beside: rows[f"{product}_{beside}"] * PPM}
    return pd.DataFrame({"time": rows["minute"] / 60, **signals})
