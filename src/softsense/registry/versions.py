"""Runs and model versions: logging candidates, keeping their records, and loading their sensors."""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path

import mlflow
from mlflow import MlflowClient
from mlflow.entities import Metric, Param
from mlflow.entities.model_registry import ModelVersion, RegisteredModel
from mlflow.exceptions import MlflowException

from softsense import __version__
from softsense.errors import InputError, suggest
from softsense.models.sensor import store
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.registry import pyfunc
from softsense.registry.candidate import Record, safe_name
from softsense.registry.store import experiment_id
from softsense.registry.version import CHALLENGER, CHAMPION, Version

# Reports have an experiment of their own, since a study's holds runs that can be compared.
REPORTS = "reports"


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
        if self._model(name) is None:
            self.client.create_registered_model(
                name, description=f"Soft sensor for {safe_name(sensor.target)}"
            )
        tags = {"candidate": record.name, "fingerprint": store.fingerprint(folder)}
        if verdict := sensor.provenance.verdict:
            tags["verdict"] = verdict.value
        tags |= {m.key: f"{m.value:.4g}" for m in _metrics(record.metrics) if m.key.startswith("holdout_")}
        version = self.client.create_model_version(
            name, logged.model_uri, run_id, tags, model_id=logged.model_id
        )
        return str(version.version)

    def read(self, name: str, version: str) -> Version:
        return _version(self.client.get_model_version(name, version), self._aliases(name))

    def versions(self, name: str) -> list[Version]:
        """The newest first."""
        aliases = self._aliases(name)
        return [_version(found, aliases) for found in self._search(name)]

    def holding(self, name: str, folder: Path) -> Version | None:
        """The newest version that holds the model in `folder`."""
        fingerprint = store.fingerprint(folder)
        return next((found for found in self.versions(name) if found.fingerprint == fingerprint), None)

    def require_trial(self, name: str, study: str) -> None:
        """For good: a study file can lose its trial, and a plain fit never had one."""
        self.client.set_registered_model_tag(name, "trial", study)

    def trial_study(self, name: str) -> str | None:
        """The study whose closed-loop trial a champion of this name must have passed."""
        if (model := self._model(name)) and "trial" in model.tags:
            return str(model.tags["trial"])
        # A released softsense marked only the versions that were tried. A study's runs bear its name.
        if tried := [found for found in self._search(name) if "gate" in found.tags]:
            run = self.client.get_run(str(tried[-1].run_id))
            return str(self.client.get_experiment(run.info.experiment_id).name)
        return None

    def tag(self, name: str, version: str, **tags: str) -> None:
        for key, value in tags.items():
            self.client.set_model_version_tag(name, version, key, value[:5000])

    def record_decision(self, name: str, version: str, decision: str, reason: str) -> None:
        """The tags hold the latest decision, and the version's description all of them."""
        self.tag(name, version, decision=decision, decision_reason=reason)
        earlier = self.client.get_model_version(name, version).description or ""
        entry = f"{time.strftime('%Y-%m-%d %H:%M UTC', time.gmtime())}, {decision}. {reason}"
        self.client.update_model_version(name, version, f"{earlier}\n\n{entry}".strip()[-5000:])

    def version(self, name: str, alias: str) -> str | None:
        return self._aliases(name).get(alias)

    def set_alias(self, name: str, alias: str, version: str) -> None:
        """`challenger` stays with a version that has the better claim to it."""
        if alias == CHAMPION:
            raise ValueError("Only softsense.registry.champion makes a champion.")
        if alias == CHALLENGER:
            holders = {found.alias: found for found in self.versions(name)}
            waiting, champion = holders.get(CHALLENGER), holders.get(CHAMPION)
            if waiting and waiting.number != version:
                if self.read(name, version).claim(champion) < waiting.claim(champion):
                    return
                self.tag(name, version, displaced=waiting.number)
                reason = f"Version {version} took its place as challenger."
                self.record_decision(name, waiting.number, "displaced", reason)
        self.client.set_registered_model_alias(name, alias, version)

    def resolve(self, name: str, alias: str) -> str:
        """The version that an alias points to."""
        aliases = self._aliases(name)
        if alias in aliases:
            return aliases[alias]
        if alias == CHAMPION and CHALLENGER in aliases:
            waiting = self.read(name, aliases[CHALLENGER])
            raise InputError(
                f"{name!r} has no champion, only a challenger: version {waiting.number}. "
                f"{waiting.reason or f'`softsense promote {name}` decides on it.'} "
                f"To look at it all the same, name {name}@{CHALLENGER} as the model."
            )
        if alias == CHALLENGER and CHAMPION in aliases:
            raise InputError(
                f"{name!r} has no challenger, and version {aliases[CHAMPION]} is champion already. "
                f"`softsense retrain {name}` or `softsense fit --name {name}` fits one."
            )
        known = [model.name for model in self.client.search_registered_models()]
        hint = suggest(name, known) if known and name not in known else "Make one with `softsense fit`."
        raise InputError(f"There is no folder {name!r}, and the registry has no {alias} of that name. {hint}")

    def load(self, name: str, alias: str) -> tuple[SoftSensor, str]:
        """The sensor that an alias points to, and its version."""
        version = self.resolve(name, alias)
        return self.sensor(name, version), version

    def sensor(self, name: str, version: str) -> SoftSensor:
        scratch = Path(tempfile.mkdtemp())
        try:
            mlflow.artifacts.download_artifacts(f"models:/{name}/{version}", dst_path=str(scratch))
            return SoftSensor.load(scratch / "data" / "sensor")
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

    def _search(self, name: str) -> list[ModelVersion]:
        if self._model(name) is None:
            return []
        return sorted(self.client.search_model_versions(f"name = {name!r}"), key=lambda v: -int(v.version))

    def _aliases(self, name: str) -> dict[str, str]:
        model = self._model(name)
        return {alias: str(version) for alias, version in model.aliases.items()} if model else {}

    def _model(self, name: str) -> RegisteredModel | None:
        try:
            return self.client.get_registered_model(name)
        except MlflowException as error:
            if error.error_code != "RESOURCE_DOES_NOT_EXIST":
                raise
            return None


def _version(found: ModelVersion, aliases: Mapping[str, str]) -> Version:
    number = str(found.version)
    alias = next((alias for alias in (CHAMPION, CHALLENGER) if aliases.get(alias) == number), None)
    return Version(found.name, number, alias, found.tags, found.description or "")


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
