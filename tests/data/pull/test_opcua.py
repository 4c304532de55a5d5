"""Pulls from real OPC UA servers of two stacks, which send seven values to a page."""

import logging
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest
import yaml

from softsense.data.pull.merging import Changes
from softsense.data.pull.run import pull
from softsense.data.pull.source import read_source
from softsense.data.pull.store import Store
from support.asyncua_server import asyncua_server
from support.historians import files_of, table_of
from support.node_opcua import node_opcua
from support.opcua_relay import relay_to
from support.programs import free_port, wait_until

pytestmark = pytest.mark.integration

START, END = pd.Timestamp("2025-01-06", tz="UTC"), pd.Timestamp("2025-01-09", tz="UTC")
SERVERS = {"asyncua": partial(asyncua_server, page=7), "node": partial(node_opcua, page=7, points=1)}
each_stack = pytest.mark.parametrize("stack", SERVERS)


def at(minutes):
    return (START + pd.Timedelta(minutes=minutes)).isoformat()


# No value twice, and some on the edges of every window and of the period.
COUNTED = {
    "flow": [(at(minute), minute + 0.5) for minute in range(-60, 4400, 30)],
    "level": [(at(minute + 0.25), -minute - 0.5) for minute in range(0, 4400, 47)],
}
PLANT = {tag: {"history": history} for tag, history in COUNTED.items()} | {
    "dense": {"history": [(at(n / 4), float(n)) for n in range(2500)]},
    "setpoint": {"history": [(at(-300), 1.0), (at(-90), 70.0), (at(25), 75.0)]},
    "probe": {
        "history": [
            (at(0), 1.0),
            (at(9), 999.0, "BadSensorFailure"),
            (at(19), 3.0, "UncertainLastUsableValue"),
            (at(29), 4.0, "GoodLocalOverride"),
        ]
    },
    "grade": {"states": ["HD55", "LD20", "LL07"], "history": [(at(-5), 2), (at(15), 0), (at(30), 1)]},
    "open": {"type": "Boolean", "value": False, "history": [(at(-5), True), (at(20), False)]},
    "unstored": {"value": 5.0},
}
DECOY = {tag: {"history": [(time, 1e6) for time, _ in history]} for tag, history in COUNTED.items()}
SPACES = {"urn:plant": PLANT, "urn:other": DECOY}


@pytest.fixture(scope="module", params=["asyncua", pytest.param("node", marks=pytest.mark.slow)])
def server(request, tmp_path_factory):
    with SERVERS[request.param](tmp_path_factory.mktemp("server"), SPACES) as address:
        yield address


def source_file(folder, server, **keys):
    usual = {"kind": "opcua", "server": server, "template": "ns=2;s={tag}", "tags": list(COUNTED)}
    period = {"from": START.isoformat(), "to": END.isoformat()}
    (folder / "source.yaml").write_text(yaml.safe_dump(usual | period | keys))
    return folder / "source.yaml"


def pull_from(folder, server, **keys):
    return pull(read_source(source_file(folder, server, **keys)), folder / "pulled")


def assert_each_once(folder, histories=COUNTED):
    store = Store(folder / "pulled")
    kept = pd.concat(store.read(start).to_pandas() for start in store.starts)
    sent = [(tag, pd.Timestamp(time), value) for tag, own in histories.items() for time, value in own]
    assert sorted(zip(kept["tag"], kept["time"], kept["value"], strict=True)) == sorted(
        record for record in sent if START <= record[1] < END
    )


def test_every_value_arrives_once_and_only_reads_are_made(tmp_path, server):
    with relay_to(urlsplit(server).port) as relay:
        pull_from(tmp_path, relay.address, to=at(2000))
        pull_from(tmp_path, relay.address)
        assert_each_once(tmp_path)
        before = files_of(tmp_path / "pulled")
        assert pull_from(tmp_path, relay.address).changes == Changes()
    assert files_of(tmp_path / "pulled") == before
    assert relay.services.count("HistoryRead") > sum(map(len, COUNTED.values())) / 7
    sessions = {"GetEndpoints", "CreateSession", "ActivateSession", "CloseSession"}
    assert set(relay.services) <= {"Read", "HistoryRead", "Browse", *sessions}


@pytest.mark.slow
def test_more_values_than_are_asked_for_at_once(tmp_path, server):
    pull_from(tmp_path, server, tags=["dense"])
    assert_each_once(tmp_path, {"dense": PLANT["dense"]["history"]})


@pytest.mark.slow
def test_a_server_that_cuts_its_answer_short_without_saying_so(tmp_path):
    with asyncua_server(tmp_path, SPACES, cut_at=100) as address:
        pull_from(tmp_path, address, tags=["dense"])
    assert_each_once(tmp_path, {"dense": PLANT["dense"]["history"]})


@pytest.mark.parametrize(("keys", "doubted"), [({}, np.nan), ({"uncertain": "keep"}, 3)])
def test_statuses_states_and_the_value_before_the_start(tmp_path, server, keys, doubted):
    tags = ["setpoint", "probe", "grade", "open"]
    pull_from(tmp_path, server, tags=tags, every="10min", to=at(40), **keys)
    table = table_of(tmp_path / "pulled")
    assert list(table.index) == [pd.Timestamp(at(minute)) for minute in (0, 10, 20, 30)]
    assert list(table["setpoint"]) == [70, 70, 70, 75]
    np.testing.assert_array_equal(table["probe"], [1, np.nan, doubted, 4])
    assert list(table["grade"]) == ["LL07", "LL07", "HD55", "LD20"]
    assert list(table["open"]) == [1, 1, 0, 0]


@pytest.mark.parametrize("listed", ["flow", "feed", "nsu=urn:plant;s=flow"])
def test_tags_may_be_named_by_uri_and_renamed(cli, tmp_path, server, listed):
    tags = [listed, {"decoy": "nsu=urn:other;s=flow"}]
    source = source_file(tmp_path, server, tags=tags, rename={"flow": "feed"})
    cli("pull", source, "--to", at(61), "--out", "table.csv")
    table = pd.read_csv("table.csv", index_col="time")
    assert table.to_dict("list") == {"feed": [0.5, 30.5, 60.5], "decoy": [1e6] * 3}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tags": ["flow", "levle"]}, "no variable 'ns=2;s=levle'"),
        ({"tags": ["flow", "unstored"]}, "history of 'ns=2;s=unstored'"),
        ({"template": "nsu=urn:plnat;s={tag}"}, "no namespace 'urn:plnat'"),
        ({"template": "{tag}"}, "'flow' is not a node id"),
        ({"template": None}, "give a `template`"),
        ({"tags": ["flow", "Flow"]}, "'Flow' and 'flow' would have one name"),
        ({"rename": {"level": "flow"}}, "would have one name"),
        ({"rename": {"flwo": "feed"}}, "Did you mean 'flow'?"),
        ({"tags": ["time"]}, "the column of times"),
        ({"tags": ["flow", False]}, "in quotes"),
        ({"tags": "flow, level"}, "in brackets"),
        ({"tags": []}, "`tags` is missing"),
    ],
)
def test_a_mistake_is_named_and_leaves_nothing(cli, tmp_path, server, keys, message):
    assert message in cli("pull", source_file(tmp_path, server, **keys), "--out", "pulled", code=2).err
    assert not Path("pulled").exists()


def test_a_server_that_is_not_there(cli, tmp_path):
    source = source_file(tmp_path, f"opc.tcp://127.0.0.1:{free_port()}", patience="0s")
    assert "that the server runs" in cli("pull", source, "--out", "pulled", code=2).err


@each_stack
@pytest.mark.slow
def test_a_restart_between_two_pages_with_the_namespaces_in_another_order(tmp_path, stack):
    serve = partial(SERVERS[stack], tmp_path / "server", port=(port := free_port()))
    with ThreadPoolExecutor(1) as pool, relay_to(port, hold_at=20) as relay:
        with serve(SPACES):
            pulling = pool.submit(pull_from, tmp_path, relay.address)
            wait_until(lambda: relay.holding.is_set() or pulling.done())
        relay.go_on.set()
        with serve(dict(reversed(SPACES.items()))):
            assert pulling.result().outages == 1
    assert_each_once(tmp_path)


@pytest.mark.slow
def test_a_killed_pull_goes_on_where_it_stopped(tmp_path, server):
    with relay_to(urlsplit(server).port, hold_at=20) as relay:
        command = [sys.executable, "-m", "softsense", "pull", source_file(tmp_path, relay.address)]
        with subprocess.Popen([*command, "--out", tmp_path / "pulled"]) as process:
            wait_until(lambda: relay.holding.is_set() or process.poll() is not None)
            process.kill()
    store = Store(tmp_path / "pulled")
    kept = sum(len(store.read(start)) for start in store.starts)
    assert 0 < kept < kept + pull_from(tmp_path, server).changes.new
    assert_each_once(tmp_path)


@pytest.mark.slow
def test_a_password_reaches_no_log_message_or_file(cli, tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    login, said = {"user": "ann", "password_env": "PLANT_PASSWORD", "allow_unencrypted": True}, []
    with asyncua_server(tmp_path, SPACES, login=("ann", "sesame-right")) as address:
        for password, keys, code, message in [
            ("sesame-right", {"login": login}, 0, ""),
            ("sesame-wrong", {"login": login}, 2, "refused the login"),
            ("sesame-right", {"login": login | {"allow_unencrypted": False}}, 2, "unencrypted"),
            ("", {"login": login | {"password_env": "sesame-right"}}, 2, "environment variable"),
            ("", {"login": "ann:sesame-right"}, 2, "this is a section"),
            ("", {"login": {"user": "ann", "password": "sesame-right"}}, 2, "password_env"),
        ]:
            monkeypatch.setenv("PLANT_PASSWORD", password)
            done = cli("pull", source_file(tmp_path, address, **keys), "--out", "pulled", code=code)
            assert message in done.err
            said += [done.out, done.err]
    assert_each_once(tmp_path)
    assert "sesame" not in "".join([*said, caplog.text])
    assert not [name for name, content in files_of(tmp_path / "pulled").items() if b"sesame" in content]


@pytest.mark.slow
def test_a_certificate_is_refused_with_a_remedy_until_it_is_trusted(cli, tmp_path):
    cli("certificate")
    pki = tmp_path / "server/pki"
    with node_opcua(pki.parent, SPACES, secure=True) as address:
        own = {"certificate": "client.der", "private_key": "client.pem"}
        pinned = {"server_certificate": str(next(pki.glob("own/certs/*.pem")))}
        assert "Add `security`" in cli("pull", source_file(tmp_path, address), "--out", "pulled", code=2).err
        source = source_file(tmp_path, address, security=own | pinned)
        assert "administrator trust" in cli("pull", source, "--out", "pulled", code=2).err
    for rejected in list(pki.glob("rejected/*")):
        rejected.rename(pki / "trusted/certs" / rejected.name)
    with node_opcua(pki.parent, SPACES, port=urlsplit(address).port, secure=True):
        cli("pull", source, "--out", "pulled")
    assert_each_once(tmp_path)
