"""The whole journal at one moment, as tables."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from softsense.arrays import Mask, Ticks
from softsense.atomic import CannotWrite
from softsense.data.spans import ticks
from softsense.data.write import write_records, write_table
from softsense.errors import InputError
from softsense.models.sensor.replay import OFF_SPEC
from softsense.report.summary import Summary, Table
from softsense.service import listings, months, remarks
from softsense.service.config import Site
from softsense.service.journal import Term, open_journal

_LABS = "SELECT sampled, max(row, sampled), value FROM labs WHERE row NOT NULL ORDER BY sampled, rowid"
_ANSWERS = ["estimate", "low", "high", "status", OFF_SPEC, "model", "term"]


@dataclass(frozen=True, eq=False)
class Tables:
    """`history` has the tags, and `estimates` the answers with their `term`. All times are in UTC.

    `lab` has the results that stand, as `sampled`, `known` and `value`. The sensor also got the `replaced`.
    """

    history: pd.DataFrame
    estimates: pd.DataFrame
    lab: pd.DataFrame
    replaced: pd.DataFrame
    terms: list[Term]

    @classmethod
    def read(cls, state: Path, reach: pd.Timedelta | None = None) -> Self:
        """All rows, or those within `reach` of the last."""
        with open_journal(state) as journal:
            # All tables show one moment, even while `watch` runs. Parquet is read last, and only gains rows.
            journal.database.execute("BEGIN")
            terms = [Term(*found) for found in journal.database.execute("SELECT * FROM terms ORDER BY id")]
            (first, last), (tags, answers) = journal.ends(), journal.unrolled()
            handed, listed = journal.database.execute(_LABS).fetchall(), listings.standing(journal.database)
            fills = remarks.fills(journal.database)
        if not len(answers):
            raise InputError(f"The journal in {state} has no rows yet. Let `softsense watch` run for a step.")
        start = 0 if reach is None else max(last - reach.value, 0)

        def whole(folder: months.Months, newest: pd.DataFrame) -> pd.DataFrame:
            rolled = (months.read(path).loc[: first - 1] for path in folder.files(start))
            rows = months.stacked([*rolled, newest]).loc[start:]
            return rows.set_axis(pd.to_datetime(rows.index, unit="ns", utc=True).rename("time"))

        history, estimates = whole(journal.history, tags), whole(journal.estimates, answers)
        estimates = estimates.filter(_ANSWERS)
        if fills:
            estimates["filled"] = _within(ticks(estimates.index), fills)
        return cls(history, estimates, *_sorted_out(handed, listed), terms)

    @property
    def target(self) -> str:
        return self.terms[-1].target


def write_site_tables(site: Site, out: Path) -> Summary:
    """In a folder for each sensor that has a name. One that has never run does not stop the others."""
    lines: list[Table | str] = []
    failures = []
    for entry in site.sensors.values():
        try:
            lines += write_tables(entry.state, out / entry.state.relative_to(site.state)).parts
        except CannotWrite:
            raise
        except InputError as error:
            failures.append(error)
    if not lines:
        raise failures[0]
    return Summary([*lines, *map(str, failures)])


def write_tables(state: Path, out: Path) -> Summary:
    tables = Tables.read(state)
    write_table(tables.history, out / "history.csv")
    write_table(tables.estimates.drop(columns="term"), out / "estimates.csv")
    for name, results in (("lab.csv", tables.lab), ("replaced.csv", tables.replaced)):
        if name == "lab.csv" or len(results) or (out / name).exists():
            times = [[time.isoformat() for time in results[column]] for column in ("sampled", "known")]
            columns = {"sample time": times[0], "result time": times[1], tables.target: results["value"]}
            write_records(pd.DataFrame(columns), out / name)
    rows, labs, replaced = len(tables.history), len(tables.lab), len(tables.replaced)
    lines = [f"Wrote history.csv, estimates.csv and lab.csv in {out}: {rows} rows, {labs} results."]
    if replaced:
        lines.append(f"Results that were corrected or withdrawn later are in replaced.csv: {replaced}.")
    return Summary([*lines], {"rows": rows, "labs": labs, "replaced": replaced})


def _within(times: Ticks, spans: list[tuple[int, int]]) -> Mask:
    found = np.zeros(len(times), bool)
    for after, before in spans:
        found[times.searchsorted(after, "right") : times.searchsorted(before)] = True
    return found


def _sorted_out(
    handed: list[tuple[int, int, float]], listed: listings.Listing
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Those that stand, each once and as its source now writes it, and those that do not."""
    standing: dict[tuple[int, float], int] = {}
    replaced = []
    unlisted = listings.listing_of((sampled, value) for sampled, _, value in handed if sampled not in listed)
    for sampled, known, value in handed:
        values = listed[sampled] if sampled in listed else unlisted[sampled]
        if same := [other for other in values if listings.among(value, [other])]:
            standing.setdefault((sampled, same[0]), known)
        else:
            replaced.append((sampled, known, value))
    kept = [(sampled, known, value) for (sampled, value), known in sorted(standing.items())]
    return _results(kept), _results(replaced)


def _results(entries: list[tuple[int, int, float]]) -> pd.DataFrame:
    kinds = {"sampled": "datetime64[ns, UTC]", "known": "datetime64[ns, UTC]", "value": "float"}
    return pd.DataFrame(entries, columns=list(kinds)).astype(kinds)
