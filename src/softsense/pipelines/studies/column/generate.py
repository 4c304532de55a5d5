"""Step `generate`: what a historian and a lab would hold, and the truth that only a simulation has."""

from functools import partial

import pandas as pd

from softsense.data.write import write_table
from softsense.metrics import write_metrics
from softsense.parallel import each
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.column.runs import Run, on_clock
from softsense.pipelines.studies.column.study import PRODUCTS, ColumnStudy, Experiment
from softsense.sim.column.trials import add_noise, history_run, steady_state_table
from softsense.sim.plants.column import TEMPERATURES

TAGS = [*TEMPERATURES, "reflux", "duty", "pressure", "feed"]
SELECTION_RUNS = 2


def generate(study: ColumnStudy, workspace: Workspace) -> None:
    experiment = study.experiment
    runs = [Run("registry", study.seed, number) for number in range(experiment.fitting_runs)]
    runs += [Run("selection", study.seed, number) for number in range(SELECTION_RUNS)]
    runs += [Run(role, seed) for seed in study.all_seeds for role in ("fitting", "validation")]
    simulated = each(partial(_simulate, experiment), list(enumerate(runs)), "Simulating history")
    clean, noisy = (pd.concat(tables) for tables in zip(*simulated, strict=True))
    lab = clean.loc[clean["minute"] % experiment.lab_every_min == 0, list(PRODUCTS)]
    steady = steady_state_table()[[*TAGS, *PRODUCTS]]
    write_table(clean[TAGS], workspace.data / "history.parquet")
    write_table(noisy, workspace.data / "noisy.parquet")
    write_table(lab, workspace.data / "lab.csv")
    write_table(clean[["role", "seed", "minute", *PRODUCTS]], workspace.data / "truth.parquet")
    write_table(steady, workspace.data / "steady.parquet")
    sizes = {"runs": len(runs), "rows": len(clean), "lab_samples": len(lab), "steady_states": len(steady)}
    write_metrics(workspace.data, sizes)


def _simulate(experiment: Experiment, placed: tuple[int, Run]) -> tuple[pd.DataFrame, pd.DataFrame]:
    place, run = placed
    rng = run.rng()
    table = on_clock(history_run(rng, experiment.hours, experiment.temperature), place, experiment.hours)
    return table.assign(role=run.role, seed=run.seed), add_noise(table[TAGS], rng)
