"""Reading each file into blocks, with one spelling for each tag and one kind of clock."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path

from softsense.data.reading.extract import extract
from softsense.data.reading.namesakes import File, settle_names
from softsense.data.reading.options import ReadOptions, own_form, with_form_of, with_own_form_of
from softsense.data.reading.parquet import read_parquet
from softsense.data.reading.report import Ledger
from softsense.data.reading.sheet import Sheet
from softsense.data.reading.signals import Block
from softsense.data.reading.sources import Source, open_sources
from softsense.data.reading.text import read_text
from softsense.data.reading.workbook import choose_worksheets, read_worksheet
from softsense.errors import InputError


@dataclass(frozen=True)
class _Part:
    """A file, a member of an archive or a worksheet."""

    name: str
    load: Callable[[Ledger], Sheet]


def read_files(
    paths: Sequence[Path | Source], whole: Ledger, lab: bool = False
) -> tuple[list[Ledger], list[Block]]:
    if not paths:
        raise InputError("There is nothing to read. Name at least one file.")
    outcomes: list[File | _Part] = []
    for part in _parts(paths, whole):
        try:
            outcomes.append(_read_as_before(part, whole, lab))
        except InputError:
            outcomes.append(part)
    # One month's dates may go either way while the next month's settle the order.
    hints = {
        name: value
        for outcome in outcomes
        if not isinstance(outcome, _Part)
        for name, value in outcome[0].found.items()
        if name in ("day_first", "decimal")
    }
    earlier = whole.earlier.model_copy(update=hints)
    files = [
        _retry(outcome, whole, earlier, lab) if isinstance(outcome, _Part) else outcome
        for outcome in outcomes
    ]
    _check_clocks(files)
    settle_names(files, whole)
    blocks = [replace(block, origin=number) for number, (_, own) in enumerate(files) for block in own]
    return [ledger for ledger, _ in files], blocks


def _parts(paths: Sequence[Path | Source], whole: Ledger) -> Iterator[_Part]:
    given = [path for path in paths if isinstance(path, Source)]
    for source in chain(given, open_sources([path for path in paths if isinstance(path, Path)], whole)):
        if source.kind == "workbook":
            # The copy shares the warnings, and the list of what is unused.
            names = choose_worksheets(source.data, replace(whole, name=source.name))
            for name in names:
                title = source.name if len(names) == 1 else f"{source.name}[{name}]"
                yield _Part(title, partial(read_worksheet, source.data, name))
        elif source.kind == "parquet":
            yield _Part(source.name, partial(read_parquet, source))
        else:
            yield _Part(source.name, partial(read_text, source.data))


def _read(part: _Part, whole: Ledger, options: ReadOptions, earlier: ReadOptions, lab: bool) -> File:
    ledger = Ledger(part.name, options, earlier, whole.reasons)
    sheet = part.load(ledger)
    if form := own_form(sheet.headings, options):
        ledger.found |= {"own_form": form} | {name: getattr(options, name) for name in form.options}
    return File(ledger, extract(sheet, ledger, lab))


def _read_as_before(part: _Part, whole: Ledger, lab: bool) -> File:
    """With an earlier reading's options of form, if this is its kind of file, or else has no times."""
    earlier = whole.earlier
    if earlier.own_form and (options := with_own_form_of(earlier, whole.options)) != whole.options:
        with suppress(InputError):
            file = _read(part, whole, options, earlier, lab)
            if getattr(file.ledger.found["own_form"], "headings", None) == earlier.own_form.headings:
                return file
    file = _read(part, whole, whole.options, earlier, lab)
    if file.blocks[0].kind == "position" and earlier.time_format:
        with suppress(InputError):
            return _read(part, whole, with_form_of(earlier, whole.options), earlier, lab)
    return file


def _retry(part: _Part, whole: Ledger, earlier: ReadOptions, lab: bool) -> File:
    try:
        return _read(part, whole, whole.options, earlier, lab)
    except InputError as refusal:
        helped = with_form_of(earlier, whole.options)
        if helped == whole.options:
            raise
        try:
            return _read(part, whole, helped, earlier, lab)
        except InputError:
            raise refusal from None


def _check_clocks(files: list[File]) -> None:
    holder = {block.kind: ledger.name for ledger, blocks in files for block in blocks}
    timed = holder.get("naive") or holder.get("utc")
    if timed and (untimed := holder.get("position") or holder.get("count")):
        raise InputError(
            f"{timed} has times and {untimed} has none. Name its --time-column, or read the files apart."
        )
    if "naive" in holder and "utc" in holder:
        raise InputError(
            f"Times in {holder['utc']} have a zone, and times in {holder['naive']} have none. "
            "Name their zone with --timezone, such as --timezone Europe/Berlin."
        )
