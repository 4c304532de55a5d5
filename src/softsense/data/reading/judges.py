"""Finding the columns that judge the values, and pointing out those that may."""

import re
import shlex

from softsense.data.coding import switch_position
from softsense.data.reading import words
from softsense.data.reading.columns import Columns
from softsense.data.reading.excerpt import Excerpt
from softsense.data.reading.labels import read_labels
from softsense.data.reading.quality import SCHEME_BY_HEADING, bad_words, holds_opc_codes
from softsense.data.tags import fold
from softsense.errors import some

_MOST_CODES = 8


def named_judges(columns: Columns) -> list[int]:
    """Those that --quality-column names or that hold a word of --bad-quality. They judge every value."""
    judges = columns.all_given("quality_column", "quality")
    if not columns.ledger.options.bad_quality:
        return judges
    for column in columns.free("numbers", "text"):
        named, bare = bad_words(columns, column)
        if named or (bare and not judges and _could_hold(columns, column, bare)):
            judges.append(column)
            columns.take(column, "quality", "--bad-quality")
    return judges


def long_judges(columns: Columns) -> list[int]:
    if columns.ledger.options.quality_column:
        return []
    free = [n for n in columns.free("numbers", "text") if not _holds_switches(columns, n)]
    opc = columns.headed(("opcquality",), free)
    unnamed = [column for column in free if not columns.keys[column]]
    judges = [
        column
        for column in free
        if columns.keys[column] in words.QUALITY
        or (columns.keys[column] not in words.REMARK and _holds_grades(columns, column))
        or (unnamed == [column] and columns.content[column] == "numbers" and not any(columns.keys))
        or holds_opc_codes(columns, column)
    ]
    for column in judges:
        columns.take(
            column, *(("quality",) if opc in (None, column) else ("unused", "the OPC quality says more"))
        )
    return judges if opc is None else [opc]


def wide_judges(columns: Columns, named: list[int]) -> dict[int, list[int]]:
    """A quality column judges the tag that it is named after, or else the one before it."""
    values = columns.free("numbers", "text", "nothing")
    if columns.ledger.options.quality_column:
        return dict.fromkeys(values, named)
    by_key = {columns.keys[value].removesuffix("value"): value for value in values}
    owners = {column: _owner(columns, column, by_key) for column in values}
    if len(values) % 2 == 0 and all(holds_opc_codes(columns, column) for column in values[1::2]):
        owners |= dict(zip(values[1::2], values[::2], strict=True))
    owners = {column: owner for column, owner in owners.items() if owner != column and owner in values}
    # A single status, that is named for no test, is the row's.
    graded = [n for n in values if n in owners or (columns.lab and _holds_grades(columns, n))]
    if len(graded) == 1 and (columns.lab or graded == values[-1:]):
        [lone] = graded
        bare = columns.keys[lone] in words.QUALITY or owners.get(lone, lone - 1) == lone - 1
        if bare and columns.keys[lone] not in words.REMARK and not _named_after(columns, lone):
            named, owners = [*named, lone], {}
            columns.take(lone, "quality")
    judges = {value: list(named) for value in values}
    for column, owner in owners.items():
        if owner is not None:
            columns.take(column, "quality", f"of {columns.sheet.name(owner)!r}")
            judges[owner].append(column)
    return judges


def point_out_codes(columns: Columns, excerpt: Excerpt, keys: list[int], among: list[int]) -> None:
    """A few words or codes that vary beside a tag's values may condemn some of them."""
    for column in among:
        known = columns.keys[column] in words.REPEAT + words.REMARK + words.CAMPAIGN
        if known or not (columns.content[column] == "text" or columns.whole(column)) or not len(excerpt.rows):
            continue
        found, labels = excerpt.evidence(column, keys), excerpt.labels(column).commonest_first()
        if found.varies and len(labels) <= _MOST_CODES and (found.recurs or found.commonest_share > 0.5):
            name = columns.sheet.name(column)
            columns.take(column, "unused", "its meaning is not known")
            columns.ledger.warn(
                f"the meaning of {name!r} ({some(labels, _MOST_CODES)}) is not known, so all its rows were "
                f"kept together. Name any bad one, like --bad-quality {shlex.quote(f'{name}={labels[-1]}')}. "
                f"If it tells quantities apart, give --key-column {shlex.quote(name)}; or --unused-column."
            )


def _could_hold(columns: Columns, column: int, bad: set[str]) -> bool:
    """A bare word is looked for among few words, but a bare number only where a quality is likely."""
    if columns.keys[column] in words.TAG + words.POINT + words.VALUE:
        return False
    if columns.content[column] == "numbers":
        last = column == columns.free("numbers")[-1] != columns.free("numbers")[0]
        if not (columns.whole(column) and (last or columns.keys[column] in words.QUALITY)):
            return False
    names = read_labels(columns.sheet.columns[column]).names
    return len(names) <= 3 * _MOST_CODES and not bad.isdisjoint(map(fold, names))


def _named_after(columns: Columns, column: int) -> bool:
    key, before = columns.keys[column], columns.keys[column - 1].removesuffix("value")
    return bool(re.fullmatch(r"sts\d+", key)) or not key or (bool(before) and key.startswith(before))


def _owner(columns: Columns, column: int, by_key: dict[str, int]) -> int | None:
    key, worded = columns.keys[column], columns.content[column] == "text"
    if re.fullmatch(r"sts\d+", key) and columns.content[column] != "numbers":
        return column - 1  # FactoryTalk: blank if good, and otherwise a letter
    told = columns.ledger.options.quality not in (None, "none")
    # Numbers under "Quality" or "Pump status" may well be measurements.
    endings = words.QUALITY + words.STATE if worded or told else ("quality", *SCHEME_BY_HEADING)
    ending = next((ending for ending in endings if key.endswith(ending)), None)
    if ending is None:
        said = [words.key(text) for text in columns.samples[column]] if worded else []
        graded = "good" in said or (not key and any(map(words.GOOD_WORD.match, said)))
        return column - 1 if graded and key not in words.REMARK else None
    if not (_holds_grades(columns, column) if worded else columns.whole(column)):
        return None
    if key != ending or "" in by_key:
        owner = by_key.get(key.removesuffix(ending))
        if key != ending or columns.keys.count("value") == 1:
            return owner
    repeated = columns.keys.count(key) > 1
    return column - 1 if worded or told or repeated or key in SCHEME_BY_HEADING else None


def _holds_switches(columns: Columns, column: int) -> bool:
    """Running and Shutdown are the plant's states. Shutdown alone, like True or No, may be a historian's."""
    texts = set(columns.samples[column]) if columns.content[column] == "text" else set()
    return not columns.keys[column].endswith(("good", "questionable")) and any(
        switch_position(text) is not None and not words.is_fault(text) for text in texts
    )


def _holds_grades(columns: Columns, column: int) -> bool:
    texts = set(columns.samples[column]) if columns.content[column] == "text" else set()
    telling = (words.WITHDRAWN_WORD, words.ON_SPEC_WORD, re.compile("good$"))
    return not _holds_switches(columns, column) and any(
        words.is_fault(text) or any(pattern.match(words.key(text)) for pattern in telling) for text in texts
    )
