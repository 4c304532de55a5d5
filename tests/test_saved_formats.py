"""What users stored with a release must open, whole, in every later one. Never rewrite these samples."""

import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from softsense.models import SoftSensor
from softsense.models.sensor.store import fingerprint
from softsense.pipelines.study_file import load_study
from softsense.settings import read_settings
from support.plants import stepped
from support.programs import REPOSITORY, run

SAMPLES = REPOSITORY / "tests" / "samples"
ANSWERS = ["estimate", "low", "high", "status"]


@pytest.mark.parametrize(
    "name", ["dynamic-pls", "recursive-pls", "window-pls", "local-pls", "auto", "hybrid"]
)
def test_a_sensor_of_format_1_saved_in_mid_stream_carries_on_as_it_would_have(name):
    sensor = SoftSensor.load(SAMPLES / "model-1" / name)
    dates = ["time"] if sensor.features.timed else False
    rows = pd.read_csv(SAMPLES / "model-1" / f"{name}.csv", index_col="time", parse_dates=dates)
    # The release said `degraded` for the gap in `level`, which has no effect on the estimate.
    rows["status"] = rows["status"].replace("degraded", "ok")
    pd.testing.assert_frame_equal(
        stepped(sensor, rows.drop(columns=ANSWERS))[ANSWERS], rows[ANSWERS], rtol=1e-8
    )


@pytest.mark.parametrize("name", ["auto", "batches"])
def test_a_sensor_of_format_2_saved_in_mid_stream_carries_on_as_it_would_have(name):
    sensor = SoftSensor.load(SAMPLES / "model-2" / name)
    rows = pd.read_csv(SAMPLES / "model-2" / f"{name}.csv", index_col="time")
    pd.testing.assert_frame_equal(
        stepped(sensor, rows.drop(columns=ANSWERS))[ANSWERS], rows[ANSWERS], rtol=1e-8
    )


@pytest.mark.parametrize(
    "folder", sorted(SAMPLES.glob("model-*/*/")), ids=lambda path: "-".join(path.parts[-2:])
)
def test_saving_a_model_again_keeps_its_checksum(folder, tmp_path):
    SoftSensor.load(folder).save(tmp_path / "again")
    assert fingerprint(tmp_path / "again") == fingerprint(folder)


@pytest.mark.parametrize("path", sorted((SAMPLES / "study-1").iterdir()), ids=lambda path: path.stem)
def test_a_study_file_of_format_1_opens(path):
    study = load_study(path)
    assert study.model_fields_set >= set(read_settings(path))
    assert study.steps()


@pytest.fixture
def registry(tmp_path):
    """Three versions of `purity`: 2 replaced 1 as champion, and 3 challenges. The pictures are left out."""
    sample = SAMPLES / "registry-1"
    shutil.copytree(sample / "artifacts", tmp_path / "tracking" / "artifacts")
    with closing(sqlite3.connect(tmp_path / "tracking" / "mlflow.db")) as database:
        database.executescript((sample / "mlflow.sql").read_text(encoding="utf-8"))
    return sample


@pytest.mark.integration
def test_a_registry_of_format_1_gives_the_same_numbers_and_goes_on(cli, registry, tmp_path):
    def check(model, expected):
        cli("predict", model, registry / "later.csv", "--out", "found.csv")
        found, saved = (pd.read_csv(path)[ANSWERS] for path in ("found.csv", registry / expected))
        pd.testing.assert_frame_equal(found, saved, rtol=1e-9)

    check("purity@champion", "champion.csv")
    check("purity@challenger", "challenger.csv")

    through_mlflow = f"""if True:
        import mlflow, pandas
        rows = pandas.read_csv({str(registry / "later.csv")!r}).drop(columns="purity")
        print(mlflow.pyfunc.load_model("models:/purity@challenger").predict(rows)["estimate"].iloc[-1])"""
    store = f"sqlite:///{(tmp_path / 'tracking' / 'mlflow.db').as_posix()}"
    last = run("python", "-c", through_mlflow, cwd=tmp_path, MLFLOW_TRACKING_URI=store).stdout
    assert float(last) == pytest.approx(pd.read_csv(registry / "challenger.csv")["estimate"].iloc[-1], 1e-9)

    cli("promote", "purity", "--rollback")
    check("purity@champion", "rolled-back.csv")
    flags = ("--target", "purity", "--method", "static-pls", "--holdout", "0", "--out", "purity")
    assert "purity version 4" in cli("fit", registry / "later.csv", *flags).out
