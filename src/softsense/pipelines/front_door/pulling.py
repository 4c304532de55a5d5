"""The command `pull`."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from softsense.data.pull.contents import Contents, write_as_table
from softsense.data.pull.run import Pulled, pull, scratch_folder
from softsense.data.pull.source import parse_time, read_source
from softsense.data.reading import ReadOptions
from softsense.errors import InputError, some
from softsense.report.reading import file_lines
from softsense.report.summary import Summary

_OTHER_FILES = (".xlsx", ".xls", ".tsv", ".txt", ".json", ".gz", ".zip", ".db", ".feather", ".yaml")


def pull_into(file: Path, start: str | None, end: str | None, flags: ReadOptions, out: Path) -> Summary:
    period = {key: parse_time(time) for key, time in (("start", start), ("end", end)) if time is not None}
    source = read_source(file).model_copy(update=period)
    if out.is_dir() or not (out.is_file() or out.suffix.lower() in (".csv", ".parquet", *_OTHER_FILES)):
        return _summary(pull(source, out, flags), Contents.of(out), out)
    if out.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"{out} is no table and no folder. End it with .csv or .parquet, or name a folder.")
    with scratch_folder() as folder:
        pulled = pull(source, folder, flags)
        write_as_table(folder, out)
        return _summary(pulled, Contents.of(folder), out)


def _summary(pulled: Pulled, contents: Contents, out: Path) -> Summary:
    facts = asdict(pulled.changes) | asdict(contents)
    facts |= {"out": out, "lab": pulled.lab, "outages": pulled.outages, "warnings": pulled.warnings}
    return Summary(list(_lines(pulled, contents, out)), facts)


def _lines(pulled: Pulled, contents: Contents, out: Path) -> Iterator[str]:
    counts = [f"{count:,} {what}" for what, count in asdict(pulled.changes).items() if count]
    yield f"Records: {', '.join(counts)}." if counts else "The source has nothing new."
    if pulled.outages:
        yield f"The pull waited through {pulled.outages} outage{'s' if pulled.outages > 1 else ''}."
    for report in pulled.reports[-1:]:
        yield from file_lines(report.files[0])[1:]
        yield from (f"  Rows: {'; '.join(report.assumed)}",) if report.assumed else ()
        for tag, reasons in report.lost.items() if pulled.lab else ():
            if reasons:
                yield f"  Left out of {tag!r}: {', '.join(f'{n:,} {why}' for why, n in reasons.items())}"
    if contents.first is None or contents.last is None:
        yield f"{out} has no values."
    else:
        tags = some(contents.tags, 8)
        held = f"lab results of {tags}" if pulled.lab else f"rows of {tags}"
        yield f"{out} has {contents.rows:,} {held}, from {_shown(contents.first)} to {_shown(contents.last)}."
    yield from (f"Warning: {warning}" for warning in pulled.warnings)


def _shown(time: pd.Timestamp) -> str:
    return f"{time:%Y-%m-%d %H:%M:%S}{' UTC' if time.tz else ''}"
