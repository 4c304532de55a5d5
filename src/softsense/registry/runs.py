"""MLflow's runs: one for each candidate, with what it was made from and how it scored."""

import json
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Dataset, DatasetInput, InputTag, Metric, Param
from mlflow.exceptions import MlflowException

from softsense import __version__
from softsense.registry.candidate import Record, safe_name
from softsense.registry.git import ask_git
from softsense.registry.store import experiment_id

CURVE = "cv_rmse_by_components"


def log_run(client: MlflowClient, root: Path, experiment: str, record: Record, files: Sequence[Path]) -> str:
    """A later run of the same name gets a number."""
    place, kind = experiment_id(client, root, experiment), safe_name(record.name)
    tags = {"candidate": kind, "data_hash": record.data_hash, "softsense_version": __version__}
    if commit := _git_commit(root):
        tags |= {"git_commit": commit, "mlflow.source.git.commit": commit}
    namesakes = client.search_runs([place], f"tags.candidate = '{kind}'")
    name = f"{record.name} ({len(namesakes) + 1})" if namesakes else record.name
    run_id: str = client.create_run(place, None, tags, name).info.run_id
    parameters = [Param(key, str(value)[:6000]) for key, value in record.parameters.items()]
    client.log_batch(run_id, as_metrics(record.metrics), parameters)
    try:
        client.log_inputs(run_id, [_data_set(record, experiment)])
    except MlflowException:
        # Another project has logged the same data set at the same moment, and now it is there.
        client.log_inputs(run_id, [_data_set(record, experiment)])
    for file in files:
        client.log_artifact(run_id, str(file))
    client.set_terminated(run_id)
    return run_id


def read_record(client: MlflowClient, run_id: str, name: str) -> Record:
    """What `log_run` was given, as far as the run keeps it."""
    run = client.get_run(run_id)
    sources = [json.loads(used.dataset.source) for used in (run.inputs.dataset_inputs if run.inputs else ())]
    data = [file for source in sources for file in source.get("files", [])]
    scores: dict[str, float | None] = {key: value for key, value in run.data.metrics.items() if key != CURVE}
    return Record(name, run.data.tags.get("data_hash", ""), run.data.params, scores, data)


def as_metrics(scores: Mapping[str, float | None]) -> list[Metric]:
    now = int(time.time() * 1000)
    return [Metric(key, float(value), now, 0) for key, value in scores.items() if value is not None]


def _data_set(record: Record, experiment: str) -> DatasetInput:
    """Runs on the same data share its digest, so MLflow can filter and group by it."""
    name = " + ".join(record.data)[:200] or experiment
    source = json.dumps({"uri": name, "files": record.data[:100]})
    data_set = Dataset(name, record.data_hash[:16] or "unknown", "local", source)
    return DatasetInput(data_set, [InputTag("mlflow.data.context", "training")])


def _git_commit(root: Path) -> str | None:
    answers = (ask_git(folder, "rev-parse", "HEAD") for folder in (root, Path.cwd()))
    return next((found.stdout.decode().strip() for found in answers if found.returncode == 0), None)
