"""Reading each file into blocks, with one spelling for each tag and one kind of clock."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path

from softsense.data.reading.extract import extract
from softsense.data.reading.options import ReadOptions, with_form_of
from softsense.data.reading.parquet import read_parquet
from softsense.data.reading.report import Ledger
from softsense.data.reading.sheet import Sheet
from softsense.data.reading.signals import Block
from softsense.data.reading.sources import Source, open_sources
from softsense.data.reading.text import read_text
from softsense.data.reading.workbook import choose_worksheets, read_worksheet
from softsense.data.tags import fold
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
    outcomes: list[tuple[Ledger, list[Block]] | _Part] = []
    for part in _parts(paths, whole):
        try:
            outcomes.append(_read(part, whole, whole.options, whole.earlier, lab))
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
    _unify_spellings(files)
    blocks = [replace(block, origin=number) for number, (_, own) in enumerate(files) for block in own]
    return [ledger for ledger, _ in files], blocks


def _parts(paths: Sequence[Path | Source], whole: Ledger) -> Iterator[_Part]:
    opened = ([path] if isinstance(path, Source) else open_sources(path, whole.warnings) for path in paths)
    for source in chain.from_iterable(opened):
        if source.kind == "workbook":
            # The copy shares the list of warnings.
            names = choose_worksheets(source.data, replace(whole, name=source.name))
            for name in names:
                title = source.name if len(names) == 1 else f"{source.name}[{name}]"
                yield _Part(title, partial(read_worksheet, source.data, name))
        elif source.kind == "parquet":
            yield _Part(source.name, partial(read_parquet, source))
        else:
            yield _Part(source.name, partial(read_text, source.data))


def _read(
    part: _Part, whole: Ledger, options: ReadOptions, earlier: ReadOptions, lab: bool
) -> tuple[Ledger, list[Block]]:
    ledger = Ledger(part.name, options, earlier, whole.reasons)
    return ledger, extract(part.load(ledger), ledger, lab)


def _retry(part: _Part, whole: Ledger, earlier: ReadOptions, lab: bool) -> tuple[Ledger, list[Block]]:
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


def _check_clocks(files: list[tuple[Ledger, list[Block]]]) -> None:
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


def _unify_spellings(files: list[tuple[Ledger, list[Block]]]) -> None:
    """Across files, case and spaces do not matter. Within one, the file's own distinctions stand."""
    spelling: dict[str, str] = {}
    for ledger, blocks in files:
        own = dict.fromkeys(tag for block in blocks for tag in block.signals)
        renamed = {tag: first for tag in own if (first := spelling.get(fold(tag), tag)) not in own}
        if len(set(renamed.values())) == len(renamed):
            for block in blocks:
                block.signals = {renamed.get(tag, tag): signal for tag, signal in block.signals.items()}
            ledger.units = {renamed.get(tag, tag): unit for tag, unit in ledger.units.items()}
        spelling = {fold(tag): tag for tag in own} | spelling
