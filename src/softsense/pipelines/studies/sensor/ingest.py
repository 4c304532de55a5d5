"""Step `ingest`: the user's files as one table of inputs and one of lab results."""

from softsense.data.plant import PlantData
from softsense.data.state_columns import as_words
from softsense.data.tags import has_tag
from softsense.data.write import write_records, write_table
from softsense.metrics import write_metrics
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.sensor.study import SensorStudy


def ingest(study: SensorStudy, workspace: Workspace) -> None:
    data = PlantData.read(study.data.local(study.pulls(workspace.root)), study.targets)
    targets, results = [data.spelt(target) for target in study.targets], data.results_of(study.targets)
    # One target is as late as another, so none is an input.
    inputs = [tag for tag in data.history.columns if not has_tag(tag, targets)]
    write_table(as_words(data.table)[inputs], workspace.data / "history.parquet")
    write_records(results, workspace.data / "lab.parquet")
    found = {
        "rows": len(data.history),
        "lab_samples": {target: (results["tag"] == target).sum() for target in targets},
        "origin": data.origin().in_study(study.name).model_dump(mode="json", exclude_unset=True),
    }
    lost = {target: counts for target in targets if (counts := data.lost(target))}
    write_metrics(workspace.data, found | {"lost": lost} if lost else found)
