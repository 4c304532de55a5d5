"""Where the MLflow store is: the user's own, or SQLite in the project's ``tracking`` folder."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

# MLflow stores where each artifact is as an absolute address.
_ADDRESSES = {
    "experiments": "artifact_location",
    "runs": "artifact_uri",
    "logged_models": "artifact_location",
    "model_versions": "storage_location",
}
_ARTIFACTS = "/tracking/artifacts"


def store_folder(root: Path) -> Path:
    return root.resolve() / "tracking"


def store_uri(root: Path) -> str:
    return (
        os.environ.get("MLFLOW_TRACKING_URI") or f"sqlite:///{(store_folder(root) / 'mlflow.db').as_posix()}"
    )


def store_exists(root: Path) -> bool:
    return bool(os.environ.get("MLFLOW_TRACKING_URI")) or (store_folder(root) / "mlflow.db").exists()


def follow_move(root: Path) -> None:
    """Point the project's own store at its files again, after the project folder was moved or copied."""
    here = (store_folder(root) / "artifacts").as_uri()
    with closing(sqlite3.connect(store_folder(root) / "mlflow.db")) as database, database:
        found = database.execute("select distinct artifact_location from experiments").fetchall()
        for (there,) in found:
            if there != here and there.startswith("file:") and there.endswith(_ARTIFACTS):
                for table, column in _ADDRESSES.items():
                    database.execute(f"update {table} set {column} = replace({column}, ?, ?)", (there, here))
