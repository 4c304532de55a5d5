"""Step `sweep`: every set of inputs on the usual column, and every single lag on each pair of vessels."""

from functools import partial
from itertools import product
from typing import Any

import pandas as pd

from softsense.data.write import write_records
from softsense.errors import InputError
from softsense.metrics import write_metrics, write_scores
from softsense.parallel import each
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.column.runs import Run
from softsense.pipelines.studies.column.study import PRODUCTS
from softsense.pipelines.studies.sweeps import pictures
from softsense.pipelines.studies.sweeps.cases import (
    DYNAMIC,
    EXTRA_SETS,
    LAG_SETS,
    ONE_LAG,
    STATIC,
    TRAY_SETS,
    USUAL_EXTRA,
    USUAL_INPUTS,
    USUAL_TRAYS,
    Case,
)
from softsense.pipelines.studies.sweeps.scoring import score_cases
from softsense.pipelines.studies.sweeps.study import SweepsStudy
from softsense.report import plots
from softsense.sim.column.trials import history_run
from softsense.sim.plants.column import Column

VESSELS = ["drum_m3", "reboiler_m3"]


def sweep(study: SweepsStudy, workspace: Workspace) -> None:
    pairs = list(dict.fromkeys(study.holdups_m3))
    holdups = pd.concat(each(partial(_sweep_lags, study), pairs, "Sweeping holdups"), ignore_index=True)
    inputs = pd.concat(
        each(partial(_sweep_inputs, study), study.all_seeds, "Sweeping inputs"), ignore_index=True
    )
    medians = inputs.groupby([*Case._fields, "product"], sort=False)["mse"].median().reset_index()
    usual = medians[(medians["trays"] == USUAL_TRAYS) & (medians["extra"] == USUAL_EXTRA)]
    best = _best_lags(holdups)

    write_records(inputs, workspace.models / "inputs.parquet")
    write_records(holdups, workspace.models / "holdups.parquet")
    plots.save(pictures.trays(medians), workspace.models / "plots" / "trays.png")
    plots.save(pictures.lags(usual), workspace.models / "plots" / "lags.png")
    plots.save(pictures.holdups(best), workspace.models / "plots" / "holdups.png")
    metrics = {"seeds": study.seeds, "mse": _by_name(medians), "best_lags": best.to_dict("records")}
    write_metrics(workspace.models, metrics)
    mse = _by_name(medians)[USUAL_INPUTS]
    ratios = {product: mse[DYNAMIC][product] / mse[STATIC][product] for product in PRODUCTS}
    write_scores(workspace.scores("models"), {"mse_with_lags_over_without": ratios})


def _sweep_inputs(study: SweepsStudy, seed: int) -> pd.DataFrame:
    cases = [Case(*names) for names in product(TRAY_SETS, LAG_SETS, EXTRA_SETS)]
    run = history_run(Run("fitting", seed).rng(), study.hours)
    return score_cases(run, cases, study.lab_every_min, study.most_components).assign(seed=seed)


def _sweep_lags(study: SweepsStudy, vessels: tuple[float, float]) -> pd.DataFrame:
    drum_m3, reboiler_m3 = vessels
    column = Column(drum_m3=drum_m3, reboiler_m3=reboiler_m3)
    cases = [Case(USUAL_TRAYS, lags, USUAL_EXTRA) for lags in ONE_LAG]
    tables = []
    for seed in study.all_seeds:
        try:
            run = history_run(Run("fitting", seed).rng(), study.hours, column=column)
        except InputError as error:
            raise InputError(
                f"The loops lost the column on seed {seed}, with {drum_m3} m3 in the drum and "
                f"{reboiler_m3} m3 in the reboiler. Give larger vessels in `holdups_m3`."
            ) from error
        tables.append(score_cases(run, cases, study.lab_every_min, study.most_components).assign(seed=seed))
    return pd.concat(tables).assign(drum_m3=drum_m3, reboiler_m3=reboiler_m3)


def _best_lags(holdups: pd.DataFrame) -> pd.DataFrame:
    """Each seed's lag of least error, as the median and the range over the seeds."""
    least = holdups.loc[holdups.groupby([*VESSELS, "product", "seed"], sort=False)["mse"].idxmin()]
    lags = least.assign(lag=least["lags"].map(ONE_LAG)).groupby([*VESSELS, "product"], sort=False)["lag"]
    return lags.agg(lag_min="median", shortest="min", longest="max").reset_index()


def _by_name(medians: pd.DataFrame) -> dict[str, Any]:
    """As in ``["B4e"]["C21"]["top"]``."""
    named: dict[str, Any] = {}
    for trays, lags, extra, end, mse in medians.itertuples(index=False):
        named.setdefault(trays + extra, {}).setdefault(lags, {})[end] = mse
    return named
