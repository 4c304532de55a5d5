"""On a real server, each value arrives once, nothing is written, and no secret gets out."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from urllib.parse import quote

import pandas as pd
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from pg8000 import InterfaceError
from sqlalchemy import make_url

from softsense import InputError
from softsense.data.pull.merging import Changes
from softsense.data.pull.sql import address, connection
from softsense.errors import Unreachable
from support.historians import QUERY, files_of, pull_to, source_file, steady, table_of
from support.postgres import PASSWORD
from support.programs import BIN, environment, wait_until

pytestmark = pytest.mark.slow

LONG = "tag text, time timestamp, value float8"
RECORDS = steady(2)
# The server waits at one record of the second day, for as long as the test holds a lock.
HELD = f"{QUERY} AND (value != 400.5 OR pg_advisory_xact_lock_shared(1)::text = '')"


def assert_each_once(folder, records=RECORDS):
    kept = pd.concat(map(pd.read_parquet, folder.glob("_records/*.records")))
    assert sorted(kept["value"]) == sorted(records["value"])
    assert table_of(folder).to_dict() == records.pivot_table("value", "time", "tag").to_dict()


@contextmanager
def holding(database):
    """Gives a function that waits until a pull has come to the held record."""
    database.store("history", LONG, RECORDS)
    waiting = "SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND NOT granted"
    holder = database.connect()
    holder.run("SELECT pg_advisory_lock(1)")
    try:
        yield lambda: wait_until(lambda: database.run(waiting))
    finally:
        with suppress(InterfaceError):
            holder.close()


LOCAL = pd.date_range("2025-10-25 12:00Z", "2025-10-26 12:00Z", freq="20min", inclusive="left")
SECONDS = LOCAL.as_unit("s").astype(int)
STAMPS = {
    "timestamptz": LOCAL,
    "timestamp": LOCAL.tz_convert("Europe/Berlin").tz_localize(None),
    "text": LOCAL.tz_convert("Europe/Berlin").strftime("%Y-%m-%dT%H:%M:%S"),
    "varchar(40)": LOCAL.tz_convert("America/Denver").strftime("%Y-%m-%d %H:%M:%S%z"),
    "integer": SECONDS,
    "bigint": SECONDS * 1000,
    "numeric": SECONDS * 10**6,
    "float8": SECONDS,
}


@pytest.mark.parametrize("kind", STAMPS)
def test_every_kind_of_time_in_pages_and_windows_over_a_change_of_the_clocks(
    tmp_path, database, login, monkeypatch, caplog, kind
):
    monkeypatch.setattr(connection, "BATCH_CELLS", 30)
    records = pd.DataFrame({"tag": "flow", "time": LOCAL, "value": range(len(LOCAL))})
    database.store("history", LONG.replace("timestamp", kind), records.assign(time=STAMPS[kind]))
    keys = login | {"timezone": "Europe/Berlin", "window": "5h"}
    pulled = pull_to(tmp_path, "2025-10-25 16:00", "2025-10-26 11:00", **keys)
    assert_each_once(tmp_path / "pulled", records[6:-6])
    assert (pulled.changes, pulled.warnings) == (Changes(new=len(records) - 12), [])
    assert caplog.text == ""


def test_the_query_reaches_the_server_as_it_was_meant(tmp_path, database, login):
    database.store("history", LONG, RECORDS)
    query = f"""/* Ann's */ {QUERY}::timestamp AND tag LIKE 'fl%' AND tag != ' :x' -- 100% :sure
        AND floor(value)::int % (SELECT 4 LIMIT 1) = 0;"""
    pull_to(tmp_path, end="2025-01-08", query=query, **login)
    assert_each_once(tmp_path / "pulled", RECORDS[::4])


@pytest.mark.parametrize("mode", ["fast", "immediate"])
def test_a_restart_in_mid_pull_is_waited_through(tmp_path, database, login, monkeypatch, mode):
    monkeypatch.setattr(connection, "BATCH_CELLS", 30)
    with ThreadPoolExecutor() as pool, holding(database) as until_held:
        pulling = pool.submit(pull_to, tmp_path, end="2025-01-08", window="6h", query=HELD, **login)
        until_held()
        database.stop(mode)
        database.start()
    assert (pulling.result().outages, pulling.result().changes) == (1, Changes(new=len(RECORDS)))
    assert_each_once(tmp_path / "pulled")


def test_after_a_longer_outage_the_next_pull_goes_on(tmp_path, database, login):
    keys = login | {"end": "2025-01-08", "window": "6h", "query": HELD, "patience": "1s"}
    with ThreadPoolExecutor() as pool, holding(database) as until_held:
        pulling = pool.submit(pull_to, tmp_path, **keys)
        until_held()
        database.stop()
        try:
            with pytest.raises(Unreachable, match=r"does not answer.*goes on where it stopped"):
                pulling.result()
        finally:
            database.start()
    assert pull_to(tmp_path, **keys).changes == Changes(new=(RECORDS["time"] >= "2025-01-07 06:00").sum())
    assert_each_once(tmp_path / "pulled")


def test_a_killed_pull_goes_on(tmp_path, database, login, cli):
    source = source_file(tmp_path, query=HELD, window="6h", to="2025-01-08", **login)
    with holding(database) as until_held:
        command = [BIN / "softsense", "pull", source, "--from", "2025-01-06", "--out", "pulled"]
        with subprocess.Popen(command, cwd=tmp_path, env=environment()) as process:
            try:
                until_held()
            finally:
                process.kill()
    assert "Records: 216 new" in cli("pull", source, "--out", "pulled").out
    assert_each_once(tmp_path / "pulled")


@pytest.mark.parametrize(
    ("query", "message"),
    [
        (f"WITH gone AS (DELETE FROM history RETURNING *) {QUERY}", "only ever read"),
        (QUERY.replace("*", "* INTO copied"), "only ever read"),
        (f"{QUERY}; COMMIT; TRUNCATE history", "only ever read"),
        (f"{QUERY} AND tidy()", "read-only transaction"),
        (f"{QUERY} AND nextval('counter') > 0", "read-only transaction"),
    ],
)
def test_a_query_that_writes_is_refused_and_changes_nothing(tmp_path, database, login, query, message):
    database.store("history", LONG, RECORDS)
    database.run("CREATE FUNCTION tidy() RETURNS bool LANGUAGE sql AS 'DELETE FROM history; SELECT true'")
    database.run("CREATE SEQUENCE counter")
    with pytest.raises(InputError, match=message):
        pull_to(tmp_path, query=query, **login)
    state = "SELECT count(*), nextval('counter'), to_regclass('copied') FROM history"
    assert database.run(state) == [[len(RECORDS), 1, None]]


def certify(name):
    """A certificate that is its own authority, and its key."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject, day = x509.Name.from_rfc4514_string(f"CN={name}"), timedelta(days=1)
    builder = x509.CertificateBuilder(subject, subject, key.public_key(), 1, now - day, now + day)
    builder = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), critical=False)
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    return builder.sign(key, hashes.SHA256()).public_bytes(pem), private


def test_another_machine_must_prove_who_it_is(tmp_path, database, login, monkeypatch):
    def pulled(out, host="localhost", **keys):
        query = f"{QUERY} AND (SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid())"
        keys = login | {"url": database.url(host=host), "query": query} | keys
        return pull_to(tmp_path, end="2025-01-08", out=out, **keys).changes.new

    database.store("history", LONG, RECORDS)
    with pytest.raises(InputError, match=r"cannot be verified.*refuses SSL"):
        pulled("plain", tls="verify")
    # Tests stay on loopback, which alone is exempt.
    monkeypatch.setattr(address, "_is_local", lambda url: False)
    certificate, key = certify("localhost")
    (tmp_path / "ours.pem").write_bytes(certificate)
    (tmp_path / "other.pem").write_bytes(certify("localhost")[0])
    database.place("server.crt", certificate)
    database.place("server.key", key)
    database.stop()
    database.start("ssl=on")
    try:
        for keys in ({}, {"ca_file": "other.pem"}, {"ca_file": "ours.pem", "host": "127.0.0.1"}):
            with pytest.raises(InputError, match=r"cannot be verified.*`ca_file`"):
                pulled("refused", **keys)
        assert pulled("verified", ca_file="ours.pem") == pulled("any", tls="unverified") == len(RECORDS)
    finally:
        database.stop()
        database.start()


@pytest.mark.parametrize(
    ("url", "exempt"),
    [
        ("postgresql://localhost/plant", True),
        ("postgresql://[::1]/plant", True),
        ("postgresql://db.example/plant", False),
        ("postgresql://192.0.2.1/plant", False),
        ("postgresql://localhost/plant?host=db.example", False),
    ],
)
def test_only_this_machine_is_exempt(url, exempt):
    assert address._is_local(make_url(url)) == exempt


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("hunter2", "hunter2", None),
        ("hunter2", "hunter22", "password authentication failed"),
        ("/postgres", "/typo", 'database "typo" does not exist'),
        ("/postgres", "/postgres?colour=red", "colour"),
        ("%40", "@", "write @ as %40"),
        ("+pg8000", "+pg800", "knows no database or driver"),
    ],
)
def test_a_password_is_in_no_message_log_or_file(
    tmp_path, database, cli, monkeypatch, caplog, right, wrong, message
):
    database.store("history", LONG, RECORDS)
    caplog.set_level("DEBUG")
    caplog.set_level("DEBUG", "sqlalchemy")
    monkeypatch.setenv("PLANT", database.url(f"reader:{quote(PASSWORD, safe='')}").replace(right, wrong))
    source = source_file(tmp_path, url_env="PLANT", to="2025-01-08")
    done = cli("pull", source, "--from", "2025-01-06", "--out", "pulled", "--json", code=2 if message else 0)
    assert message in done.err if message else '"new": 576' in done.out
    assert "hunter2" not in done.out + done.err + caplog.text + str(files_of(tmp_path))
