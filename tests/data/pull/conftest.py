import pytest

from support.postgres import PASSWORD, postgres


@pytest.fixture(scope="session")
def postgres_server():
    with postgres() as server:
        yield server


@pytest.fixture
def database(postgres_server, monkeypatch):
    monkeypatch.setenv("PLANT_PASSWORD", PASSWORD)
    postgres_server.empty()
    return postgres_server


@pytest.fixture
def login(database):
    """The keys of a source file that lead to it."""
    return {"url": database.url(), "password_env": "PLANT_PASSWORD"}
