"""Reading all that surrounds a stamp's clock digits: the date, AM or PM, and the offset."""

import re
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from softsense.data.stamps.clock import DAY, FIRST_YEAR, LAST_YEAR, MINUTE, NEVER
from softsense.data.stamps.words import FILLERS, MONTHS, VAGUE_ZONES, WEEKDAYS, ZONES, plain

CLOCK_MARK = "\x1f"  # stands where the clock digits were
AM, PM = 1, 2

_EPOCH = date(1970, 1, 1).toordinal()
_CENTURY_PIVOT = 69  # as in POSIX strptime
_HALVES = (
    (AM, re.compile(rf"(?<={CLOCK_MARK})\s*[af]\.?\s?m\b\.?|午前|上午|오전")),
    (PM, re.compile(rf"(?<={CLOCK_MARK})\s*[pe]\.?\s?m\b\.?|午後|下午|오후")),
)
_OFFSET = re.compile(
    rf"(?:(?<={CLOCK_MARK})\s*|\b(?:utc|gmt)\s*)([+-])(\d\d?)(?::?([0-5]\d))?(?![\d/.-])"
    r"(?:\s*(?:\[.*\]|\(.*\)|[a-z]{3,4}$))?"
)
_ASIAN_WEEKDAY = re.compile(r"\([月火水木金土日월화수목금토일]\)|[月火水木金土日]曜日|(?:星期|周).|.요일")
_ASIAN_DATE = re.compile(r"(\d{2,4})\s*[年년]\s*(\d\d?)\s*[月월]\s*(\d\d?)\s*[日일]")
_ALLOWED = re.compile(rf"[\w\s/.,:'\"(){CLOCK_MARK}-]*")
_TAG_PREFIX = re.compile(r"([a-z]+)[-_/]?\d")
_DECIMAL = re.compile(r"\d,\d\d?(?!\d)")
_LOST = re.compile("[\ufffd?]+")
_DAMAGED_WORD = re.compile("[A-Za-z]+[\ufffd?]+[A-Za-z]*|[\ufffd?]+[A-Za-z]{2,}")
_TOKEN = re.compile(r"[0-9]+|[^\W0-9_]+")


class Setting(NamedTuple):
    """Midnight under each date order, and how to place the clock digits after it."""

    day_first: int = NEVER
    month_first: int = NEVER
    year_first: int = NEVER
    half: int = 0
    offset: int = NEVER


def read_setting(text: str) -> Setting:
    text = plain(_with_months_mended(text)).replace("\u2212", "-")
    half, offset = 0, NEVER
    for meaning, pattern in _HALVES:
        text, found = pattern.subn("", text)
        half = meaning if found else half
    if written := _OFFSET.search(text):
        sign, hours, minutes = written.groups()
        if int(hours) > 14:
            return Setting()
        offset = (int(hours) * 60 + int(minutes or 0)) * (MINUTE if sign == "+" else -MINUTE)
        text = text.replace(written[0], " ")
    text = _ASIAN_DATE.sub(lambda ymd: f"{_year(ymd[1])}-{ymd[2]}-{ymd[3]} ", _ASIAN_WEEKDAY.sub(" ", text))
    if not _could_be_date(text):
        return Setting()
    tokens = _TOKEN.findall(text)
    if offset == NEVER:
        offset = next((ZONES[token] * MINUTE for token in tokens if token in ZONES), NEVER)
    fields = [token for token in tokens if _is_number(token) or token in MONTHS]
    if not all(token in fields or _is_ignorable(token) for token in tokens):
        return Setting()
    if len(fields) == 4 and fields[0] in WEEKDAYS:  # "mar" is both March and Tuesday
        del fields[0]
    return Setting(*_midnights(fields), half, offset)


def _with_months_mended(text: str) -> str:
    """An earlier save may have lost a month's accent, or read its two bytes as two letters."""
    with suppress(UnicodeError):
        text = text.encode("cp1252").decode()

    def mended(word: re.Match[str]) -> str:
        pattern = re.compile(_LOST.sub(".", word[0]).lower())
        months = {month: name for name, month in MONTHS.items() if pattern.fullmatch(name)}
        return next(iter(months.values())) if len(months) == 1 else word[0]

    return _DAMAGED_WORD.sub(mended, text)


def _could_be_date(text: str) -> bool:
    """Rule out the likes of FR-01-02-03 and 10,11,12, whose fields would pass."""
    prefix = _TAG_PREFIX.match(text)
    return (
        bool(_ALLOWED.fullmatch(text)) and not _DECIMAL.search(text) and (not prefix or prefix[1] in MONTHS)
    )


def _is_number(token: str) -> bool:
    return token.isascii() and token.isdigit()


def _is_ignorable(word: str) -> bool:
    return word in WEEKDAYS or word in FILLERS or word in ZONES or word in VAGUE_ZONES


def _midnights(fields: list[str]) -> tuple[int, int, int]:
    if len(fields) == 1 and len(fields[0]) == 8 and _is_number(fields[0]):
        fields = [fields[0][:4], fields[0][4:6], fields[0][6:]]
    if len(fields) != 3:
        return NEVER, NEVER, NEVER
    first, second, third = fields
    if first in MONTHS:
        only = _midnight(third, first, second)
    elif len(first) == 4 or int(first) > 31:
        only = _midnight(first, second, third)
    elif second in MONTHS:
        only = _midnight(third, second, first)
    else:
        return (
            _midnight(third, second, first),
            _midnight(third, first, second),
            _midnight(first, second, third),
        )
    return only, only, NEVER


def _year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (1900 if int(digits) >= _CENTURY_PIVOT else 2000)
    return int(digits) if len(digits) == 4 else 0


def _midnight(year: str, month: str, day: str) -> int:
    try:
        found = date(_year(year), MONTHS.get(month) or int(month), int(day))
    except (ValueError, OverflowError):
        return NEVER
    return (found.toordinal() - _EPOCH) * DAY if FIRST_YEAR <= found.year <= LAST_YEAR else NEVER
