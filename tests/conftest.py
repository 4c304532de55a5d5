import os
import sqlite3
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from softsense.cli import main
from support.programs import REPOSITORY, chromium

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

# Tests never talk to a developer's own servers.
for name in ("MLFLOW_TRACKING_URI", "MLFLOW_REGISTRY_URI", "PREFECT_API_URL", "PREFECT_PROFILE"):
    os.environ.pop(name, None)
os.environ.pop("COLUMNS", None)  # It would wrap what commands print.

# The tests already run on every core.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"


@pytest.fixture(scope="session", autouse=True)
def private_homes(tmp_path_factory):
    os.environ["PREFECT_HOME"] = str(tmp_path_factory.mktemp("prefect"))
    os.environ["DVC_SITE_CACHE_DIR"] = str(tmp_path_factory.mktemp("dvc"))


@pytest.fixture(scope="session", autouse=True)
def stores_from_one_pattern():
    """MLflow takes seconds to make a store's tables. It makes the first, and the others start as copies."""
    import softsense.registry  # noqa: F401, I001  It sets MLflow's environment.
    from mlflow.store.db import utils

    make, pattern = utils._initialize_tables, sqlite3.connect(":memory:", check_same_thread=False)

    def copy(engine):
        if engine.name != "sqlite" or not utils._is_empty_database(engine):
            return make(engine)
        with closing(sqlite3.connect(engine.url.database)) as new:
            if pattern.execute("select 1 from sqlite_master").fetchall():
                return pattern.backup(new)
            make(engine)
            return new.backup(pattern)

    with pytest.MonkeyPatch.context() as patch, closing(pattern):
        patch.setattr(utils, "_initialize_tables", copy)
        yield


@pytest.fixture(scope="session")
def datasets():
    folder = Path(os.environ.get("SOFTSENSE_DATASETS", REPOSITORY.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the real plant files are absent; name their folder in SOFTSENSE_DATASETS")
    return folder.resolve()


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder, and checks its exit code."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert stopped.value.code == code, out + err
        return SimpleNamespace(out=out, err=err)

    return run


@pytest.fixture
def page():
    with chromium() as opened:
        yield opened
