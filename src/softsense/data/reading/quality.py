"""Quality columns: finding them, and striking out the values that they condemn."""

import re
from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from softsense.arrays import Mask
from softsense.data.reading import words
from softsense.data.reading.columns import Columns
from softsense.data.reading.options import Scheme
from softsense.data.reading.sheet import as_arrow
from softsense.data.reading.signals import Signal
from softsense.errors import some


class Grade(Enum):
    GOOD = auto()
    UNCERTAIN = auto()
    BAD = auto()


def _grade(good: bool, uncertain: bool = False) -> Grade:
    return Grade.GOOD if good else Grade.UNCERTAIN if uncertain else Grade.BAD


_SCHEMES: dict[str, Callable[[int], Grade]] = {
    "opc-da": lambda code: _grade(code & 0xFF >= 192, 64 <= code & 0xFF < 128),
    "opc-ua": lambda code: _grade(code >> 30 & 3 == 0, code >> 30 & 3 == 1),
    "wonderware": lambda code: _grade(code in (0, 133), code == 16),
    "ip21": lambda code: _grade(code in (0, 4), code in (1, 5)),
    "wincc": lambda code: _grade(code == 1),
    "pi": lambda code: _grade(code == 0),
    "phd": lambda code: _grade(code == 100, 0 < code < 100),
}
_SCHEME_BY_HEADING: dict[str, Scheme] = {
    "opcquality": "opc-da",
    "dataintegrity": "opc-da",
    "statuscode": "opc-ua",
    "validity": "wincc",
    "confidence": "phd",
}
# A plain "Quality" or "Status" follows the scheme of the system whose other columns stand beside it.
_SCHEME_BY_COMPANY: dict[str, Scheme] = {
    "qualitydetail": "wonderware",
    "vvalue": "wonderware",
    "wwretrievalmode": "wonderware",
    "iptrendvalue": "ip21",
    "numericid": "opc-da",
    "svalue": "pi",
    "substituted": "pi",
}
_YES_OR_NO = {"true": True, "1": True, "false": False, "0": False}


def long_quality_columns(columns: Columns) -> list[int]:
    if (given := columns.given("quality_column")) is not None:
        return [given]
    free = columns.free("numbers", "text")
    if (opc := columns.headed(("opcquality",), free)) is not None:
        return [opc]
    unnamed = [column for column in free if not columns.keys[column]]
    remarks = (*words.DESCRIPTION, "comments", "remark", "remarks", "note", "notes")
    return [
        column
        for column in free
        if columns.keys[column] in words.QUALITY
        or (columns.keys[column] not in remarks and _holds_grades(columns, column))
        or (unnamed == [column] and columns.content[column] == "numbers" and not any(columns.keys))
    ]


def wide_quality_columns(columns: Columns) -> dict[int, list[int]]:
    """A quality column judges the tag that it is named after, or else the one before it."""
    given = columns.given("quality_column")
    values = columns.free("numbers", "text", "nothing")
    if given is not None:
        return {value: [given] for value in values}
    by_key = {columns.keys[value].removesuffix("value"): value for value in values}
    judges: dict[int, list[int]] = {}
    for column in values:
        owner = _owner(columns, column, by_key)
        if owner is not None and owner != column and owner in values:
            columns.take(column)
            judges.setdefault(owner, []).append(column)
    lone = next(iter(judges.values()), [])
    if len(judges) == 1 and lone == values[-1:] and columns.keys[lone[0]] in words.QUALITY:
        return dict.fromkeys(values[:-1], lone)
    return judges


def _owner(columns: Columns, column: int, by_key: dict[str, int]) -> int | None:
    key, worded = columns.keys[column], columns.content[column] == "text"
    if re.fullmatch(r"sts\d+", key) and columns.content[column] != "numbers":
        return column - 1  # FactoryTalk: blank if good, and otherwise a letter
    told = columns.ledger.options.quality not in (None, "none")
    # Numbers under "Quality" or "Pump status" may well be measurements.
    endings = words.QUALITY + words.STATE if worded or told else ("quality", *_SCHEME_BY_HEADING)
    ending = next((ending for ending in endings if key.endswith(ending)), None)
    if ending is None:
        graded = worded and any(words.GOOD_WORD.match(words.key(text)) for text in columns.samples[column])
        return column - 1 if graded and not key else None
    if not (_holds_grades(columns, column) if worded else _holds_codes(columns, column)):
        return None
    if key != ending or "" in by_key:
        owner = by_key.get(key.removesuffix(ending))
        if key != ending or columns.keys.count("value") == 1:
            return owner
    repeated = columns.keys.count(key) > 1
    return column - 1 if worded or told or repeated or key in _SCHEME_BY_HEADING else None


def _holds_codes(columns: Columns, column: int) -> bool:
    return columns.content[column] == "numbers" and all(code.is_integer() for code in columns.numbers(column))


def _holds_grades(columns: Columns, column: int) -> bool:
    texts = set(columns.samples[column]) if columns.content[column] == "text" else set()
    return any(words.is_fault(text) or words.key(text) == "good" for text in texts)


def apply_quality(signal: Signal, column: int, columns: Columns, rows: Mask, lab: bool) -> None:
    """Only `rows` count: marker rows and footers hold anything."""
    ledger = columns.ledger
    if (ledger.options.quality or ledger.earlier.quality) == "none":
        ledger.found["quality"] = "none"
        return
    distinct = as_arrow(columns.sheet.columns[column]).dictionary_encode(null_encoding="encode")
    which = distinct.indices.to_numpy()
    labels = ["" if label is None else str(label).strip() for label in distinct.dictionary.to_pylist()]
    grades = _grades({n: labels[n] for n in np.unique(which[rows]).tolist()}, column, columns, lab)
    reasons = np.zeros(len(labels), np.uint16)
    for number, grade in grades.items():
        if grade is Grade.BAD:
            named = _code(labels[number]) is None and words.key(labels[number]) not in ("bad", "false")
            reasons[number] = ledger.reasons.code(labels[number][:60] if named else "bad quality")
        elif grade is Grade.UNCERTAIN and ledger.options.uncertain != "keep":
            reasons[number] = ledger.reasons.code("uncertain quality")
            ledger.warn("values of uncertain quality count as missing. To use them, give --uncertain keep.")
    struck = (reasons[which] > 0) & (~np.isnan(signal.values) | signal.blank())
    signal.strike(struck, reasons[which[struck]])


def _grades(labels: dict[int, str], column: int, columns: Columns, lab: bool) -> dict[int, Grade]:
    grades = {number: _grade_of(label, column, columns) for number, label in labels.items()}
    unknown = [labels[number] for number, grade in grades.items() if grade is None]
    name = columns.sheet.name(column)
    if unknown and lab:
        columns.ledger.assume(f"results with {name!r} of {some(unknown)} are good")
    elif unknown and Grade.GOOD not in grades.values():
        raise columns.ledger.refusal(
            f"column {name!r} holds {some(unknown)}, and none is known to mean good. "
            "Give --quality none to ignore it, or name another with --quality-column."
        )
    # Sites translate and extend a historian's states, so one that is not known to be good is bad.
    return {number: grade or _grade(lab) for number, grade in grades.items()}


def _grade_of(label: str, column: int, columns: Columns) -> Grade | None:
    heading, word = columns.keys[column], words.key(label)
    answer = _YES_OR_NO.get(label.lower().removesuffix(".0"))
    if answer is not None and heading.endswith("questionable"):
        return _grade(not answer, uncertain=True)
    if answer is not None and (heading.endswith("good") or label.isalpha()):
        return _grade(answer)
    if heading in words.STATE and not words.is_fault(label):
        return Grade.GOOD
    if (code := _code(label)) is not None:
        return _SCHEMES[_scheme(column, columns)](code)
    word = word.lstrip("0123456789")
    if not label or words.GOOD_WORD.match(word):
        return Grade.GOOD
    if words.UNCERTAIN_WORD.match(word):
        return Grade.UNCERTAIN
    return Grade.BAD if words.BAD_WORD.match(word) else None


def _code(label: str) -> int | None:
    try:
        return int(label, 16) if label.lower().startswith("0x") else int(float(label.replace(",", ".")))
    except (ValueError, OverflowError):
        return None


def _scheme(column: int, columns: Columns) -> str:
    ledger, heading = columns.ledger, columns.keys[column]
    recognised = [scheme for ending, scheme in _SCHEME_BY_HEADING.items() if heading.endswith(ending)]
    recognised += [scheme for key, scheme in _SCHEME_BY_COMPANY.items() if key in columns.keys]
    if heading == "status" and {"name", "ts"} <= set(columns.keys):
        recognised.append("ip21")
    scheme = ledger.options.quality or next(iter(recognised), ledger.earlier.quality)
    if scheme is None or scheme == "none":
        raise ledger.refusal(
            f"column {columns.sheet.name(column)!r} holds quality codes, and 0 is good in some systems "
            f"and bad in others. Give --quality with one of {', '.join(_SCHEMES)}, or none."
        )
    ledger.assume(f"quality codes follow {scheme}", quality=scheme)
    return scheme
