"""The durable record of what a live sensor received and answered. Times are nanoseconds since 1970, UTC.

SQLite has the newest rows, and whatever it has counts. Parquet counts for the time before its first row.
"""

import json
import logging
import math
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from softsense.data.spans import EARLIEST, LATEST
from softsense.errors import InputError
from softsense.models.sensor.replay import OFF_SPEC
from softsense.models.sensor.soft_sensor import Estimate
from softsense.service import listings, months

FORMAT = 1
FILE = "journal.sqlite"
DAY = 86_400 * 10**9
# A site holds a thousand journals open. These are pages of 4 kB.
CACHED_PAGES, LOGGED_PAGES, MOST_FREE_PAGES = 12, 64, 5000
ROWS_AT_ONCE = 500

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
_SETTINGS = f"""
PRAGMA synchronous = FULL;
PRAGMA cache_size = {CACHED_PAGES};
PRAGMA wal_autocheckpoint = {LOGGED_PAGES};
PRAGMA journal_size_limit = {LOGGED_PAGES * 4096 * 2};
"""
# A table of its own, made when it is first needed, leaves the format as every release reads and writes it.
_CHANCES = "CREATE TABLE IF NOT EXISTS chances (time INTEGER PRIMARY KEY REFERENCES rows, off_spec REAL)"
_TAGS = "SELECT time, tags FROM rows WHERE time > ? AND time < ? ORDER BY time LIMIT ?"
_ANSWERS = """
SELECT time, estimate, low, high, status, model, term FROM rows JOIN terms ON term = id
WHERE time < ? ORDER BY time
"""

log = logging.getLogger(__name__)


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
    def __init__(self, database: sqlite3.Connection, folder: Path) -> None:
        self.database, self.folder = database, folder
        self.history, self.estimates = months.Months(folder / "history"), months.Months(folder / "estimates")
        self._failed_roll = 0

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
        if found := self.database.execute(query, (back,)).fetchone():
            return int(found[0])
        first, back = self.ends()[0], back - self.database.execute("SELECT count(*) FROM rows").fetchone()[0]
        for path in reversed(self.history.files()):
            times = months.read(path).loc[: first - 1].index
            if back < len(times):
                return int(times[-1 - back])
            back -= len(times)
        return 0

    def ends(self) -> tuple[int, int]:
        """The times of the first and the last row that are not rolled; 0 if there is none."""
        query = "SELECT (SELECT min(time) FROM rows), (SELECT max(time) FROM rows)"
        first, last = self.database.execute(query).fetchone()
        return first or 0, last or 0

    def add_results(self, results: Iterable[Result], source: str, since: int | None = None) -> int:
        """Keep results for the next row, and count those that are new.

        They replace what was listed for their sample times, so replicates must come in one call. With
        `since`, they are all that the source has from that sample time on, and any other is withdrawn.
        """
        new = 0
        with self.database:
            changed = listings.note(self.database, source, listings.listing_of(results), since)
            for sampled, values in changed.items():
                found = self.database.execute("SELECT value FROM labs WHERE sampled = ?", (sampled,))
                known = [value for (value,) in found]
                fresh = [(sampled, value, source) for value in values if not listings.among(value, known)]
                self.database.executemany("INSERT INTO labs VALUES (?, ?, ?, NULL)", fresh)
                new += len(fresh)
        return new

    def last_result(self, source: str) -> Result | None:
        query = "SELECT sampled, {} FROM {} WHERE source = ? ORDER BY rowid DESC LIMIT 1"
        if found := self.database.execute(query.format("listed", "listings"), (source,)).fetchone():
            return next((Result(found[0], value) for value in json.loads(found[1])), None)
        found = self.database.execute(query.format("value", "labs"), (source,)).fetchone()
        return Result(*found) if found else None

    def results(self, row: int | None) -> list[Result]:
        """The results that were handed over with a row or, for None, that wait for the next."""
        query = "SELECT sampled, value FROM labs WHERE row IS ? ORDER BY sampled, value"
        return [Result(*found) for found in self.database.execute(query, (row,))]

    def last_tags(self) -> list[str]:
        found = self.database.execute("SELECT tags FROM rows ORDER BY time DESC LIMIT 1").fetchone()
        return list(json.loads(found[0])) if found else []

    def last_answer(self) -> Estimate | None:
        query = "SELECT estimate, low, high, status FROM rows ORDER BY time DESC LIMIT 1"
        if (found := self.database.execute(query).fetchone()) is None:
            return None
        estimate, low, high = (math.nan if number is None else number for number in found[:3])
        return Estimate(estimate, low, high, found[3])

    def add_row(
        self,
        time: int,
        tags: Mapping[str, float | str],
        term: Term,
        answer: Estimate,
        only: list[Result] | None = None,
    ) -> None:
        """One transaction, so that a result is either still waiting or belongs to exactly one row.

        The row takes all the results that wait, or `only` those.
        """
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
            if only is None:
                self.database.execute("UPDATE labs SET row = ? WHERE row IS NULL", (time,))
            for result in only or ():
                self.database.execute(
                    "UPDATE labs SET row = ? WHERE (sampled, value) = (?, ?)", (time, *result)
                )
            if OFF_SPEC in answer.diagnostics:
                self.database.execute(_CHANCES)
                self.database.execute(
                    "INSERT INTO chances VALUES (?, ?)", (time, answer.diagnostics[OFF_SPEC])
                )

    def rows(self, after: int = 0) -> Iterator[tuple[int, dict[str, float | str]]]:
        """Up to the very last, even if rows are added or rolled between two of them."""
        while True:
            start, first = after, self.ends()[0]
            for path in self.history.files(after) if after < first else ():
                rolled = months.read(path).loc[after + 1 : first - 1]
                for after, *cells in rolled.itertuples(name=None):
                    yield after, dict(zip(rolled.columns, cells, strict=True))
            if after == start:
                for after, tags in self.database.execute(_TAGS, (start, LATEST, ROWS_AT_ONCE)).fetchall():
                    yield after, _tags(tags)
            if after == start:
                return

    def unrolled(self, before: int = LATEST) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The tags and the answers that are in SQLite, by time."""
        rows = {time: _tags(tags) for time, tags in self.database.execute(_TAGS, (EARLIEST, before, -1))}
        answers = pd.read_sql(_ANSWERS, self.database, index_col="time", params=(before,))
        if self._has_chances():
            chances = pd.Series(dict(self.database.execute("SELECT * FROM chances")), dtype=float)
            answers.insert(4, OFF_SPEC, chances)
        return pd.DataFrame(list(rows.values()), list(rows)), answers

    def roll(self, keep: pd.Timedelta | None = None) -> int:
        """Move the rows of past days to Parquet, a month at most, and count them. Usually there are none.

        Months that ended over `keep` ago are deleted. A failure loses nothing, and is tried again next day.
        """
        first, last = self.ends()
        if first >= (today := last - last % DAY) or today == self._failed_roll:
            return 0
        try:
            tags, answers = self.unrolled(end := min(today, months.month_end(first)))
            for folder, rows in ((self.history, tags), (self.estimates, answers)):
                folder.add(rows)
                if keep is not None:
                    folder.drop_before(last - keep.value)
            self._forget(end)
        except (InputError, OSError, sqlite3.OperationalError) as error:
            self._failed_roll = today
            log.warning("The journal in %s was not rolled, and grows until it can be. %s", self.folder, error)
            return 0
        return len(tags)

    def _forget(self, before: int) -> None:
        with self.database:
            for table in ("rows", "chances") if self._has_chances() else ("rows",):
                self.database.execute(f"DELETE FROM {table} WHERE time < ?", (before,))
        # Tomorrow's rows use the freed pages again. A journal that was never rolled has far too many.
        (free,) = self.database.execute("PRAGMA freelist_count").fetchone()
        if before + DAY > self.row_time() and free > MOST_FREE_PAGES:
            self.database.execute("VACUUM")

    def _has_chances(self) -> bool:
        return bool(self.database.execute("SELECT 1 FROM sqlite_master WHERE name = 'chances'").fetchone())


def _tags(stored: str) -> dict[str, float | str]:
    return {tag: math.nan if value is None else value for tag, value in json.loads(stored).items()}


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
            database.executescript(_SETTINGS)
            if create:
                database.execute(listings.TABLE)
            yield Journal(database, folder)
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"Cannot use {path}: {error}. Check the disk, restore a copy, or name another `state` folder."
        ) from error
