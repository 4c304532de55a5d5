"""One round of refitting on closed-loop data.

MPC moves the temperature set points, which history held still. A sensor that has seen such moves tells
them from changes in composition.
"""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from softsense.data.lab import lab_samples
from softsense.data.origin import hash_files
from softsense.data.reading import read_lab
from softsense.data.write import write_table
from softsense.models.design import build_design
from softsense.models.regression import score
from softsense.models.sensor.about import About
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.parallel import each
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.column.estimators import fit_design
from softsense.pipelines.studies.column.generate import TAGS
from softsense.pipelines.studies.column.runs import Run, on_clock
from softsense.pipelines.studies.column.study import PRODUCTS, ColumnStudy
from softsense.pipelines.studies.column.trials import Loop
from softsense.registry.candidate import Record, describe, write_candidate


def fitting_history(workspace: Workspace) -> pd.DataFrame:
    """The runs behind the registered candidates: their tags, and lab values in the rows that have one."""
    roles = pd.read_parquet(workspace.data / "truth.parquet", columns=["role"])["role"]
    history = pd.read_parquet(workspace.data / "history.parquet")[roles == "registry"].set_index("time")
    lab = read_lab(workspace.data / "lab.csv").results
    return history.join(lab.pivot(index="sampled", columns="tag", values="value"))


def record_runs(study: ColumnStudy, loop: Loop, after: pd.Timestamp) -> list[pd.DataFrame]:
    """What a historian and a lab keep of `loop`: the runs to refit on, and one more to score the refit."""
    runs = [Run("refitting", study.seed, number) for number in range(study.control.refitting_runs + 1)]
    records = []
    for place, result in enumerate(each(loop.run, runs, "Recording closed-loop data"), start=1):
        table = on_clock(result.table, place, loop.hours, after)
        sampled = table["minute"] % study.experiment.lab_every_min == 0
        records.append(table[TAGS].join(table.loc[sampled, list(PRODUCTS)]))
    return records


def refit(
    name: str, sensors: Mapping[str, SoftSensor], runs: list[pd.DataFrame], folder: Path
) -> dict[str, dict[str, float]]:
    """Fit the sensors' features afresh on all runs but the last, and write a candidate for each product.

    Returns the error on the lab samples of that last run, before and after.
    """
    history, unseen = pd.concat(runs[:-1]), runs[-1]
    write_table(history, folder / "fitting.parquet")
    data_hash = hash_files([folder / "fitting.parquet"])
    errors = {}
    for product, old in sensors.items():
        design = build_design(old.features, history, lab_samples(history[product].dropna(), history.index))
        new = fit_design(design, old.provenance.components, old.provenance.log_target)
        new.about |= About(model=name).stored()
        lab = unseen[product].dropna()
        before, after = (sensor.predict(unseen[TAGS])["estimate"][lab.index] for sensor in (old, new))
        errors[product] = {"msep_before": score(lab, before).msep, "msep": score(lab, after).msep}
        record = Record(f"{name}-{product}", data_hash, describe(new), {**errors[product]})
        write_candidate(folder / product, new, record, (lab, after))
    return errors
