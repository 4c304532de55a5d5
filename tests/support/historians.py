"""A small plant's records in a real database, and ways to pull them."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import yaml

from softsense.data import ReadOptions, read_history
from softsense.data.pull.run import pull
from softsense.data.pull.source import parse_time, read_source
from softsense.data.state_columns import as_words

QUERY = "SELECT * FROM history WHERE time >= :start AND time < :end"
START = pd.Timestamp("2025-01-06")


def steady(days=2, step="10min", tags=("flow", "level")):
    """Every tag at every stamp, and no value twice."""
    times = pd.date_range(START, START + pd.Timedelta(days=days), freq=step, inclusive="left")
    records = pd.DataFrame({"tag": np.tile(tags, len(times)), "time": times.repeat(len(tags))})
    return records.assign(value=np.arange(len(records)) + 0.5)


def on_change(days=4, seed=0):
    """Uneven stamps, bad values, repeated stamps, a silence, states, and a tag that begins late."""
    random, parts = np.random.default_rng(seed), []
    for tag, count in {"flow": 150, "level": 100, "setpoint": 3, "late": 60, "grade": 2, "pump": 3}.items():
        seconds = np.sort(random.integers(0, days * 1440, count * days)) * 60 + 17
        words = {"grade": ["HD55", "LD20", "LL07"], "pump": ["Running", "Stopped"]}.get(tag)
        values = random.choice(words, len(seconds)) if words else random.normal(50, 5, len(seconds)).round(3)
        quality = random.choice(
            ["Good", "Bad", "Uncertain", "Frozen"], len(seconds), p=[0.85, 0.05, 0.05, 0.05]
        )
        times = START + pd.to_timedelta(seconds, "s")
        part = pd.DataFrame({"tag": tag, "time": times, "value": values.astype(object), "quality": quality})
        parts.append(part[len(part) * 2 // 3 :] if tag == "late" else part)
    return pd.concat(parts).sort_values("time", kind="stable", ignore_index=True)


def store(folder, records, table="history"):
    """Adds them to the SQLite file plant.db, with times as SQLite writes them."""
    stamps = {
        name: records[name].dt.strftime("%Y-%m-%d %H:%M:%S") for name in records.select_dtypes("datetime")
    }
    execute(folder, f"CREATE TABLE IF NOT EXISTS {table} ({', '.join(records.columns)})")
    rows = records.assign(**stamps).astype(object).where(records.notna(), None).to_numpy().tolist()
    with closing(sqlite3.connect(folder / "plant.db")) as database, database:
        database.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * records.shape[1])})", rows)


def execute(folder, statement):
    with closing(sqlite3.connect(folder / "plant.db")) as database, database:
        database.execute(statement)


def source_file(folder, name="source.yaml", **keys):
    address = {} if "url_env" in keys else {"url": "sqlite:///plant.db"}
    (folder / name).write_text(yaml.safe_dump({"kind": "sql", "query": QUERY} | address | keys))
    return folder / name


def pull_to(folder, start="2025-01-06", end=None, out="pulled", flags=None, **keys):
    period = {key: time and parse_time(time) for key, time in (("start", start), ("end", end))}
    source = read_source(source_file(folder, **keys)).model_copy(update=period)
    return pull(source, folder / out, ReadOptions(**flags or {}))


def table_of(path, **options):
    """With states in words, since their numbers depend on which came first."""
    table = as_words(read_history(path, ReadOptions(**options)).table)
    return table.astype(dict.fromkeys(table.select_dtypes("category"), "str"))


def as_ingested(folder, records, **options):
    records.to_csv(folder / "records.csv", index=False)
    return table_of(folder / "records.csv", **options).replace({"pump": {"Running": 1.0, "Stopped": 0.0}})


def assert_same(found, expected):
    pd.testing.assert_frame_equal(
        found, expected, check_dtype=False, check_like=True, check_freq=False, atol=1e-9, rtol=0
    )


def files_of(folder):
    return {
        file.relative_to(folder).as_posix(): file.read_bytes() for file in folder.rglob("*") if file.is_file()
    }
