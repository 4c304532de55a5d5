"""Model versions: registering candidates, keeping their records, and loading their sensors."""

import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import mlflow
from mlflow import MlflowClient
from mlflow.entities.model_registry import ModelVersion, RegisteredModel
from mlflow.exceptions import MlflowException

from softsense.errors import InputError, some, suggest
from softsense.models.sensor import store
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.registry import pyfunc, runs
from softsense.registry.candidate import Record, safe_name, spellings
from softsense.registry.failures import ignoring
from softsense.registry.location import REGISTRY, TRACKING, champions_folder, is_own, registry_uri, store_uri
from softsense.registry.runs import as_metrics
from softsense.registry.store import every
from softsense.registry.version import CHALLENGER, CHAMPION, Version

# Reports have an experiment of their own, since a study's holds runs that can be compared.
REPORTS = "reports"


class Registry:
    """A name in `refusals` cannot be used, for the reason given there."""

    def __init__(self, client: MlflowClient, root: Path) -> None:
        self.client = client
        self.root = root
        self.refusals: dict[str, InputError] = {}

    def spelt(self, name: str) -> str:
        """As the registry has it, or would: a fit rewrites a name that no address or folder could hold."""
        return next((form for form in spellings(name) if self.model(form)), safe_name(name))

    def log_run(self, experiment: str, record: Record, files: list[Path]) -> str:
        return runs.log_run(self.client, self.root, experiment, record, files)

    def register(self, experiment: str, name: str, folder: Path) -> str:
        """Make a run and a version of model `name` from a candidate's folder, and return the version."""
        record, sensor = Record.read(folder), SoftSensor.load(folder)
        run_id = self.log_run(
            experiment, record, [*sorted(folder.glob("*.png")), *folder.glob("report.html")]
        )
        for components, rmse in enumerate(sensor.provenance.cv_rmse_by_components, start=1):
            self.client.log_metric(run_id, runs.CURVE, rmse, step=components)
        with mlflow.start_run(run_id), pyfunc.packaging(sensor) as package:
            logged = mlflow.pyfunc.log_model(name="sensor", **package)
        self.create(name, sensor.target)
        tags = {"candidate": record.name, "fingerprint": store.fingerprint(folder)}
        if verdict := sensor.provenance.verdict:
            tags["verdict"] = verdict.value
            self.client.set_tag(run_id, "verdict", verdict.value)
        tags |= {m.key: f"{m.value:.4g}" for m in as_metrics(record.metrics) if m.key.startswith("holdout_")}
        source, model_id = logged.model_uri, logged.model_id
        if registry_uri(self.root) != store_uri(self.root):
            # A registry of its own cannot look a logged model up.
            source, model_id = self.client.get_logged_model(model_id).artifact_location, None
        version = self.client.create_model_version(name, source, run_id, tags, model_id=model_id)
        self.client.update_run(run_id, name=f"{record.name} v{version.version}")
        return str(version.version)

    def create(self, name: str, target: str) -> None:
        if self.model(name) is None:
            with ignoring("RESOURCE_ALREADY_EXISTS"):
                self.client.create_registered_model(name, description=f"Soft sensor for {safe_name(target)}")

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

    def run_page(self, name: str, version: str) -> str:
        """Where MLflow's web page shows the run that made a version, after the server's address."""
        run = self.client.get_run(str(self.client.get_model_version(name, version).run_id)).info
        return f"/#/experiments/{run.experiment_id}/runs/{run.run_id}"

    def require_trial(self, name: str, study: str) -> None:
        """For good: a study file can lose its trial, and a plain fit never had one."""
        self.client.set_registered_model_tag(name, "trial", study)

    def trial_study(self, name: str) -> str | None:
        """The study whose closed-loop trial a champion of this name must have passed."""
        if (model := self.model(name)) and "trial" in model.tags:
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
        """The version that an alias points to. A version's number, or "latest", will do as well."""
        aliases = self._aliases(name)
        if alias in aliases:
            return aliases[alias]
        numbers = [str(found.version) for found in self._search(name)]
        if numbers and alias in (*numbers, "latest"):
            return numbers[0] if alias == "latest" else alias
        raise InputError(self._why_no_version(name, alias, numbers) if numbers else self._why_no_model(name))

    def load(self, name: str, alias: str) -> tuple[SoftSensor, str]:
        """The sensor that an alias points to, and its version."""
        version = self.resolve(name, alias)
        return self.sensor(name, version), version

    def sensor(self, name: str, version: str) -> SoftSensor:
        with self.files(name, version) as folder:
            return SoftSensor.load(folder)

    @contextmanager
    def files(self, name: str, version: str) -> Iterator[Path]:
        """A passing copy of the version's model folder."""
        with tempfile.TemporaryDirectory() as scratch:
            try:
                mlflow.artifacts.download_artifacts(f"models:/{name}/{version}", dst_path=scratch)
            except (MlflowException, OSError) as error:
                place = self.client.get_model_version_download_uri(name, version)
                raise InputError(
                    f"The files of {name!r} version {version} are gone, or out of reach, at {place}. "
                    "Restore them, or fit it again."
                ) from error
            yield Path(scratch) / "data" / "sensor"

    def attach(self, name: str, version: str, scores: Mapping[str, float | None], files: list[Path]) -> None:
        """Put later scores on a version, as tags, and on the run that made it, as metrics."""
        run_id = str(self.client.get_model_version(name, version).run_id)
        for metric in as_metrics(scores):
            self.client.set_model_version_tag(name, version, metric.key, f"{metric.value:.4g}")
        # In a shared registry, the run may be in a colleague's store.
        with ignoring("RESOURCE_DOES_NOT_EXIST"):
            self.client.log_batch(run_id, as_metrics(scores))
            for file in files:
                self.client.log_artifact(run_id, str(file))

    def _why_no_version(self, name: str, alias: str, numbers: list[str]) -> str:
        aliases = self._aliases(name)
        if alias == CHAMPION and CHALLENGER in aliases:
            waiting = self.read(name, aliases[CHALLENGER])
            return (
                f"{name!r} has no champion, only a challenger: version {waiting.number}. "
                f"{waiting.reason or f'`softsense promote {name}` decides on it.'} "
                f"To look at it all the same, name {name}@{CHALLENGER} as the model."
            )
        if alias == CHALLENGER and CHAMPION in aliases:
            return (
                f"{name!r} has no challenger, and version {aliases[CHAMPION]} is champion already. "
                f"`softsense retrain {name}` or `softsense fit --name {name}` fits one."
            )
        return f"{name!r} has no alias or version {alias!r}. It has {some([*aliases, *numbers], 8)}."

    def _why_no_model(self, name: str) -> str:
        if (champions_folder(self.root) / name).is_dir() and not is_own(registry_uri(self.root), self.root):
            return (
                f"{name!r} is in champions/, but not in the registry that the environment names. "
                f"Unset {REGISTRY} and {TRACKING} to use the project's own."
            )
        known = [model.name for model in every(self.client.search_registered_models)]
        hint = suggest(name, known) if known and name not in known else "Make one with `softsense fit`."
        return f"There is no folder {name!r}, and the registry has no model of that name. {hint}"

    def _search(self, name: str) -> list[ModelVersion]:
        if self.model(name) is None:
            return []
        return sorted(
            every(self.client.search_model_versions, f"name = {name!r}"), key=lambda v: -int(v.version)
        )

    def _aliases(self, name: str) -> dict[str, str]:
        model = self.model(name)
        return {alias: str(version) for alias, version in model.aliases.items()} if model else {}

    def model(self, name: str) -> RegisteredModel | None:
        if name in self.refusals:
            raise self.refusals[name]
        with ignoring("RESOURCE_DOES_NOT_EXIST"):
            return self.client.get_registered_model(name)
        return None


def _version(found: ModelVersion, aliases: Mapping[str, str]) -> Version:
    number = str(found.version)
    alias = next((alias for alias in (CHAMPION, CHALLENGER) if aliases.get(alias) == number), None)
    return Version(found.name, number, alias, found.tags, found.description or "")
