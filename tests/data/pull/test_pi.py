"""Pulls from a stand-in for PI Web API. No real server has been tried."""

import logging
from base64 import b64encode
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from softsense import InputError
from softsense.data import read_lab
from softsense.data.pull.merging import Changes
from softsense.data.pull.run import pull
from softsense.data.pull.source import read_source
from softsense.data.pull.store import Store
from support.historians import files_of, table_of
from support.pi_web_api import ARCHIVE, event, pi_web_api, state

START, END = pd.Timestamp("2025-01-06", tz="UTC"), pd.Timestamp("2025-01-08", tz="UTC")


def at(minutes, ns=0):
    return START + pd.Timedelta(minutes=minutes) + pd.Timedelta(ns, "ns")


# No value twice. Flow has three at each stamp, and level two within a microsecond.
COUNTED = {
    "flow": [event(at(minute), minute + n / 4) for minute in range(-360, 3100, 180) for n in range(3)],
    "level #1&2": [
        event(at(minute, ns), -minute - ns / 1e9) for minute in range(0, 3100, 170) for ns in (15200, 15900)
    ],
}


def source_file(folder, server, /, **keys):
    usual = {"kind": "pi", "url": server.url, "server": ARCHIVE, "tags": list(server.points)}
    usual |= {"ca_file": "pi.pem", "from": START.isoformat(), "to": END.isoformat(), "every": "10min"}
    (folder / "source.yaml").write_text(yaml.safe_dump(usual | keys))
    return folder / "source.yaml"


def pull_from(folder, server, **keys):
    return pull(read_source(source_file(folder, server, **keys)), folder / "pulled")


def assert_each_once(folder):
    store = Store(folder / "pulled")
    kept = pd.concat(store.read(start).to_pandas() for start in store.starts)
    for tag, events in COUNTED.items():
        sent = [(pd.Timestamp(own["Timestamp"]).floor("us"), own["Value"]) for own in events]
        found = kept.loc[kept["tag"] == tag, ["time", "value"]].itertuples(index=False, name=None)
        assert list(found) == [record for record in sent if START <= record[0] < END]


@pytest.mark.parametrize("limit", [{}, {"most_count": 4}, {"most_count": 9}, {"most_items": 7}], ids=str)
def test_every_value_arrives_once_within_a_sites_limits(tmp_path, limit):
    with pi_web_api(tmp_path, COUNTED, **limit) as server:
        pull_from(tmp_path, server, to=at(900).isoformat())
        pull_from(tmp_path, server)
        assert pull_from(tmp_path, server).changes == Changes()
    assert_each_once(tmp_path)
    asked = {(method, path.rpartition("/")[2]) for method, path in server.requests}
    assert asked == {("GET", "points"), ("GET", "recorded")}


def test_more_values_at_one_stamp_than_a_page_holds_are_not_skipped(tmp_path):
    with (
        pi_web_api(tmp_path, COUNTED, most_count=2) as server,
        pytest.raises(InputError, match="more values"),
    ):
        pull_from(tmp_path, server)


FAILED = {"Good": False, "Value": None, "Errors": [{"FieldName": "Value", "Message": ["Timed out."]}]}
FAULTS = {
    "429": lambda items: (429, {"Errors": ["Rate limit was reached."]}),
    "429 with a time": lambda items: (429, b"", {"Retry-After": "0"}),
    "503": lambda items: (503, b"<html>Service Unavailable</html>"),
    "hang-up": lambda items: None,
    "cut off": lambda items: (200, b'{"Items": [{"Timest'),
    "WebException": lambda items: (200, {"Items": items[:1], "WebException": {"StatusCode": 500}}),
    "error on a value": lambda items: (200, {"Items": [*items[:-1], items[-1] | FAILED]}),
    "error without a time": lambda items: (200, {"Items": [*items[:1], FAILED]}),
}


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_a_passing_fault_loses_nothing(tmp_path, fault):
    with pi_web_api(tmp_path, COUNTED, most_count=9, faults={4: FAULTS[fault]}) as server:
        pull_from(tmp_path, server)
    assert_each_once(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["503", "429 with a time", "WebException", "error without a time"])
def test_a_lasting_fault_stops_the_pull_and_the_next_goes_on(tmp_path, fault):
    with pi_web_api(tmp_path, COUNTED, faults=dict.fromkeys(range(8, 99), FAULTS[fault])) as server:
        with pytest.raises(InputError, match="Pull again later"):
            pull_from(tmp_path, server, patience="0s")
        assert Store(tmp_path / "pulled").starts
        server.faults = {}
        pull_from(tmp_path, server)
    assert_each_once(tmp_path)


@pytest.mark.parametrize(("keys", "doubted"), [({}, np.nan), ({"uncertain": "keep"}, 3)])
def test_states_flags_and_the_value_before_the_start(tmp_path, keys, doubted):
    shutdown = state("Shutdown", 254, system=True)
    points = {
        "setpoint": [event(at(-300), 1), event(at(-90), 70), event(at(25), 75), event(at(99), 9)],
        "probe": [
            event(at(0), 1.5),
            event(at(9), shutdown, Good=False),
            event(at(19), 3, Questionable=True),
            event(at(29), 4, Substituted=True),
            event(at(39), 999, Good=False),
        ],
        "grade": [event(at(-5), state("LL07", 2)), event(at(15), shutdown), event(at(30), state("HD55", 0))],
        "broken": [event(at(0), 5), event(at(5), 6) | FAILED, event(at(15), 7)],
    }
    with pi_web_api(tmp_path, points) as server:
        pull_from(tmp_path, server, to=at(50).isoformat(), **keys)
    table = table_of(tmp_path / "pulled")
    assert list(table["setpoint"]) == [70, 70, 70, 75, 75]
    np.testing.assert_array_equal(table["probe"], [1.5, np.nan, doubted, 4, np.nan])
    assert list(table["grade"].fillna("")) == ["LL07", "LL07", "", "HD55", "HD55"]
    np.testing.assert_array_equal(table["broken"], [5, np.nan, 7, 7, 7])


def test_a_lab_point_gives_results_and_takes_a_correction(tmp_path):
    points = {"purity": [event(at(-60), 9.0), event(at(60), 1.5), event(at(540), 2.5)]}
    with pi_web_api(tmp_path, points) as server:
        pull_from(tmp_path, server, lab=True, every=None)
        points["purity"][1] = event(at(60), 1.75, Substituted=True)
        assert pull_from(tmp_path, server, lab=True, every=None).changes == Changes(corrected=1)
    results = read_lab(tmp_path / "pulled").results
    assert list(zip(results["sampled"], results["value"], strict=True)) == [(at(60), 1.75), (at(540), 2.5)]


@pytest.mark.parametrize(("host", "ca_file"), [("127.0.0.1", None), ("127.0.0.2", "pi.pem")])
def test_an_untrusted_certificate_is_refused_before_the_login(cli, tmp_path, monkeypatch, host, ca_file):
    monkeypatch.setenv("PI_SECRET", "sesame")
    with pi_web_api(tmp_path, COUNTED, host=host) as server:
        source = source_file(tmp_path, server, ca_file=ca_file, token_env="PI_SECRET")
        refusal = cli("pull", source, "--out", "pulled", code=2).err
    assert "is not trusted" in refusal
    assert "`ca_file`" in refusal
    assert server.requests == []


@pytest.mark.parametrize(
    ("keys", "header"),
    [
        ({"token_env": "PI_SECRET"}, "Bearer sesame"),
        (
            {"login": {"user": "ann", "password_env": "PI_SECRET"}},
            f"Basic {b64encode(b'ann:sesame').decode()}",
        ),
    ],
)
def test_a_secret_reaches_no_log_message_or_file(cli, tmp_path, monkeypatch, caplog, keys, header):
    caplog.set_level(logging.DEBUG)
    with pi_web_api(tmp_path, COUNTED, login=header) as server:
        source = source_file(tmp_path, server, **keys)
        monkeypatch.setenv("PI_SECRET", "sesame-wrong")
        refused = cli("pull", source, "--out", "pulled", code=2)
        assert "refused the login" in refused.err
        assert len(server.requests) == 1  # More tries could lock the account.
        monkeypatch.setenv("PI_SECRET", "sesame")
        done = cli("pull", source, "--out", "pulled")
    assert_each_once(tmp_path)
    written = f"{refused}{done}{caplog.text}{files_of(tmp_path / 'pulled')}"
    assert "sesame" not in written
    assert header.split()[1][:12] not in written


def test_a_redirect_is_not_followed(tmp_path):
    moved = {1: lambda items: (302, b"", {"Location": "/sign-in?ticket=sesame"})}
    with (
        pi_web_api(tmp_path, COUNTED, faults=moved) as server,
        pytest.raises(InputError, match="'/sign-in',"),
    ):
        pull_from(tmp_path, server)
    assert ("GET", "/sign-in") not in server.requests


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tags": ["flow", "levle"]}, r"no point '\\PISRV\levle'"),
        ({"server": None}, "`server` is missing"),
        ({"tags": [r"\\A\flow", r"\\B\flow"]}, "one name"),
        ({"tags": ["\\PISRV\flow"]}, "single quotes"),
        ({"url": "https://127.0.0.1:44x3"}, "https://HOST/piwebapi"),
        ({"tags": []}, "`tags` is missing"),
        ({"ca_file": "source.yaml"}, "PEM form"),
        ({"url": "https://ann:sesame@127.0.0.1/piwebapi"}, "must not hold a user"),
        ({"url": "127.0.0.1/piwebapi"}, "https://HOST/piwebapi"),
        ({"login": "ann:sesame"}, "this is a section"),
        ({"token_env": "sesame"}, "environment variable"),
    ],
)
def test_a_mistake_is_named_and_leaves_nothing(cli, tmp_path, keys, message):
    with pi_web_api(tmp_path, COUNTED) as server:
        refusal = cli("pull", source_file(tmp_path, server, **keys), "--out", "pulled", code=2).err
    assert message in refusal
    assert "sesame" not in refusal
    assert not Path("pulled").exists()


def test_a_login_is_not_sent_in_the_clear(tmp_path):
    keys = {"kind": "pi", "url": "http://pi.example", "token_env": "PI_SECRET", "tags": [r"\\A\flow"]}
    (tmp_path / "source.yaml").write_text(yaml.safe_dump(keys))
    with pytest.raises(InputError, match="unencrypted"):
        read_source(tmp_path / "source.yaml")
