"""Which lab results stand, when sources repeat, correct and withdraw them.

The journal's table `labs` is what the sensor was handed, and is never changed. Beside it, `listings` has each
source's present word on each sample time. The newest word holds.
"""

import json
import math
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Mapping

NODE, FILE = "node", "file"
TABLE = """CREATE TABLE IF NOT EXISTS listings (
    sampled INTEGER NOT NULL, source TEXT NOT NULL, listed TEXT NOT NULL, UNIQUE (sampled, source)
)"""
# A Float node gives 25.13 as 25.1299991.
SINGLE_PRECISION = 2.0**-23

Listing = Mapping[int, list[float]]
"""Values by sample time."""


def among(value: float, others: Iterable[float]) -> bool:
    return any(math.isclose(value, other, rel_tol=SINGLE_PRECISION) for other in others)


def listing_of(results: Iterable[tuple[int, float]]) -> Listing:
    """Without repeats."""
    found = defaultdict[int, list[float]](list)
    for sampled, value in sorted(results):
        if not among(value, found[sampled]):
            found[sampled].append(value)
    return dict(found)


def note(database: sqlite3.Connection, source: str, listing: Listing, since: int | None) -> Listing:
    """Take down what a source says, and return what it says differently now."""
    query = "SELECT sampled, listed FROM listings WHERE source = ? AND sampled >= ? ORDER BY sampled"
    start = min([*listing, *([] if since is None else [since])], default=None)
    before = {sampled: json.loads(listed) for sampled, listed in database.execute(query, (source, start))}
    if source == FILE and listing and start == _first_listed(database, source):
        since = start  # The file has only grown. One that has dropped its oldest results withdraws nothing.
    gone: Listing = {} if since is None else {sampled: [] for sampled in before if sampled >= since}
    changed = {time: values for time, values in {**gone, **listing}.items() if values != before.get(time)}
    database.executemany(
        "INSERT OR REPLACE INTO listings VALUES (?, ?, ?)",
        ((sampled, source, json.dumps(values)) for sampled, values in changed.items()),
    )
    return changed


def standing(database: sqlite3.Connection) -> Listing:
    """For the sample times that are listed. A journal of an earlier release has none."""
    if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'listings'").fetchone():
        return {}
    found: dict[int, list[float]] = {}
    for sampled, source, listed in database.execute("SELECT * FROM listings ORDER BY rowid"):
        values = json.loads(listed)
        # A node shows one result at a time, so it says nothing against that result's replicates.
        if not (source == NODE and among(values[0], found.get(sampled, []))):
            found[sampled] = values
    return found


def _first_listed(database: sqlite3.Connection, source: str) -> int | None:
    query = "SELECT min(sampled) FROM listings WHERE source = ?"
    first: int | None = database.execute(query, (source,)).fetchone()[0]
    return first
