from contextlib import closing

import pytest

from support.plants import delayed_plant
from support.workbench import Visitor


@pytest.fixture
def visitor(tmp_path, monkeypatch):
    (project := tmp_path / "project").mkdir()
    monkeypatch.chdir(project)
    with closing((found := Visitor()).bench):
        yield found


@pytest.fixture
def plant(visitor):
    """purity = 5 + 2 flow(t - 3) - temperature(t), by the minute, with a sample every second row."""
    table = delayed_plant().rename_axis("time")
    visitor.upload("history", table.drop(columns="purity").to_csv(), "history.csv")
    visitor.upload("lab", table["purity"][4::2].to_csv(), "lab.csv")
    visitor.do("target", value="purity")
    return table
