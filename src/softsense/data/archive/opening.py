"""Opening Parquet files as a history that stays on disk."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from softsense.data.archive.folder import Folder
from softsense.data.frames import as_source
from softsense.data.history import History
from softsense.data.origin import Habits
from softsense.data.reading import Reading, ReadOptions, Report, read_history
from softsense.data.reading.options import flag, with_meaning_of
from softsense.data.reading.placeholders import named_placeholders
from softsense.data.reading.renaming import new_names
from softsense.data.reading.report import Ledger
from softsense.data.reading.signals import Reasons
from softsense.data.reading.words import unit_in
from softsense.data.state_columns import as_words
from softsense.data.tags import has_tag
from softsense.errors import InputError, some

# These change a history's rows, which takes the ordinary reader.
NEED_THE_READER = ("every", "max_age", "aggregate")


CHECKED_CELLS = 2**19


def open_history(paths: Sequence[Path], given: ReadOptions, habits: Habits) -> tuple[History, Reading]:
    """The reading has everything but the values."""
    earlier = habits.options("history")
    options = with_meaning_of(earlier, given)
    whole = Ledger("", options, earlier, Reasons())
    folder = Folder.of(paths, given.time_column or "time", lambda tags: new_names(tags, whole))
    refused = [name for name in NEED_THE_READER if getattr(given, name)]
    for name in [*refused, "timezone"] if options.timezone and not folder.files[0].zoned else refused:
        raise InputError(
            f"Streamed files keep their rows and times, so {flag(name)} cannot apply. Pass each file through "
            f"`softsense ingest {flag(name)} ...` first, or read them whole with --no-stream."
        )
    folder = replace(folder, missing=tuple(named_placeholders(folder.columns, whole)))
    # A sensor knows which columns it reads.
    folder = folder if habits.model_fields_set else _checked(folder, whole)
    states = {tag: coding for tag, coding in folder.states.items() if tag in folder.columns}
    whole.warnings += [
        f"The sensor's own files were read with {flag(name)}, and streamed files keep their rows. "
        "Pass them through `softsense ingest` with that option, unless they have been."
        for name in NEED_THE_READER
        if getattr(earlier, name)
    ]
    headings = folder.files[0].headings
    units = {tag: unit for tag in folder.columns if (unit := unit_in(headings.get(tag, tag)) or unit_in(tag))}
    lost = {tag: folder.struck(tag) for tag in folder.columns if has_tag(tag, options.sampled)}
    report = Report((), {}, tuple(dict.fromkeys(whole.warnings)), lost=lost)
    reading = Reading(pd.DataFrame(), pd.DataFrame(), units, options, report, states=states)
    return History.of(folder, states), reading


def _checked(folder: Folder, whole: Ledger) -> Folder:
    """The ordinary reader sees the first rows. What it takes for no tag, such as a row number, stays out."""
    first = History.of(folder).frame(
        range(min(len(folder), CHECKED_CELLS // len(folder.columns))), folder.columns
    )
    options = ReadOptions(
        layout="wide", time_column="time", quality=whole.options.quality, stray_times="keep"
    )
    reading = read_history([as_source(as_words(first, folder.states), "The first rows")], options)
    whole.warnings += reading.report.warnings
    tags = [tag for tag in folder.columns if has_tag(tag, reading.table.columns) or first[tag].isna().all()]
    if others := [column for column in folder.columns if column not in tags]:
        whole.warn(
            f"not taken for tags: {some(others)}. If one says which values are bad, streaming cannot obey "
            "it: pass the files through `softsense ingest` first."
        )
    return replace(folder, columns=tuple(tags))
