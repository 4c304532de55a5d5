"""Telling from a few cells whether a column holds stamps."""

import re
from collections.abc import Callable, Sequence

import pyarrow as pa

from softsense.data.stamps.cells import read_times_of_day, tidy
from softsense.data.stamps.clock import Clock
from softsense.data.stamps.text import read_text

_SAMPLE = 64
_NUMBER = re.compile(r"[+-]?\d*[.,]?\d*([eE][+-]?\d+)?|[+-]?\d{1,3}([.,' ]\d{3})+([.,]\d+)?")
_DAY_ZERO = r"(1899-12-3[01]|1900-01-01)[ T]"  # the date that a spreadsheet gives to a time of day
_STAMP = re.compile(rf"(?!{_DAY_ZERO})(?=(\D*\d){{3}}).{{6,}}")
_TIME_OF_DAY = re.compile(
    rf"({_DAY_ZERO}|午前|午後|上午|下午|오전|오후)? ?"
    r"\d\d?((:\d\d?){1,2}|(\.\d\d){1,2}|h\d\d|[時时시].*|(?= ?[ap]))"
    r"([.,:]\d{1,3}|(?<=:\d\d)[.,]\d+)?"
    r" ?([ap]\.? ?m\.?|uhr)? ?(z|utc|[+-]\d\d:?\d\d)?|\d{4} ?(z|utc|gmt|hrs?)",
    re.IGNORECASE,
)


def looks_like_stamps(texts: Sequence[str]) -> bool:
    """Whether most cells that are not blank name a day, in either date order.

    Args:
        texts: A column's cells. At most 64 are looked at, evenly spaced. Plain numbers do not count as days.

    Example:
        >>> from softsense.data.stamps import looks_like_stamps
        >>> looks_like_stamps(["2024-03-01 08:00", "", "13/03/2024"]), looks_like_stamps(["45352.5"])
        (True, False)
    """
    return _mostly(texts, _STAMP, read_text)


def looks_like_times_of_day(texts: Sequence[str]) -> bool:
    """Whether most cells that are not blank name a time and no day.

    10.03.17 is both a date and a time, so only its place beside a date column can tell.

    Args:
        texts: A column's cells. At most 64 are looked at, evenly spaced.

    Example:
        >>> from softsense.data.stamps import looks_like_times_of_day
        >>> looks_like_times_of_day(["08:00", "2:30 PM"]), looks_like_times_of_day(["2024-03-01 08:00"])
        (True, False)
    """
    return _mostly(texts, _TIME_OF_DAY, read_times_of_day)


def _mostly(texts: Sequence[str], shape: re.Pattern[str], read: Callable[[pa.Array], Clock]) -> bool:
    filled = [text.strip() for text in texts if text and not text.isspace()]
    sample = filled[:: len(filled) // _SAMPLE + 1]
    # Most columns hold numbers or names, and are ruled out here without a parse.
    candidates = [text for text in sample if not _NUMBER.fullmatch(text) and shape.fullmatch(text)]
    if 2 * len(candidates) <= len(sample):
        return False
    return 2 * int(read(tidy(pa.array(candidates), "The sample")).is_read.sum()) > len(sample)
