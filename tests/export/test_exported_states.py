import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import softsense
from support.exported.running import clean_python
from support.plants import switched_plant, true_purity


@pytest.fixture
def model(cli):
    table = switched_plant().replace({"A": "A *) =1+1"})
    options = {"shutdown": "pump=Stopped", "run_tag": "grade", "shapes": {"flow": {"lags": [0, 1]}}}
    softsense.fit(table, "purity", method="static-pls", holdout=0, **options).save("model")


def test_the_python_export_takes_words(cli, model):
    later = switched_plant(1)[7:]
    written = later.replace({"A": "a *) =1+1", "Running": "On", "HD7": "new", "LL3": "newer"})
    written.to_csv("later.csv")
    cli("export", "model", "--format", "python", "--out", "sensor.py", "--linear", "--save-model", "linear")
    found = pd.read_csv(io.StringIO(clean_python("sensor.py", "later.csv").stdout))
    truth = true_purity(later).where(later["pump"] == "Running")
    np.testing.assert_allclose(found["estimate"], truth, atol=0.05)
    np.testing.assert_allclose(softsense.load("linear").predict(written)["estimate"], truth, atol=0.05)
    assert (np.flatnonzero(found["status"] == "warmup") + 7).tolist() == [7, 90, 180, 220, 270, 360]


def test_the_block_and_the_workbook_state_the_numbers(cli, model, tmp_path):
    cli("export", "model", "--format", "st", "--out", "sensor.st")
    block = " ".join((tmp_path / "sensor.st").read_text().split())
    assert "Running = 1, Stopped = 0" in block
    assert "A *)" not in block
    cli("export", "model", "--format", "xlsx", "--out", "sensor.xlsx", "--rows", 5)
    lines = [cell.value for (cell,) in openpyxl.load_workbook("sensor.xlsx")["Instructions"].iter_rows()]
    assert "The states of line are numbers: A *) =1+1 = 0, B = 1. Any other is missing." in lines
