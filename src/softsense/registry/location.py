"""Where the MLflow store is: the user's own, or SQLite in the project's ``tracking`` folder."""

import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

TRACKING, REGISTRY = "MLFLOW_TRACKING_URI", "MLFLOW_REGISTRY_URI"
CHAMPIONS, LEDGER = "champions", "champion.json"
# MLflow stores where each artifact is as an absolute address.
_ADDRESSES = {
    "experiments": "artifact_location",
    "runs": "artifact_uri",
    "logged_models": "artifact_location",
    "model_versions": "storage_location",
}
_ARTIFACTS = "/tracking/artifacts"
# Tables that get their rows while the store is being made.
_BOOKKEEPING = {"alembic_version", "workspaces"}


def store_folder(root: Path) -> Path:
    return root.resolve() / "tracking"


def champions_folder(root: Path) -> Path:
    return root / CHAMPIONS


def filed_names(root: Path) -> list[str]:
    """Of the models whose champions travel by git."""
    return [path.parent.name for path in champions_folder(root).glob(f"*/{LEDGER}")]


def store_uri(root: Path) -> str:
    """Of the runs. A registry on a server cannot read files that lie here, so it takes the runs too."""
    registry = os.environ.get(REGISTRY, "")
    served = registry if is_served(registry) else None
    return os.environ.get(TRACKING) or served or f"sqlite:///{_own_database(root).as_posix()}"


def registry_uri(root: Path) -> str:
    return os.environ.get(REGISTRY) or store_uri(root)


def is_served(uri: str) -> bool:
    return uri.startswith(("http", "databricks"))


def is_own(uri: str, root: Path) -> bool:
    """Whether it is the project's own store, under any spelling."""
    database = _database(uri)
    return database is not None and database.resolve() == _own_database(root)


def store_exists(root: Path) -> bool:
    """Or can be made: a clone has only its champions."""
    given = os.environ.get(TRACKING) or os.environ.get(REGISTRY)
    return bool(given or _own_database(root).exists() or filed_names(root))


def database_of(root: Path) -> Path | None:
    """The store's file, if it is one."""
    return _database(store_uri(root))


def registry_file(root: Path) -> Path | None:
    return _database(registry_uri(root))


def _database(uri: str) -> Path | None:
    return Path(uri.removeprefix("sqlite:///")) if uri.startswith("sqlite:///") else None


def _own_database(root: Path) -> Path:
    return store_folder(root) / "mlflow.db"


def is_in_a_store(path: Path) -> bool:
    """Of any project, and also through links."""
    places = (Path(os.path.realpath(path)), Path(os.path.realpath(path.parent)) / path.name)
    own = Path(os.path.realpath(store_folder(Path())))
    return any(
        (folder == own or folder.name.lower() == "tracking") and (folder / "mlflow.db").exists()
        for place in places
        for folder in (place, *place.parents)
    )


def clear_if_half_made(root: Path) -> None:
    """MLflow makes its tables in many steps, and cannot go on after a kill between two.

    Its last step adds the default experiment, so a store without a single row is unfinished.
    """
    with (
        suppress(sqlite3.DatabaseError),
        closing(sqlite3.connect(_own_database(root))) as database,
    ):
        tables = {name for (name,) in database.execute("select name from sqlite_master where type = 'table'")}
        if tables and not any(
            database.execute(f'select 1 from "{name}" limit 1').fetchall() for name in tables - _BOOKKEEPING
        ):
            # Emptied in one transaction, and not deleted: a failed attempt of this process may have it open.
            with closing(sqlite3.connect(":memory:")) as empty:
                empty.backup(database)


def follow_move(root: Path) -> None:
    """Point the project's own store at its files again, after the project folder was moved or copied."""
    here = (store_folder(root) / "artifacts").as_uri()
    with closing(sqlite3.connect(_own_database(root))) as database, database:
        found = database.execute("select distinct artifact_location from experiments").fetchall()
        for (there,) in found:
            if there != here and there.startswith("file:") and there.endswith(_ARTIFACTS):
                for table, column in _ADDRESSES.items():
                    database.execute(f"update {table} set {column} = replace({column}, ?, ?)", (there, here))
