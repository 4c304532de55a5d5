"""Which of point and comma is the decimal mark."""

import re
from collections.abc import Iterable
from typing import Literal, TypeAlias

from softsense.data.reading.report import Ledger

Mark: TypeAlias = Literal[".", ","]

OTHER: dict[Mark, Mark] = {".": ",", ",": "."}
SPACES = " '\u00a0\u202f\u2019"
EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
# <0.1, ND<0.1, < 0.1 mg/l, <LOD (0.1)
LIMIT = re.compile(
    r"[^\d<>≤≥]{0,15}(?P<sign>[<>≤≥])=? ?(?:[A-Za-z]{2,4} ?\(?)?"
    r"(?P<number>[-+]?[.,]?\d(?:[\d.,' ]*\d)?(?:[eE][-+]?\d+)?)[^\d]{0,15}"
)
NEGATIVE = re.compile(r"\(([\d.,' ]*\d)\)|([\d.,' ]*\d)-")

# The minus sign, and the full-width forms that East Asian keyboards type.
_AS_ASCII = {0x2212: ord("-")} | {code + 0xFEE0: code for code in range(0x21, 0x7F)}


def plain(decimal: str) -> str:
    """The pattern of a number without thousands marks. 24E01 is a batch, as no program writes 240 so."""
    fractions = rf"[0-9]+[{decimal}][0-9]*|[{decimal}][0-9]+|[0-9]"
    return rf"[+-]?(?:(?:{fractions}){EXPONENT}|[0-9]+(?:(?:e[+-]?|E[+-])[0-9]+)?)"


def grouped(decimal: str, thousands: str) -> str:
    return rf"[+-]?[1-9][0-9]{{0,2}}(?:[{thousands}][0-9]{{3}})+(?:[{decimal}][0-9]*)?"


_READS_WITH = {
    mark: re.compile(f"{plain(mark)}|{grouped(mark, other + SPACES)}") for mark, other in OTHER.items()
}


def is_number(text: str) -> bool:
    text = bare(text)
    return any(pattern.fullmatch(text) for pattern in _READS_WITH.values())


def bare(text: str) -> str:
    """Without a limit's sign and words, and with an accountant's brackets or trailing minus as a sign."""
    text = narrow(text)
    if limit := LIMIT.fullmatch(text):
        return limit["number"]
    text = text.lstrip("= ").rstrip("% ")
    return f"-{negative[1] or negative[2]}" if (negative := NEGATIVE.fullmatch(text)) else text


def narrow(text: str) -> str:
    return text if text.isascii() else text.translate(_AS_ASCII)


def evident_decimal(texts: Iterable[str], ledger: Ledger) -> Mark | None:
    """The mark that was given, or that most of the telling cells show. ``1,234`` tells nothing."""
    if ledger.options.decimal:
        return ledger.options.decimal
    for mark, other in OTHER.items():
        if ledger.options.thousands == other:
            return mark
    lead = 0
    for text in map(bare, texts):
        lead += bool(_READS_WITH["."].fullmatch(text)) - bool(_READS_WITH[","].fullmatch(text))
    return None if lead == 0 else "." if lead > 0 else ","


def settle_decimal(texts: list[str], ledger: Ledger) -> Mark:
    if mark := evident_decimal(texts, ledger):
        return mark
    doubtful = [text for text in texts if ("," in text or "." in text) and is_number(text)]
    if not doubtful:
        return "."
    semicolons = ledger.found.get("delimiter") == ";"
    with_comma = next((text for text in doubtful if "," in text), None)
    if ledger.earlier.decimal and (with_comma or semicolons):
        return ledger.earlier.decimal
    if with_comma and not semicolons:
        raise ledger.refusal(
            f"the comma in {with_comma!r} could mark decimals or thousands. "
            "Give --decimal , or --thousands , to say which."
        )
    if semicolons and not with_comma:
        ledger.warn(f"the point in {doubtful[0]!r} was read as a decimal mark. If not, give --thousands .")
    return "," if with_comma else "."
