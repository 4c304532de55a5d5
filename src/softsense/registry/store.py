"""Opening the MLflow store."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import mlflow
from filelock import FileLock
from mlflow import MlflowClient
from mlflow.store.entities import PagedList

from softsense.atomic import replacing
from softsense.registry import location
from softsense.registry.failures import FAILURES, explained, ignoring
from softsense.registry.location import REGISTRY, TRACKING, is_own, registry_uri, store_folder, store_uri

Item = TypeVar("Item")


@contextmanager
def open_store(root: Path) -> Iterator[MlflowClient]:
    """One process at a time: two that create the database, a model or a version at once would collide."""
    runs, versions = store_uri(root), registry_uri(root)
    given = {name: os.environ.get(name) or None for name in (TRACKING, REGISTRY)}
    store_folder(root).mkdir(parents=True, exist_ok=True)
    with FileLock(store_folder(root) / ".lock"):
        if is_own(runs, root):
            location.clear_if_half_made(root)
        with _explaining(root, runs, TRACKING if given[TRACKING] else REGISTRY):
            client = MlflowClient(runs, versions)
            client.search_experiments(max_results=1)
        if is_own(runs, root):
            location.follow_move(root)
        mlflow.set_tracking_uri(runs)
        mlflow.set_registry_uri(versions)
        try:
            with _explaining(root, versions, REGISTRY if given[REGISTRY] else TRACKING):
                yield client
        finally:
            # MLflow also writes its choices to the environment, where they would pass for the user's.
            mlflow.set_tracking_uri(given[TRACKING])  # type: ignore[arg-type]
            mlflow.set_registry_uri(given[REGISTRY])  # type: ignore[arg-type]
            if not given[REGISTRY]:
                os.environ.pop(REGISTRY, None)


@contextmanager
def _explaining(root: Path, uri: str, variable: str) -> Iterator[None]:
    try:
        yield
    except FAILURES as error:
        raise explained(error, uri, None if is_own(uri, root) else variable) from error


@contextmanager
def getting_ready(root: Path, scratch: Path) -> Iterator[None]:
    """Do the slow part of opening the store now. A new one is made aside, and moved in after the block."""
    spare, own = scratch / "mlflow.db", store_folder(root) / "mlflow.db"
    if own.exists():
        with open_store(root):
            pass
    elif is_own(store_uri(root), root):
        MlflowClient(f"sqlite:///{spare.as_posix()}").search_experiments(max_results=1)
    yield
    if spare.exists():
        store_folder(root).mkdir(parents=True, exist_ok=True)
        with FileLock(store_folder(root) / ".lock"):
            if not own.exists():
                with replacing(own) as whole:
                    shutil.copyfile(spare, whole)


def every(search: Callable[..., PagedList[Item]], *arguments: str) -> Iterator[Item]:
    """From all the pages of a search."""
    page = search(*arguments, max_results=1000)
    yield from page
    while page.token:
        yield from (page := search(*arguments, max_results=1000, page_token=page.token))


def experiment_id(client: MlflowClient, root: Path, name: str) -> str:
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        served = location.is_served(store_uri(root))
        artifacts = None if served else (store_folder(root) / "artifacts").as_uri()
        # Without the tag, MLflow's page opens an experiment as one on language models.
        kind = {"mlflow.experimentKind": "custom_model_development"}
        # Another project may make it on a shared server at this moment.
        with ignoring("RESOURCE_ALREADY_EXISTS"):
            return client.create_experiment(name, artifacts, kind)
        return experiment_id(client, root, name)
    if experiment.lifecycle_stage == "deleted":
        client.restore_experiment(experiment.experiment_id)
    return str(experiment.experiment_id)
