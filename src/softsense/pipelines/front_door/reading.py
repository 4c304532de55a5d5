"""`softsense.read`, and the command `ingest`."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from softsense.data.cleaning.rules import Cleaning
from softsense.data.cleaning.screening import Screening
from softsense.data.coding import Coding, is_switch
from softsense.data.history import History
from softsense.data.plant import PlantData
from softsense.data.reading import ReadOptions, read_history
from softsense.data.sources import Sources
from softsense.data.write import check_table_path, write_table
from softsense.errors import InputError
from softsense.pipelines.front_door.journals import read_plant
from softsense.progress import working
from softsense.report.reading import findings
from softsense.report.summary import Summary
from softsense.settings import validated


def read(
    history: str | Path | Iterable[str | Path],
    *more: str | Path,
    lab: str | Path | None = None,
    lab_options: Mapping[str, Any] | None = None,
    stream: bool | None = None,
    **options: Any,
) -> PlantData:
    """Read a historian's exports and a lab file, as the commands do.

    Args:
        history: An export, a folder of them, or a list of either; or the state folder of a live sensor.
        more: Further exports or folders.
        lab: The file of lab results, unless they are a column of the history.
        lab_options: Reading options for the lab file alone.
        stream: Whether Parquet files stay on disk, and are read in parts. By default only large ones do.
        options: The reading options, which are the fields of `softsense.data.ReadOptions`. Where a message
            names a flag such as ``--day-first``, give ``day_first=True``.

    Returns:
        The data for `softsense.fit` or a sensor's `predict`. Its `table` has the tags and its `results` the
        lab's, as DataFrames; it also has `units` and `warnings`.

    Example:
        >>> import softsense
        >>> _ = open("history.csv", "w").write("time;flow\\n06.01.2025 12:00;1,5\\n06.01.2025 12:01;1,7\\n")
        >>> softsense.read("history.csv", day_first=True)
        2 rows from 2025-01-06 12:00:00 to 2025-01-06 12:01:00, usually 1min apart.
        Tags: 'flow'.
    """
    files = [history, *more] if isinstance(history, str | Path) else [*history, *more]
    if isinstance(history, pd.DataFrame):
        raise InputError("softsense.read takes files. Give a DataFrame straight to softsense.fit.")
    given = {
        "history": files,
        "lab": lab,
        "read": validated(ReadOptions, options, "read"),
        "read_lab": validated(ReadOptions, dict(lab_options or {}), "--lab-option"),
    }
    with working("Reading"):
        return read_plant(validated(Sources, given, "read"), stream=stream)


def ingest(files: list[Path], options: ReadOptions, rules: Cleaning, clean: bool, out: Path) -> Summary:
    """What the user ruled out is blanked. What only looks doubtful is reported, and kept unless `clean`."""
    check_table_path(out, Sources(history=tuple(files)).files)
    with working("Reading"):
        reading = read_history(files, options)
        whole = History(reading.table, len(reading.table), longest=len(reading.table), states=reading.states)
        screening = Screening.of(whole, whole.columns, rules)
        write_table(_in_words(screening.blanked(reading.table, ranges_only=not clean), reading.states), out)
        found = findings(reading, screening)
    kept = not clean and any({"frozen", "spike"} & set(counts) for counts in screening.flagged.values())
    advice = " Frozen values and spikes are kept; a fit leaves them out, and --clean blanks them here."
    return Summary([*found.parts, f"Wrote {out}.{advice if kept else ''}"], found.facts)


def _in_words(table: pd.DataFrame, states: dict[str, Coding]) -> pd.DataFrame:
    """Off and On are 0 and 1 in every file. Other states' numbers would mean nothing without their words."""
    table = table.copy(deep=False)
    for tag, coding in states.items():
        if not is_switch(coding):
            table[tag] = table[tag].map({number: word for word, number in coding.items()}).astype("str")
    return table
