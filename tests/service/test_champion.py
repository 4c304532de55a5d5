"""Following an alias in a real MLflow registry."""

import json
from pathlib import Path

import numpy as np
import pytest

from softsense.models import SoftSensor
from softsense.registry.candidate import Record, write_candidate
from softsense.registry.opening import open_registry
from softsense.service.journal import Result
from softsense.service.memory import NEXT_CHECKPOINT, Memory, Model
from softsense.service.state import open_state
from softsense.service.tables import Tables
from support.live import HOUR, last_hour, linear_sensor
from support.programs import running, wait_until


def crown(sensor, folder):
    write_candidate(Path(folder), sensor, Record(folder, "data"), None)
    with open_registry(Path()) as registry:
        version = registry.register("site", "purity", Path(folder))
        registry.client.set_registered_model_alias("purity", "champion", version)


@pytest.mark.integration
@pytest.mark.slow
def test_a_new_champion_takes_over_without_a_jump_and_outlasts_the_registry(cli, plant, journal, tmp_path):
    crown(linear_sensor(90, flow=2), "first")
    sensors = {"a": {"model": "purity@champion"}}
    config = plant.config(sensors=sensors, registry_poll_s=0.2, handover_rows=4)

    def play(*hours):
        for hour in hours:
            plant.show(hour)
            wait_until(lambda hour=hour: last_hour(journal, "a") == hour)

    def status():
        return json.loads(Path("live.state/status.json").read_text())["sensors"]["a"]

    plant.show(0)
    with running("softsense", "watch", config, cwd=tmp_path) as process:
        play(0, 1, 2)
        # The journal lacks the tag of the second, which must fill its lag from live rows.
        crown(linear_sensor(80, lags=(0, 1), level=3), "second")
        wait_until(lambda: status()["shadow"] == "purity version 2")
        play(3, 4)
        wait_until(lambda: len(journal("SELECT * FROM terms", "a")) == 2)
        play(5, 6)
        Path("tracking").rename("away")
        wait_until(lambda: "stays in service" in str(status()["problems"]))
        play(7)
        process.kill()
    plant.show(8)
    assert "stays in service" in cli("watch", config, "--steps", 1).err
    assert not Path("tracking").exists()

    tables, plain = Tables.read(Path("live.state/a")), plant.table[:9]
    old, new = (90 + 2 * plain["flow"]).to_numpy(), (80 + 3 * plain["level"].shift()).to_numpy()
    fading = (old[4] - new[4]) * np.array([0.75, 0.5, 0.25, 0])
    np.testing.assert_allclose(tables.estimates["estimate"], [*old[:5], *(new[5:] + fading)])
    assert tables.estimates["model"].tolist() == ["purity version 1"] * 5 + ["purity version 2"] * 4
    assert set(tables.estimates["status"]) == {"ok"}
    assert tables.history["flow"].notna().all()


@pytest.mark.parametrize("killed_in", ["begin_term", "put_next_in_place", None])
def test_a_kill_in_a_handover_leaves_one_version_whole(model, tmp_path, monkeypatch, killed_in):
    def row(hour):
        return {"flow": hour % 3 / 3, "temperature": hour % 5 / 5, "level": 0.1}

    def kill(*_):
        raise KeyboardInterrupt

    def versions():
        return linear_sensor(90, flow=2), SoftSensor.load(model)

    with open_state(tmp_path, versions()[0], "old", 5) as state, monkeypatch.context() as patch:
        for hour in range(1, 13):
            state.add_results([Result((hour - 2) * HOUR, 91.0)] if hour == 8 else [], "node", None)
            state.step(hour * HOUR, row(hour))
        new = Model.of(versions()[1], "new")
        list((memory := Memory(new.sensor, 0)).follow(state.handle))
        if killed_in:
            where = "journal.Journal" if killed_in == "begin_term" else "state"
            patch.setattr(f"softsense.service.{where}.{killed_in}", kill)
            with pytest.raises(KeyboardInterrupt):
                state.hand_over(new, memory, 0, 2)
        else:
            state.hand_over(new, memory, 0, 2)
    serving = killed_in != "begin_term"
    unbroken = versions()[serving]
    unbroken.add_lab(91.0, np.datetime64(6 * HOUR, "ns"), np.datetime64(8 * HOUR, "ns"))
    before = [unbroken.step(row(hour), np.datetime64(hour * HOUR, "ns")).estimate for hour in range(1, 14)]
    with open_state(tmp_path, versions()[serving], "either", 5) as state:
        assert state.term.model == ("new" if serving else "old")
        assert state.step(13 * HOUR, row(13)).estimate == pytest.approx(before[-1] + (90 - before[-2]) / 2)
    assert not (tmp_path / NEXT_CHECKPOINT).exists()
