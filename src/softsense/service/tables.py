"""The journal as tables that ``predict`` and ``monitor`` read."""

from pathlib import Path

import pandas as pd

from softsense.data.coding import word_for
from softsense.data.write import write_records, write_table
from softsense.errors import InputError
from softsense.models.sensor.replay import OFF_SPEC
from softsense.report.summary import Summary
from softsense.service.journal import open_journal

_ESTIMATES = "SELECT time, estimate, low, high, status, model FROM rows JOIN terms ON term = id ORDER BY time"
_LABS = (
    "SELECT sampled, max(row, sampled) AS known, value FROM labs WHERE row NOT NULL ORDER BY sampled, value"
)


def write_tables(state: Path, out: Path) -> Summary:
    with open_journal(state) as journal:
        journal.database.execute("BEGIN")  # all three tables show one moment, even while `watch` runs
        term, rows = journal.term(), dict(journal.rows())
        estimates = pd.read_sql(_ESTIMATES, journal.database, index_col="time")
        if chances := journal.chances():
            estimates.insert(4, OFF_SPEC, pd.Series(chances, dtype=float))
        labs = pd.read_sql(_LABS, journal.database)
    if term is None or not rows:
        raise InputError(f"The journal in {state} has no rows yet. Let `softsense watch` run for a step.")
    times = pd.to_datetime(list(rows), unit="ns", utc=True)
    history = pd.DataFrame(list(rows.values()), times)
    for tag in history.select_dtypes(exclude="number"):
        history[tag] = history[tag].map(word_for)
    write_table(history, out / "history.csv")
    write_table(estimates.set_axis(times), out / "estimates.csv")
    lab = {
        "sample time": _iso(labs["sampled"]),
        "result time": _iso(labs["known"]),
        term.target: labs["value"],
    }
    write_records(pd.DataFrame(lab), out / "lab.csv")
    return Summary(
        [f"Wrote history.csv, estimates.csv and lab.csv in {out}: {len(rows)} rows, {len(labs)} results."],
        {"rows": len(rows), "labs": len(labs)},
    )


def _iso(ticks: pd.Series) -> list[str]:
    return [pd.Timestamp(tick, tz="UTC").isoformat() for tick in ticks]
