"""Opening the MLflow store."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import mlflow
from filelock import FileLock
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException
from sqlalchemy.exc import DatabaseError

from softsense.atomic import replacing
from softsense.errors import InputError
from softsense.registry.location import clear_if_half_made, follow_move, store_exists, store_folder, store_uri


@contextmanager
def open_store(root: Path) -> Iterator[MlflowClient]:
    """One process at a time: two that create the database, a model or a version at once would collide."""
    uri = store_uri(root)
    store_folder(root).mkdir(parents=True, exist_ok=True)
    given = os.environ.get("MLFLOW_TRACKING_URI")
    with FileLock(store_folder(root) / ".lock"):
        if not given:
            clear_if_half_made(root)
        try:
            client = MlflowClient(uri, uri)
            client.search_experiments(max_results=1)
        except (MlflowException, DatabaseError) as error:
            own = "Check that its disk is not full, or move that file away to start a new store"
            remedy = "Check MLFLOW_TRACKING_URI" if given else own
            shown = re.sub(r"//[^/@]+@", "//", uri)
            raise InputError(
                f"Cannot open the MLflow store at {shown} ({type(error).__name__}). {remedy}."
            ) from error
        if not given:
            follow_move(root)
        mlflow.set_tracking_uri(uri)
        mlflow.set_registry_uri(uri)
        try:
            yield client
        finally:
            # MLflow also writes its choice to the environment, where it would pass for the user's.
            mlflow.set_tracking_uri(given)  # type: ignore[arg-type]
            mlflow.set_registry_uri(None)  # type: ignore[arg-type]


@contextmanager
def getting_ready(root: Path, scratch: Path) -> Iterator[None]:
    """Do the slow part of opening the store now. A new one is made aside, and moved in after the block."""
    spare, own = scratch / "mlflow.db", store_folder(root) / "mlflow.db"
    if not store_exists(root):
        MlflowClient(f"sqlite:///{spare.as_posix()}").search_experiments(max_results=1)
    elif own.exists():
        with open_store(root):
            pass
    yield
    if spare.exists():
        store_folder(root).mkdir(parents=True, exist_ok=True)
        with FileLock(store_folder(root) / ".lock"):
            if not own.exists():
                with replacing(own) as whole:
                    shutil.copyfile(spare, whole)


def experiment_id(client: MlflowClient, root: Path, name: str) -> str:
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        served = store_uri(root).startswith(("http", "databricks"))
        artifacts = None if served else (store_folder(root) / "artifacts").as_uri()
        # Without the tag, MLflow's page opens an experiment as one on language models.
        kind = {"mlflow.experimentKind": "custom_model_development"}
        return client.create_experiment(name, artifacts, kind)
    if experiment.lifecycle_stage == "deleted":
        client.restore_experiment(experiment.experiment_id)
    return str(experiment.experiment_id)
