"""The durable record of what a live sensor received and answered. Times are nanoseconds since 1970, UTC."""

import json
import math
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from softsense.errors import InputError
from softsense.models.sensor.replay import OFF_SPEC
from softsense.models.sensor.soft_sensor import Estimate

FORMAT = 1
FILE = "journal.sqlite"

_SCHEMA = f"""
BEGIN;
CREATE TABLE terms (
    id INTEGER PRIMARY KEY, model TEXT NOT NULL, fingerprint TEXT NOT NULL, target TEXT NOT NULL,
    after INTEGER NOT NULL
);
CREATE TABLE rows (
    time INTEGER PRIMARY KEY, tags TEXT NOT NULL, term INTEGER NOT NULL REFERENCES terms,
    estimate REAL, low REAL, high REAL, status TEXT NOT NULL
);
CREATE TABLE labs (
    sampled INTEGER NOT NULL, value REAL NOT NULL, source TEXT NOT NULL, row INTEGER REFERENCES rows,
    UNIQUE (sampled, value)
);
CREATE INDEX labs_by_row ON labs (row);
PRAGMA user_version = {FORMAT};
COMMIT;
"""
# A table of its own, made when it is first needed, leaves the format as every release reads and writes it.
_CHANCES = "CREATE TABLE IF NOT EXISTS chances (time INTEGER PRIMARY KEY REFERENCES rows, off_spec REAL)"


class Result(NamedTuple):
    sampled: int
    value: float


class Term(NamedTuple):
    """One model's time in service. Its memory is made of the rows later than `after`."""

    id: int
    model: str
    fingerprint: str
    target: str
    after: int


class Journal:
    def __init__(self, database: sqlite3.Connection) -> None:
        self.database = database

    def term(self) -> Term | None:
        found = self.database.execute("SELECT * FROM terms ORDER BY id DESC LIMIT 1").fetchone()
        return Term(*found) if found else None

    def begin_term(self, model: str, fingerprint: str, target: str, after: int) -> Term:
        with self.database:
            entry = (model, fingerprint, target, after)
            added = self.database.execute("INSERT INTO terms VALUES (NULL, ?, ?, ?, ?)", entry)
        return Term(added.lastrowid or 0, *entry)

    def row_time(self, back: int = 0) -> int:
        """The time of the last row, or of the one `back` rows before it; 0 if there is none."""
        query = "SELECT time FROM rows ORDER BY time DESC LIMIT 1 OFFSET ?"
        found = self.database.execute(query, (back,)).fetchone()
        return int(found[0]) if found else 0

    def add_results(self, results: Iterable[Result], source: str) -> int:
        """Keep results for the next row, and count those that are new."""
        with self.database:
            entries = ((*result, source) for result in results)
            return self.database.executemany(
                "INSERT OR IGNORE INTO labs VALUES (?, ?, ?, NULL)", entries
            ).rowcount

    def last_value(self, source: str) -> float | None:
        query = "SELECT value FROM labs WHERE source = ? ORDER BY rowid DESC LIMIT 1"
        found = self.database.execute(query, (source,)).fetchone()
        return float(found[0]) if found else None

    def results(self, row: int | None) -> list[Result]:
        """The results that were handed over with a row or, for None, that wait for the next."""
        query = "SELECT sampled, value FROM labs WHERE row IS ? ORDER BY sampled, value"
        return [Result(*found) for found in self.database.execute(query, (row,))]

    def add_row(self, time: int, tags: Mapping[str, float | str], term: Term, answer: Estimate) -> None:
        """One transaction, so that a result is either still waiting or belongs to exactly one row."""
        measured = json.dumps(
            {
                tag: value if isinstance(value, str) or math.isfinite(value) else None
                for tag, value in tags.items()
            }
        )
        with self.database:
            self.database.execute(
                "INSERT INTO rows VALUES (?, ?, ?, ?, ?, ?, ?)",
                (time, measured, term.id, answer.estimate, answer.low, answer.high, answer.status),
            )
            self.database.execute("UPDATE labs SET row = ? WHERE row IS NULL", (time,))
            if OFF_SPEC in answer.diagnostics:
                self.database.execute(_CHANCES)
                self.database.execute(
                    "INSERT INTO chances VALUES (?, ?)", (time, answer.diagnostics[OFF_SPEC])
                )

    def chances(self) -> dict[int, float | None]:
        """Of being off specification, by the time of each row that a sensor with limits answered."""
        if not self.database.execute("SELECT 1 FROM sqlite_master WHERE name = 'chances'").fetchone():
            return {}
        return dict(self.database.execute("SELECT time, off_spec FROM chances"))

    def rows(self, after: int = 0) -> Iterator[tuple[int, dict[str, float | str]]]:
        query = "SELECT time, tags FROM rows WHERE time > ? ORDER BY time"
        for time, tags in self.database.execute(query, (after,)):
            yield time, {tag: math.nan if value is None else value for tag, value in json.loads(tags).items()}


@contextmanager
def open_journal(folder: Path, *, create: bool = False) -> Iterator[Journal]:
    path = folder / FILE
    absent = InputError(f"There is no journal in {folder}. Run `softsense watch` first.")
    if not (create or path.is_file()):
        raise absent
    try:
        with closing(sqlite3.connect(path, timeout=30)) as database:
            (version,) = database.execute("PRAGMA user_version").fetchone()
            if version > FORMAT:
                raise InputError(
                    f"{path} has format {version}, and this softsense reads {FORMAT}. Upgrade softsense."
                )
            if version == 0:
                if not create:
                    raise absent
                # With a write-ahead log, a reader never holds up the sensor.
                database.execute("PRAGMA journal_mode = WAL")
                database.executescript(_SCHEMA)
            database.execute("PRAGMA synchronous = FULL")
            yield Journal(database)
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"Cannot use {path}: {error}. Check the disk, restore a copy, or name another `state` folder."
        ) from error
