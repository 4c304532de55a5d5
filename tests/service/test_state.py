import math
import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pytest
from sklearn.linear_model import Ridge

from softsense.data.origin import Habits
from softsense.data.reading import ReadOptions
from softsense.errors import InputError
from softsense.models import SoftSensor
from softsense.service.journal import Result, open_journal
from softsense.service.labs.file import LabFile
from softsense.service.state import open_state
from support.plants import ageing_plant
from support.programs import REPOSITORY

TABLE = ageing_plant(2, rows=30)
HOUR = 3600 * 10**9


def run(folder, sensor, rows):
    """The last answer of one start of the service."""
    with open_state(folder, sensor, "model", checkpoint_rows=8) as state:
        for time, row in TABLE.iloc[rows].iterrows():
            tags = row.to_dict()
            purity = tags.pop("purity")
            answer = state.step(time.value, tags)
            if not math.isnan(purity):
                state.journal.add_results([Result(time.value, purity + 0.2)], "node")
    return answer


@pytest.mark.parametrize("event", ["restart", "cut checkpoint", "other model"])
def test_memory_is_that_of_an_unbroken_run(model, tmp_path, event):
    earlier = SoftSensor.load(model)
    if event == "other model":
        tags = TABLE.drop(columns="purity")
        earlier = SoftSensor.fit(tags, tags["flow"].rename("purity"), earlier.features, Ridge())
    run(tmp_path / "broken", earlier, slice(21))
    if event == "cut checkpoint":
        (tmp_path / "broken" / "checkpoint" / "sensor.json").write_text("{")
    resumed = run(tmp_path / "broken", SoftSensor.load(model), slice(21, 30))
    assert resumed == run(tmp_path / "whole", SoftSensor.load(model), slice(30))


def test_a_state_folder_keeps_to_one_target(model, tmp_path):
    run(tmp_path, SoftSensor.load(model), slice(2))
    other = SoftSensor.load(model)
    other.target = "density"
    with pytest.raises(InputError, match="results of 'purity'"):
        run(tmp_path, other, slice(2, 4))


@pytest.fixture
def sample(tmp_path):
    """A journal as format 1 wrote it."""
    with closing(sqlite3.connect(tmp_path / "journal.sqlite")) as database:
        database.executescript((REPOSITORY / "tests/samples/watch-1/journal.sql").read_text())
    return tmp_path


def test_a_journal_of_format_1_is_still_read_and_continued(sample, model):
    with open_journal(sample) as journal:
        (first, _), (second, tags) = journal.rows()
        assert (second - first, tags["flow"], math.isnan(tags["level"])) == (HOUR, 0.25, True)
        assert (journal.results(second), journal.results(None)) == ([(first, 90.5)], [(second, 90.25)])
    run(sample, SoftSensor.load(model), slice(2, 3))
    with open_journal(sample) as journal:
        assert journal.results(second + HOUR) == [(second, 90.25)]


def test_a_newer_or_damaged_journal_is_refused(sample):
    with closing(sqlite3.connect(sample / "journal.sqlite")) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="Upgrade"), open_journal(sample):
        pass
    shutil.copy(__file__, sample / "journal.sqlite")
    with pytest.raises(InputError, match="restore a copy"), open_journal(sample):
        pass


def test_a_lab_file_is_read_once_it_has_stopped_growing(tmp_path):
    path = tmp_path / "lab.csv"
    file = LabFile(path, ReadOptions(timezone="Europe/Berlin"), ReadOptions())
    for value in ("9", "90.5"):
        path.write_text(f"time,purity\n2025-01-20 13:00,{value}")
        assert file.poll(0) is None
    assert file.poll(0).share("purity", Habits())[0] == [(pd.Timestamp("2025-01-20 12:00Z").value, 90.5)]
    assert file.poll(0) is None
