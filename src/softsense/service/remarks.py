"""What a journal's rows do not show by themselves. Every release still reads a journal with these tables."""

import sqlite3
from dataclasses import replace
from typing import NamedTuple

from softsense.models.sensor.soft_sensor import Estimate

TABLES = """
CREATE TABLE IF NOT EXISTS ramps (start INTEGER PRIMARY KEY, until INTEGER NOT NULL, size REAL NOT NULL);
CREATE TABLE IF NOT EXISTS fills (after INTEGER PRIMARY KEY, before INTEGER NOT NULL);
CREATE TABLE IF NOT EXISTS lab_runs (started INTEGER PRIMARY KEY);
"""


class Ramp(NamedTuple):
    """At `start`, the last row of one version, the next version's estimate was `size` below what was written.

    That difference is added to its estimates, and falls evenly to nothing at `until`.
    """

    start: int = 0
    until: int = 1
    size: float = 0.0

    def offset(self, time: int) -> float:
        return self.size * max(self.until - time, 0) / (self.until - self.start)

    def applied(self, answer: Estimate, time: int) -> Estimate:
        """The offset is no knowledge of the plant, so the interval keeps all of the model's own."""
        if not (offset := self.offset(time)):
            return answer
        low, high = answer.low + min(offset, 0), answer.high + max(offset, 0)
        return replace(answer, estimate=answer.estimate + offset, low=low, high=high)


def ramps(database: sqlite3.Connection) -> list[Ramp]:
    return [Ramp(*found) for found in _all(database, "ramps")]


def add_ramp(database: sqlite3.Connection, ramp: Ramp) -> None:
    """It is committed with the term that begins next."""
    database.execute("INSERT OR REPLACE INTO ramps VALUES (?, ?, ?)", ramp)


def fills(database: sqlite3.Connection) -> list[tuple[int, int]]:
    """The rows between each two times are from the server's history, and were never written to it."""
    return [(int(after), int(before)) for after, before in _all(database, "fills")]


def add_fill(database: sqlite3.Connection, after: int, before: int) -> None:
    with database:
        database.execute("INSERT OR REPLACE INTO fills VALUES (?, ?)", (after, before))


def lab_has_spoken(database: sqlite3.Connection, started: int | None) -> bool:
    """Whether the lab's node has shown a result since the server `started`."""
    return bool(database.execute("SELECT 1 FROM lab_runs WHERE started = ?", (started,)).fetchone())


def note_lab_spoke(database: sqlite3.Connection, started: int) -> None:
    with database:
        database.execute("INSERT OR IGNORE INTO lab_runs VALUES (?)", (started,))


def _all(database: sqlite3.Connection, table: str) -> list[tuple[int, ...]]:
    """A journal of an earlier release has no such table."""
    if not database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (table,)).fetchone():
        return []
    return database.execute(f"SELECT * FROM {table} ORDER BY 1").fetchall()
