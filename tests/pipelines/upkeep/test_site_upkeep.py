"""`softsense upkeep` on real journals, with a real registry and a real Prefect server."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml
from filelock import FileLock
from prefect.settings import PREFECT_API_URL, temporary_settings

import softsense
from softsense.errors import InputError
from softsense.pipelines.upkeep.site.digest import Digest
from softsense.service.journal import Result
from softsense.service.state import open_state
from support.flows import Schedule, last_run, of_run, started
from support.historians import QUERY, execute, source_file, store
from support.programs import REPOSITORY, run
from support.seasons import DAY, START, Season
from support.site import aliases, client

FIT = ("--target", "purity", "--method", "ridge", "--max-lag", 3, "--holdout", 0)


def serve(name, season, days, model=None):
    """As `watch` would, without a server."""
    tags, _, lab = season.play()
    sensor = softsense.load(model or name)
    with open_state(Path("site.state") / name, sensor, name, checkpoint_rows=10_000) as state:
        state.journal.database.execute("PRAGMA synchronous = OFF")
        for time, row in tags[season.during(days, tags.index)].iterrows():
            state.step(time.value, row.to_dict())
            if time in lab.index:
                state.journal.add_results([Result(time.value, lab[time])], "sql")


def write_site(**models):
    sensors = {name: {"model": model} for name, model in models.items()}
    site = {"server": "opc.tcp://127.0.0.1:1", "clock": "ns=2;s=clock", "sensors": sensors}
    Path("site.yaml").write_text(yaml.safe_dump(site))


@pytest.fixture
def old(cli):
    tags, _, lab = Season(1).play()
    tags.assign(purity=lab, spare=1.0)[:START].rename_axis("time").to_csv("old.csv")
    return "old.csv"


@pytest.mark.slow
@pytest.mark.integration
def test_one_run_mends_one_sensor_rolls_one_back_names_an_instrument_and_survives_a_failure(
    cli, old, prefect_api, tmp_path
):
    seasons = {
        "steady": Season(1),
        "changed": Season(1, gain_at=3, gain=2),
        "dead": Season(1, gain_at=3, gain=2, failure="frozen", dead=(12, 20)),
        "forced": Season(1),
    }
    for name in seasons:
        cli("fit", old, *FIT, "--ignore", "spare", "--out", "model", "--name", name)
    cli("fit", old, *FIT, "--ignore", "flow", "--ignore", "spare", "--out", "model", "--name", "forced")
    cli("promote", "forced", "--force", "a mistake")
    for name, season in seasons.items():
        serve(name, season, (0, 15))
    serve("pinned", seasons["changed"], (0, 15), "changed@1")
    write_site(
        absent="absent@champion", pinned="changed@1", new="steady@1", **{name: name for name in seasons}
    )

    # A scheduler starts it in a folder of its own.
    command = ("softsense", "upkeep", tmp_path / "site.yaml", "--json")
    found = json.loads(run(*command, cwd=tmp_path.parent, PREFECT_API_URL=prefect_api).stdout)
    assert {name: entry["outcome"] for name, entry in found["sensors"].items()} == {
        **{"absent": "failed", "pinned": "alarm", "new": "cannot tell", "steady": "no alarm"},
        **{"changed": "promoted", "dead": "broken instrument", "forced": "rolled back"},
    }
    assert [aliases(name)["champion"] for name in seasons] == [1, 2, 1, 1]
    assert softsense.load("changed").lab_delay is None
    assert [one["tag"] for one in found["sensors"]["dead"]["broken"]] == ["temperature"]
    assert json.loads(Path("site.state/digest.json").read_text()) == found
    text = Path("site.state/digest.txt").read_text()
    assert "'temperature' has been frozen since 2025-01-13 00:00" in text
    assert "has been frozen" in of_run(prefect_api, "artifacts", last_run(prefect_api))[0]["data"]
    assert "In service its RMSE" in client().get_model_version("forced", "2").description

    versions = len(client().search_model_versions())
    settings = {"PREFECT_API_URL": prefect_api, "PREFECT_RUNNER_POLL_FREQUENCY": "1"}
    with started("upkeep", "site.yaml", "--cron", "0 6 1 1 *", cwd=tmp_path, **settings) as (process, log):
        (schedule := Schedule(prefect_api, process, log)).wait_until_served()
        assert schedule.outcome(schedule.trigger()) == "COMPLETED"
    again = Digest.latest(Path("site.state")).sensors
    assert [again[name].outcome for name in ("changed", "forced")] == ["no alarm", "no alarm"]
    assert len(client().search_model_versions()) == versions
    assert len(list(Path("site.state/.digests").iterdir())) == 4

    # By the wall clock, this journal ended long ago.
    Path("site.yaml").write_text("{server: 'opc.tcp://127.0.0.1:1', sensors: {steady: {model: steady}}}")
    with temporary_settings({PREFECT_API_URL: prefect_api}):
        text = " ".join(cli("upkeep", "site.yaml").out.split())
        assert "steady: cannot tell." in text
        assert "Its journal ends at 2025-01-15 23:00." in text
        with FileLock("site.state/upkeep.lock"):
            assert "Another upkeep" in cli("upkeep", "site.yaml", code=2).err
        write_site(absent="absent@champion")
        assert "failed for every sensor" in cli("upkeep", "site.yaml", code=2).err


@pytest.mark.slow
@pytest.mark.integration
def test_a_studys_sources_are_pulled_and_the_journal_stands_in_when_they_fail(cli, prefect_api, tmp_path):
    season = Season(1, gain_at=3, gain=2)
    tags, _, lab = season.play()
    for name, table in (("history", tags), ("lab", lab.to_frame())):
        records = table[: START + 15 * DAY].tz_localize(None).rename_axis("time").reset_index()
        store(tmp_path, records.melt("time", var_name="tag"), name)

    def write_sources(**period):
        for name in ("history", "lab"):
            keys = {"query": QUERY.replace("history", name), "from": "2024-11-01", "window": "200d"}
            keys |= {"timezone": "UTC"}
            source_file(tmp_path, f"{name}.yaml", **keys, **period)

    def upkept():
        found = run("softsense", "upkeep", "site.yaml", "--json", cwd=tmp_path, PREFECT_API_URL=prefect_api)
        return json.loads(found.stdout)["sensors"]["purity"]

    study = {"kind": "sensor", "data": {"history": "history.yaml", "lab": "lab.yaml"}, "targets": "purity"}
    study |= {"fit": {"method": "ridge", "max_lag": 3}, "holdout": 0}
    Path("unit.yaml").write_text(yaml.safe_dump(study))
    write_sources(to="2025-01-01")
    run("softsense", "run", "unit.yaml", cwd=tmp_path, PREFECT_API_URL=prefect_api)
    write_site(purity="unit-purity@champion")
    # Only the database has the days that show the change.
    serve("purity", season, (0, 2), "unit-purity")
    write_sources()
    pulled = upkept()
    assert (pulled["outcome"], pulled["until"]) == ("promoted", "2025-01-16T00:00:00Z")
    assert aliases("unit-purity")["champion"] == 2

    execute(tmp_path, "DROP TABLE history")
    fallen_back = upkept()
    assert (fallen_back["outcome"], fallen_back["until"]) == ("cannot tell", "2025-01-02T23:00:00Z")
    assert "the pull failed. history.yaml" in fallen_back["notes"][0]


def test_a_digest_of_format_1_opens_a_damaged_one_is_passed_over_and_a_newer_one_refused(tmp_path):
    path = Path(shutil.copy(REPOSITORY / "tests/samples/upkeep-1/digest.json", tmp_path))
    digest = Digest.latest(tmp_path)
    assert digest.sensors["dead"].broken[0].since == START + 12 * DAY
    assert pd.Timestamp(digest.sensors["changed"].tried_until).year == 2025
    path.write_text(path.read_text()[:100])
    assert Digest.latest(tmp_path) is None
    path.write_text('{"format": 2}')
    with pytest.raises(InputError, match="Upgrade"):
        Digest.latest(tmp_path)
