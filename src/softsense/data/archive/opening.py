"""Opening Parquet files as a history that stays on disk."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from softsense.data.archive.folder import Folder
from softsense.data.history import History
from softsense.data.reading import Reading, ReadOptions, Report
from softsense.data.reading.options import flag, with_meaning_of
from softsense.data.reading.placeholders import named_placeholders
from softsense.data.reading.report import Ledger
from softsense.data.reading.signals import Reasons
from softsense.data.reading.words import unit_in
from softsense.errors import InputError

# These change a history's rows, which takes the ordinary reader.
NEED_THE_READER = ("every", "max_age", "aggregate")


def open_history(paths: Sequence[Path], given: ReadOptions, earlier: ReadOptions) -> tuple[History, Reading]:
    """The reading has everything but the values."""
    folder, options = Folder.of(paths, given.time_column or "time"), with_meaning_of(earlier, given)
    refused = [name for name in NEED_THE_READER if getattr(given, name)]
    for name in [*refused, "timezone"] if options.timezone and not folder.files[0].zoned else refused:
        raise InputError(
            f"Streamed files keep their rows and times, so {flag(name)} cannot apply. Pass each file through "
            f"`softsense ingest {flag(name)} ...` first, or read them whole with --no-stream."
        )
    whole = Ledger("", options, earlier, Reasons())
    history = History.of(replace(folder, missing=tuple(named_placeholders(folder.columns, whole))))
    whole.warnings += [
        f"The sensor's own files were read with {flag(name)}, and streamed files keep their rows. "
        "Pass them through `softsense ingest` with that option, unless they have been."
        for name in NEED_THE_READER
        if getattr(earlier, name)
    ]
    units = {tag: unit for tag in folder.columns if (unit := unit_in(tag))}
    return history, Reading(
        pd.DataFrame(), pd.DataFrame(), units, options, Report((), {}, tuple(whole.warnings))
    )
