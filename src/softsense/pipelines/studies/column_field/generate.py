"""Step `generate`: what the historian and the lab hold, and the truth that only a simulation has."""

import pandas as pd

from softsense.data.write import write_table
from softsense.metrics import write_metrics
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.column.runs import Run
from softsense.pipelines.studies.column_field.scores import Generated
from softsense.pipelines.studies.column_field.study import FieldStudy
from softsense.sim.column.field.history import field_history


def generate(study: FieldStudy, workspace: Workspace) -> None:
    plant, rng = study.plant, Run("fitting", study.seed).rng()
    found = field_history(
        rng, study.history.hours, plant.instruments, plant.compensated, plant.trim, study.history.moves
    )
    write_table(found.tags, workspace.data / "history.parquet")
    write_table(found.lab, workspace.data / "lab.csv")
    write_table(found.truth, workspace.data / "truth.parquet")
    sizes = Generated(rows=len(found.tags), lab_samples=len(found.lab), handover=found.handover)
    write_metrics(workspace.data, sizes)


def records(workspace: Workspace) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tags by time, and the lab results by sample time."""
    tags = pd.read_parquet(workspace.data / "history.parquet").set_index("time")
    return tags, pd.read_csv(workspace.data / "lab.csv", index_col="time", parse_dates=True)
