"""Runs and model versions: logging candidates, moving aliases, and loading a sensor by alias."""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import mlflow
from mlflow import MlflowClient
from mlflow.entities import Metric, Param
from mlflow.exceptions import MlflowException

from softsense import __version__
from softsense.errors import InputError, suggest
from softsense.models.sensor import store
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.registry import pyfunc
from softsense.registry.candidate import Record, safe_name
from softsense.registry.store import experiment_id, open_store

CHAMPION, CHALLENGER = "champion", "challenger"
# Reports have an experiment of their own, since a study's holds runs that can be compared.
REPORTS = "reports"


@contextmanager
def open_registry(root: Path) -> Iterator["Registry"]:
    with open_store(root) as client:
        yield Registry(client, root)


class Registry:
    def __init__(self, client: MlflowClient, root: Path) -> None:
        self.client = client
        self.root = root

    def log_run(self, experiment: str, record: Record, files: list[Path]) -> str:
        tags = {"data_hash": record.data_hash, "softsense_version": __version__}
        if commit := _git_commit(self.root):
            tags |= {"git_commit": commit, "mlflow.source.git.commit": commit}
        run = self.client.create_run(
            experiment_id(self.client, self.root, experiment), None, tags, record.name
        )
        run_id: str = run.info.run_id
        parameters = [Param(key, str(value)[:6000]) for key, value in record.parameters.items()]
        self.client.log_batch(run_id, _metrics(record.metrics), parameters)
        for file in files:
            self.client.log_artifact(run_id, str(file))
        self.client.set_terminated(run_id)
        return run_id

    def register(self, experiment: str, name: str, folder: Path) -> str:
        """Make a run and a version of model `name` from a candidate's folder, and return the version."""
        record, sensor = Record.read(folder), SoftSensor.load(folder)
        run_id = self.log_run(
            experiment, record, [*sorted(folder.glob("*.png")), *folder.glob("report.html")]
        )
        for components, rmse in enumerate(sensor.provenance.cv_rmse_by_components, start=1):
            self.client.log_metric(run_id, "cv_rmse_by_components", rmse, step=components)
        with mlflow.start_run(run_id), pyfunc.packaging(sensor) as package:
            logged = mlflow.pyfunc.log_model(name="sensor", **package)
        if self._aliases(name) is None:
            self.client.create_registered_model(
                name, description=f"Soft sensor for {safe_name(sensor.target)}"
            )
        tags = {"candidate": record.name, "fingerprint": store.fingerprint(folder)}
        version = self.client.create_model_version(
            name, logged.model_uri, run_id, tags, model_id=logged.model_id
        )
        return str(version.version)

    def propose(self, name: str, version: str) -> str:
        """The first version is champion. Later ones challenge it: a fit never replaces what is in service."""
        alias = CHAMPION if self.version(name, CHAMPION) is None else CHALLENGER
        self.set_alias(name, alias, version)
        return alias

    def gate(self, name: str, version: str, held: bool, reason: str) -> None:
        """Record a closed-loop trial's verdict. Only a version that held the loop becomes champion."""
        self.record_gate(name, version, held, reason)
        if held:
            self.crown(name, version)

    def crown(self, name: str, version: str) -> None:
        """Each champion remembers the one that it replaced, so that rolling back can go step by step."""
        before = self.version(name, CHAMPION)
        if before not in (None, version):
            self.client.set_model_version_tag(name, version, "replaced", before)
        self.set_alias(name, CHAMPION, version)

    def roll_back(self, name: str) -> tuple[str, str]:
        """The version withdrawn, and the one restored."""
        version = self.version(name, CHAMPION)
        before = version and self.client.get_model_version(name, version).tags.get("replaced")
        if not (version and before):
            raise InputError(
                f"{name!r} has no earlier champion to go back to. `softsense ui` shows its versions."
            )
        self.set_alias(name, CHAMPION, before)
        self.record_decision(name, version, "rolled back", f"Version {before} is champion again.")
        return version, before

    def record_decision(self, name: str, version: str, decision: str, reason: str) -> None:
        """The tags hold the latest decision, and the version's description all of them."""
        self.client.set_model_version_tag(name, version, "decision", decision)
        self.client.set_model_version_tag(name, version, "decision_reason", reason[:5000])
        earlier = self.client.get_model_version(name, version).description or ""
        entry = f"{time.strftime('%Y-%m-%d %H:%M UTC', time.gmtime())}, {decision}. {reason}"
        self.client.update_model_version(name, version, f"{earlier}\n\n{entry}".strip()[-5000:])

    def record_gate(self, name: str, version: str, held: bool, reason: str) -> None:
        self.client.set_model_version_tag(name, version, "gate", "passed" if held else "refused")
        self.client.set_model_version_tag(name, version, "gate_reason", reason[:5000])

    def version(self, name: str, alias: str) -> str | None:
        version = (self._aliases(name) or {}).get(alias)
        return None if version is None else str(version)

    def set_alias(self, name: str, alias: str, version: str) -> None:
        self.client.set_registered_model_alias(name, alias, version)

    def load(self, name: str, alias: str) -> tuple[SoftSensor, str]:
        """The sensor that an alias points to, and its version."""
        version = self.version(name, alias)
        if version is None:
            known = [model.name for model in self.client.search_registered_models()]
            hint = suggest(name, known) if known and name not in known else "Make one with `softsense fit`."
            raise InputError(
                f"There is no folder {name!r}, and the registry has no {alias} of that name. {hint}"
            )
        scratch = Path(tempfile.mkdtemp())
        try:
            mlflow.artifacts.download_artifacts(f"models:/{name}/{version}", dst_path=str(scratch))
            return SoftSensor.load(scratch / "data" / "sensor"), version
        except (MlflowException, OSError) as error:
            raise InputError(f"The files of {name!r} version {version} are gone. Fit it again.") from error
        finally:
            shutil.rmtree(scratch)

    def attach(self, name: str, version: str, scores: Mapping[str, float | None], files: list[Path]) -> None:
        """Put later scores on a version, as tags, and on the run that made it, as metrics."""
        run_id = str(self.client.get_model_version(name, version).run_id)
        for metric in _metrics(scores):
            self.client.set_model_version_tag(name, version, metric.key, f"{metric.value:.4g}")
        self.client.log_batch(run_id, _metrics(scores))
        for file in files:
            self.client.log_artifact(run_id, str(file))

    def _aliases(self, name: str) -> dict[str, str] | None:
        try:
            return dict(self.client.get_registered_model(name).aliases)
        except MlflowException as error:
            if error.error_code != "RESOURCE_DOES_NOT_EXIST":
                raise
            return None


def _metrics(scores: Mapping[str, float | None]) -> list[Metric]:
    now = int(time.time() * 1000)
    return [Metric(key, float(value), now, 0) for key, value in scores.items() if value is not None]


def _git_commit(root: Path) -> str | None:
    for folder in (root, Path.cwd()):
        try:
            found = subprocess.run(["git", "rev-parse", "HEAD"], cwd=folder, capture_output=True, text=True)
        except OSError:
            return None
        if found.returncode == 0:
            return found.stdout.strip()
    return None
