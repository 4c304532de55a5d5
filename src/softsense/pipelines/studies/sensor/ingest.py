"""Step `ingest`: the user's files as one table of inputs and one of lab results."""

from dataclasses import asdict

from softsense.data.tags import has_tag
from softsense.data.write import write_records, write_table
from softsense.metrics import write_metrics
from softsense.pipelines.front_door.training import Origin
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.sensor.study import SensorStudy


def ingest(study: SensorStudy, workspace: Workspace) -> None:
    data = study.data.load(study.targets)
    # One target is as late as another, so none is an input.
    inputs = [tag for tag in data.history.columns if not has_tag(tag, data.targets)]
    write_table(data.history[inputs], workspace.data / "history.parquet")
    write_records(data.results, workspace.data / "lab.parquet")
    found = {
        "rows": len(data.history),
        "lab_samples": {target: (data.results["tag"] == target).sum() for target in data.targets},
        "origin": asdict(Origin.of(study.data, data, study=study.name)),
    }
    write_metrics(workspace.data, found)
