"""What the words and codes of a quality column say of each row."""

import shlex
from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from softsense.arrays import Mask
from softsense.data.reading import words
from softsense.data.reading.columns import Columns
from softsense.data.reading.options import Scheme
from softsense.data.reading.sheet import as_arrow
from softsense.data.reading.signals import Codes
from softsense.data.tags import fold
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
    "profibus": lambda code: _grade(code & 0xFF >= 128, 64 <= code & 0xFF < 128),
    "pi": lambda code: _grade(code == 0),
    "phd": lambda code: _grade(code == 100, 0 < code < 100),
}
SCHEME_BY_HEADING: dict[str, Scheme] = {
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
    "realvalue": "profibus",
    "svalue": "pi",
    "substituted": "pi",
}
_YES_OR_NO = dict.fromkeys(["true", "yes", "1"], True) | dict.fromkeys(["false", "no", "0"], False)


def condemned(column: int, columns: Columns, rows: Mask) -> Codes:
    """Each row's reason to be struck out, or 0. Only `rows` count: markers and footers hold anything."""
    ledger = columns.ledger
    if (ledger.options.quality or ledger.earlier.quality) == "none" and not any(bad_words(columns, column)):
        ledger.found["quality"] = "none"
        columns.take(column, "unused", "--quality none")
        return np.zeros(len(rows), np.uint16)
    distinct = as_arrow(columns.sheet.columns[column]).dictionary_encode(null_encoding="encode")
    which = distinct.indices.to_numpy()
    labels = [_label(cell) for cell in distinct.dictionary.to_pylist()]
    grades = _grades([labels[n] for n in np.flatnonzero(np.bincount(which[rows]))], column, columns)
    reasons = np.zeros(len(labels), np.uint16)
    for number, label in enumerate(labels):
        if grades.get(label) is Grade.BAD:
            named = _code(label) is None and words.key(label) not in ("bad", "false", "")
            reasons[number] = ledger.reasons.code(label[:60] if named else "bad quality")
        elif grades.get(label) is Grade.UNCERTAIN and ledger.options.uncertain != "keep":
            reasons[number] = ledger.reasons.code("uncertain quality")
            ledger.warn("values of uncertain quality count as missing. To use them, give --uncertain keep.")
    return np.asarray(reasons[which])


def bad_words(columns: Columns, column: int) -> tuple[set[str], set[str]]:
    """What --bad-quality names for this column, and what it names for any."""
    named: dict[str, set[str]] = {}
    for rule in columns.ledger.options.bad_quality:
        heading, _, listed = rule.rpartition("=")
        named.setdefault(fold(heading), set()).update(map(fold, [listed, *listed.split(",")]))
    return named.get(fold(columns.sheet.name(column)), set()), named.get("", set())


def holds_opc_codes(columns: Columns, column: int) -> bool:
    """Under a heading that says nothing: 192 in most rows, and OPC's other codes in the rest."""
    if columns.keys[column].endswith(words.QUALITY) or not columns.whole(column):
        return False
    codes = columns.numbers(column)
    known = all(code % 4 == 0 and (0 <= code < 96 or code in (192, 216)) for code in codes)
    return known and len(codes) > codes.count(192) > len(codes) / 2


def _label(cell: object) -> str:
    return "" if cell is None else str(cell).strip().removesuffix(".0")


def _grades(labels: list[str], column: int, columns: Columns) -> dict[str, Grade]:
    ledger, name = columns.ledger, columns.sheet.name(column)
    named, bare = bad_words(columns, column)
    bad = {label for label in labels if fold(label) in named | bare}
    told = bool(named or bad) or (bool(bare) and not _scheme(column, columns))
    on_product = columns.lab or any(words.ON_SPEC_WORD.match(words.key(label)) for label in labels)
    grades = {
        label: Grade.BAD if label in bad else _grade_of(label, column, columns, on_product)
        for label in labels
    }
    unknown = [label for label, grade in grades.items() if grade is None]
    remedy = (
        f"Name each bad one, as in --bad-quality {shlex.quote(f'{name}={unknown[-1]}')}" if unknown else ""
    )
    if unknown and (told or len(labels) == 1):
        ledger.assume(f"values with {name!r} of {some(unknown)} are taken as good")
    elif any(_code(label) is not None for label in unknown):
        raise ledger.refusal(
            f"column {name!r} holds quality codes ({some(unknown)}), and 0 is good in some systems and "
            f"bad in others. Give --quality with one of {', '.join(_SCHEMES)}, or none. Or: {remedy}."
        )
    elif unknown and columns.lab:
        ledger.warn(
            f"it is not known what {some(unknown, 8)} under {name!r} says of a result, so those were "
            f"kept. {remedy}."
        )
    elif unknown and Grade.GOOD not in grades.values():
        raise ledger.refusal(
            f"column {name!r} holds {some(unknown)}, and none is known to mean good. "
            f"{remedy}, or give --quality none to ignore it."
        )
    elif unknown:
        # Sites translate and extend a historian's states, so one that is not known to be good is bad.
        ledger.assume(f"values with {name!r} of {some(unknown)} are taken as bad")
        return {label: grade or Grade.BAD for label, grade in grades.items()}
    return {label: grade or Grade.GOOD for label, grade in grades.items()}


def _grade_of(label: str, column: int, columns: Columns, on_product: bool) -> Grade | None:
    heading, word = columns.keys[column], words.key(label)
    answer = _YES_OR_NO.get(label.lower())
    if answer is not None and heading.endswith("questionable"):
        return _grade(not answer, uncertain=True)
    if answer is not None and (heading.endswith("good") or label.lower() in ("true", "false")):
        return _grade(answer)
    if on_product and (words.ON_SPEC_WORD.match(word) or words.OFF_SPEC_WORD.match(word)):
        columns.ledger.assume(
            f"{columns.sheet.name(column)!r} speaks of the product, so off-spec results are kept"
        )
        return Grade.GOOD
    if words.WITHDRAWN_WORD.match(word):
        return Grade.BAD
    if heading in words.STATE and not words.is_fault(label):
        return Grade.GOOD
    if (code := _code(label)) is not None:
        if not (scheme := _scheme(column, columns)):
            return None
        columns.ledger.assume(f"quality codes follow {scheme}", quality=scheme)
        return _SCHEMES[scheme](code)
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


def _scheme(column: int, columns: Columns) -> str | None:
    ledger, heading = columns.ledger, columns.keys[column]
    recognised = [scheme for ending, scheme in SCHEME_BY_HEADING.items() if heading.endswith(ending)]
    recognised += [scheme for key, scheme in _SCHEME_BY_COMPANY.items() if key in columns.keys]
    if heading == "status" and {"name", "ts"} <= set(columns.keys):
        recognised.append("ip21")
    if not recognised and not ledger.options.quality and holds_opc_codes(columns, column):
        recognised.append("opc-da")
        ledger.warn(
            f"column {columns.sheet.name(column)!r} is mostly 192, and was taken for OPC's quality codes. "
            "If it is not, give --quality none."
        )
    scheme = ledger.options.quality or next(iter(recognised), ledger.earlier.quality)
    return None if scheme == "none" else scheme
