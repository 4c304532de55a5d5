"""Ninety days with nobody acting: `watch` in a process of its own, upkeep as a flow, and real servers."""

import sqlite3
import subprocess
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from asyncua import ua
from asyncua.sync import Server
from prefect.settings import PREFECT_API_URL, temporary_settings

import softsense
from softsense.pipelines.upkeep.site.digest import Digest
from softsense.service.tables import Tables
from support.historians import QUERY, source_file, store
from support.programs import BIN, environment, free_port, wait_until
from support.seasons import DAY, DAYS, LAST_MONTH, START, Season, last_months_error
from support.site import aliases, client

HOUR = pd.Timedelta(hours=1)
STEADY = Season(19, "ridge", failure="frozen", dead=(10, 14), shutdown=(38, 40.5), outage=(47.2, 47.9))
SEASONS = {"steady": STEADY, "changing": replace(STEADY, drift=0.4, drift_ends=50, gain_at=22, gain=1.5)}
DAYS_BETWEEN_UPKEEPS = 4
# Besides these, one falls just after the first promotion.
KILLS = [START + 5 * DAY, START + 70.5 * DAY]


class Site:
    """A unit for each season on one OPC UA server, their lab's database, and their `watch`."""

    def __init__(self):
        self.played = {name: season.play() for name, season in SEASONS.items()}
        self.tags = pd.concat({name: tags for name, (tags, _, _) in self.played.items()}, axis=1)[START:]
        self.address, self.server, self.process = f"opc.tcp://127.0.0.1:{free_port()}", None, None
        self.reported = dict.fromkeys(SEASONS, 0)
        sensors = {}
        for name in SEASONS:
            source_file(Path(), f"{name}.yaml", query=QUERY.replace("history", name), timezone="UTC")
            sensors[name] = {
                "model": f"{name}@champion",
                "template": f"ns=2;s={name}.{{tag}}",
                "lab": {"source": f"{name}.yaml", "poll_s": 0.5},
                "write": {"estimate": f"ns=2;s={name}.estimate"},
            }
        site = {"server": self.address, "clock": "ns=2;s=clock", "poll_s": 0.002, "registry_poll_s": 0.5}
        Path("site.yaml").write_text(yaml.safe_dump(site | {"sensors": sensors}))

    def connect(self, time):
        self.server = Server()
        self.server.set_endpoint(self.address)
        self.server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        self.server.register_namespace("urn:site")
        initial = {".".join(column): value for column, value in self.tags.loc[time].items()}
        initial |= {f"{name}.estimate": 0.0 for name in SEASONS} | {"clock": time.to_pydatetime()}
        self.nodes = {}
        for name, value in initial.items():
            self.nodes[name] = self.server.nodes.objects.add_variable(f"ns=2;s={name}", name, value)
            self.nodes[name].set_writable()
        self.server.start()

    def disconnect(self):
        if self.server:
            self.server.stop()
        self.server = None

    def start(self):
        with Path("watch.log").open("a") as log:
            command = [BIN / "softsense", "watch", "site.yaml"]
            self.process = subprocess.Popen(command, env=environment(), stdout=log, stderr=log)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def show(self, time):
        if self.server is None:
            self.connect(time)
        for column, value in self.tags.loc[time].items():
            self.nodes[".".join(column)].write_value(value)
        self.nodes["clock"].write_value(time.to_pydatetime())

    def report(self, time):
        """The lab takes two hours, and goes on working whatever else is down."""
        for name, (_, _, lab) in self.played.items():
            if len(new := lab[START : time - 2 * HOUR].iloc[self.reported[name] :]):
                records = {"tag": "purity", "time": new.index.tz_localize(None), "value": new.to_numpy()}
                store(Path(), pd.DataFrame(records), name)
                self.reported[name] += len(new)

    def wait_for(self, query, expected):
        """Until each sensor's journal gives the answer that is `expected` of it."""

        def agrees(name):
            assert self.process.poll() is None, Path("watch.log").read_text()[-2000:]
            path = Path("site.state", name, "journal.sqlite").absolute()
            try:
                with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as journal:
                    return journal.execute(query).fetchone() == (expected[name],)
            except sqlite3.OperationalError:
                return False

        wait_until(lambda: all(map(agrees, SEASONS)), pause_s=0.003)


@pytest.fixture
def site(cli):
    site = Site()
    for name, (tags, _, lab) in site.played.items():
        tags.assign(purity=lab)[: START - HOUR].rename_axis("time").to_csv("old.csv")
        options = ("--method", SEASONS[name].method, "--max-lag", 4, "--holdout", 0)
        cli("fit", "old.csv", "--target", "purity", *options, "--out", "model", "--name", name)
    yield site
    site.kill()
    site.disconnect()


def play(site, upkeep):
    """Returns the digests, by their day."""
    digests, kills = {}, 0
    site.start()
    for time in pd.date_range(START, START + DAYS * DAY - HOUR, freq="h"):
        site.report(time)
        if time not in site.tags.index:
            site.disconnect()
            continue
        is_due = time.hour == 23 and (day := (time - START).days + 1) % DAYS_BETWEEN_UPKEEPS == 2
        if is_due:  # So that what upkeep finds does not depend on the machine's speed.
            site.wait_for("SELECT count(*) FROM labs", site.reported)
        site.show(time)
        if time in KILLS:
            site.kill()
            site.start()
        site.wait_for("SELECT max(time) FROM rows", dict.fromkeys(SEASONS, time.value))
        if is_due:
            digests[day] = sensors = upkeep()
            if sensors["changing"].replaced and not kills:
                kills += 1
                site.kill()
                site.start()
            champions = {name: f"{name} version {aliases(name)['champion']}" for name in SEASONS}
            site.wait_for("SELECT model FROM terms ORDER BY id DESC", champions)
    return digests


@pytest.mark.slow
@pytest.mark.integration
def test_ninety_days_with_nobody_acting(cli, site, prefect_api):
    def upkeep():
        with temporary_settings({PREFECT_API_URL: prefect_api}):
            cli("upkeep", "site.yaml")
        return Digest.latest(Path("site.state")).sensors

    digests = play(site, upkeep)
    journals = {name: Tables.read(Path("site.state", name)) for name in SEASONS}
    for name, (_, _, lab) in site.played.items():
        journal, lab = journals[name], lab[START:]
        assert journal.history.index.tolist() == site.tags.index.tolist()
        np.testing.assert_array_equal(journal.history[site.tags[name].columns], site.tags[name])
        assert list(zip(journal.lab["sampled"], journal.lab["value"], strict=True)) == list(lab.items())
        # The table would hide a repeat.
        site.wait_for("SELECT count(*) FROM labs WHERE row NOT NULL", dict.fromkeys(SEASONS, len(lab)))
        assert [one.tag for one in digests[14][name].broken] == ["temperature"]
        assert not [day for day, digest in digests.items() if digest[name].outcome == "failed"]
    assert len(client().search_model_versions("name = 'steady'")) == 1
    assert min(day for day, digest in digests.items() if digest["changing"].replaced) > 14

    tags, _, lab = site.played["changing"]
    estimates = journals["changing"].estimates["estimate"]
    assert estimates[START + LAST_MONTH * DAY :].notna().all()
    wait_until(lambda: site.nodes["changing.estimate"].read_value() == estimates.iloc[-1])
    neglected = softsense.load("changing@1").predict(tags)["estimate"]
    (fresh,) = SEASONS["changing"].fresh_errors(tags, lab, [lab])
    assert last_months_error(estimates, lab) < 1.2 * fresh
    assert last_months_error(neglected, lab) > 2 * fresh
