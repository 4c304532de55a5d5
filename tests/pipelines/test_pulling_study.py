"""A study that names sources in place of files, with real PostgreSQL, DVC, Prefect and MLflow."""

import json
import re
import shutil

import pandas as pd
import pytest
import yaml

import softsense
from support.historians import QUERY, files_of, source_file, store, table_of
from support.plants import delayed_plant
from support.postgres import PASSWORD, postgres
from support.programs import run

PLANT = delayed_plant(1200).set_axis(pd.date_range("2025-01-06", periods=1200, freq="5min", name="time"))
HISTORY = PLANT.drop(columns="purity").rename_axis(columns="tag").stack().rename("value").reset_index()
LAB = PLANT["purity"][5::5].rename("value").rename_axis("sampled").reset_index().assign(test="purity")
LAB["reported"] = LAB["sampled"] + pd.Timedelta(minutes=40)
LIMS = "SELECT * FROM lims WHERE sampled >= :start AND sampled < :end"


def write_study(folder, login=None, **data):
    (folder / "pipelines").mkdir(exist_ok=True)
    source_file(folder, "historian.yaml", **login or {})
    source_file(folder, "lims.yaml", query=LIMS, **login or {})
    data = {"history": "historian.yaml", "lab": "lims.yaml", "from": "2025-01-06"} | data
    study = {"kind": "sensor", "data": data, "targets": "purity", "methods": "dynamic-pls"}
    (folder / "pipelines/plant.yaml").write_text(yaml.safe_dump(study | {"fit": {"max_lag": 4}}))


@pytest.mark.integration
@pytest.mark.slow
def test_dvc_and_prefect_follow_a_database(tmp_path, monkeypatch, prefect_api):
    said, pulled = [], tmp_path / "data/plant/pulled"

    def repro():
        done = run("dvc", "repro", cwd=tmp_path)
        said.append(done.stdout + done.stderr)
        return re.findall(r"Running stage 'plant-(.*)'", done.stdout)

    def record(start, end):
        history, lab = HISTORY.query("@start <= time < @end"), LAB.query("@start <= reported < @end")
        database.store("history", "time timestamp, tag text, value float8", history)
        database.store("lims", "sampled timestamp, value float8, test text, reported timestamp", lab)

    monkeypatch.setenv("PLANT_PASSWORD", PASSWORD)
    with postgres() as database:
        write_study(tmp_path, {"url": database.url(), "password_env": "PLANT_PASSWORD"})
        record("2025-01-06", "2025-01-08 12:00")
        run("softsense", "init", ".", cwd=tmp_path)
        assert repro() == ["pull", "ingest", "fit", "register"]
        assert repro() == ["pull"]

        # The historian forgets, so only a folder that DVC has kept can hold the whole.
        first_day = (pulled / "history/20250106T000000.parquet").read_bytes()
        database.run("DELETE FROM history")
        record("2025-01-08 12:00", "2025-01-10")
        assert repro() == ["pull", "ingest", "fit", "register"]
        assert (pulled / "history/20250106T000000.parquet").read_bytes() == first_day

        record("2025-01-10", "2025-02-01")
        done = run("softsense", "run", "plant", cwd=tmp_path, PREFECT_API_URL=prefect_api)
        assert "Verdict: useful" in done.stdout
        assert table_of(tmp_path / "data/plant/history.parquet").equals(PLANT.drop(columns="purity"))
        assert pd.read_parquet(tmp_path / "data/plant/lab.parquet")["value"].equals(LAB["value"])
        run("dvc", "commit", "--force", cwd=tmp_path)

    # A colleague has DVC's copy, and no way to the database.
    kept = files_of(pulled)
    shutil.rmtree(pulled)
    run("dvc", "checkout", cwd=tmp_path)
    assert repro() == ["pull"]
    assert "is used as it is" in said[-1]
    assert files_of(pulled) == kept

    files = files_of(tmp_path)
    assert {"dvc.lock", "tracking/mlflow.db", "champions/plant-purity/champion.json"} <= files.keys()
    assert [name for name, content in files.items() if b"hunter2" in content] == []
    assert "hunter2" not in "".join([*said, done.stdout, done.stderr])


def test_a_fit_on_pulled_folders_is_the_fit_on_exports(cli, tmp_path):
    for name, records, query in (("history", HISTORY, QUERY), ("lims", LAB, LIMS)):
        store(tmp_path, records, name)
        records.to_csv(f"{name}.csv", index=False)
        for end in ("2025-01-08 07:00", "2025-01-11"):
            cli(
                "pull", source_file(tmp_path, query=query), "--from", "2025-01-06", "--to", end, "--out", name
            )
    pulled, exported = (
        softsense.fit(softsense.read(f"history{end}", lab=f"lims{end}"), "purity", method="dynamic-pls")
        for end in ("", ".csv")
    )
    assert pulled.verdict == "useful"
    pd.testing.assert_frame_equal(pulled.scores, exported.scores)
    later = softsense.read("history.csv", lab="lims.csv")
    pd.testing.assert_frame_equal(pulled.sensor.predict(later), exported.sensor.predict(later))


@pytest.mark.parametrize("period", [{"from": "2025-01-07"}, {"to": "2025-01-08"}])
def test_a_study_never_uses_more_than_its_period(cli, tmp_path, period):
    store(tmp_path, HISTORY)
    store(tmp_path, LAB, "lims")
    write_study(tmp_path, to="2025-01-09")
    cli("step", "plant", "pull")
    write_study(tmp_path, **period)
    assert "Delete" in cli("step", "plant", "pull", code=2).err
    shutil.rmtree(tmp_path / "data/plant/pulled")
    for step in ("pull", "ingest"):
        cli("step", "plant", step)
    rows = json.loads((tmp_path / "data/plant/metrics.json").read_text())["rows"]
    assert rows == (1200 - 288 if "from" in period else 2 * 288)


def test_a_period_is_not_ignored_in_silence(cli, tmp_path):
    write_study(tmp_path, history="history.csv", lab="lab.csv")
    assert "only to sources" in cli("step", "plant", "ingest", code=2).err
