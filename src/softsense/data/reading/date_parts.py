"""Stamps that are numbers: spread over columns of year, month and so on, or run together in one."""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from softsense.data.reading import words
from softsense.data.reading.report import ColumnRole, Ledger
from softsense.data.reading.sheet import Cells, Sheet, as_text, is_text, sample
from softsense.data.stamps import looks_like_stamps
from softsense.data.stamps.cells import joined

_PARTS = (
    ("year", "yyyy", "jahr", "annee", "ano", "anno"),
    ("month", "monat", "mois", "mes", "mese"),
    ("day", "tag", "jour", "dia", "giorno"),
    words.HOUR,
    ("minute", "min", "minuto"),
    ("second", "sec", "sekunde", "seconde", "segundo"),
)
_RUN_TOGETHER = (
    r"^(19[7-9]\d|20[0-7]\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([01]\d|2[0-4])?([0-5]\d)?([0-5]\d)?$"
)
_PART_RANGES = ((1970, 2079), (1, 12), (1, 31), (0, 24), (0, 59), (0, 59))
_PARTINGS = (
    (r"^(\d{4})(\d\d)(\d\d)(\d*)$", r"\1-\2-\3 \4"),
    (r" (\d\d)$", r" \1:00"),
    (r" (\d\d)(\d\d)$", r" \1:\2"),
    (r" (\d\d)(\d\d)(\d\d)$", r" \1:\2:\3"),
)


def with_parts_joined(sheet: Sheet, ledger: Ledger) -> Sheet:
    """One column of stamps in place of the parts, unless the sheet has another clock."""
    sheet = _with_halves_joined(sheet, ledger)
    keys = [words.key(heading) for heading in sheet.headings]
    found = (next((n for n, key in enumerate(keys) if key in names), -1) for names in _PARTS)
    parts = list(takewhile(lambda column: column >= 0, found))
    parts = parts if len(parts) >= 3 else _counting_like_a_calendar(sheet)
    rest = [column for column in range(len(keys)) if column not in parts]
    if len(parts) < 3 or ledger.options.time_column or any(_is_clock(sheet, column) for column in rest):
        return _with_digits_parted(sheet, ledger)
    texts = [as_text(sheet.columns[column]).cast(pa.string()) for column in parts]
    year, month, day, hour, minute, second = [*texts, "0", "0", "0"][:6]
    join = pc.binary_join_element_wise
    stamps = join(join(year, month, day, "-"), join(hour, minute, second, ":"), " ")
    ledger.assume(f"times put together from {', '.join(sheet.name(column) for column in parts)}")
    ledger.columns += [ColumnRole(sheet.name(column), "time", "part of 'Date'") for column in parts]
    return replace(
        sheet,
        headings=["Date", *(sheet.headings[column] for column in rest)],
        units=["", *(sheet.units[column] for column in rest)],
        columns=[pa.chunked_array([stamps]), *(sheet.columns[column] for column in rest)],
    )


def _counting_like_a_calendar(sheet: Sheet) -> list[int]:
    """Under any headings: a year, a month and a day side by side, and as many more as the rows need."""
    numeric = [
        cells[:2000] if isinstance(cells, np.ndarray) else np.full(1, np.nan) for cells in sheet.columns
    ]
    start = next(
        (n for n, cells in enumerate(numeric[:10]) if _PART_RANGES[0][0] <= cells[0] <= _PART_RANGES[0][1]),
        None,
    )
    parts: list[int] = []
    stamps = np.zeros(min(len(sheet), 2000))
    for column, (low, high) in zip(
        range(start, len(numeric)) if start is not None else (), _PART_RANGES, strict=False
    ):
        cells = numeric[column]
        settled = len(parts) >= 3 and len(np.unique(stamps)) == len(stamps)
        if settled or not ((cells >= low) & (cells <= high) & (cells % 1 == 0)).all():
            break
        parts, stamps = [*parts, column], stamps * 100 + cells
    steps = np.diff(stamps)
    return parts if steps.any() and ((steps >= 0).all() or (steps <= 0).all()) else []


def _with_halves_joined(sheet: Sheet, ledger: Ledger) -> Sheet:
    """AM and PM in a column of their own, after the times."""
    for column, cells in enumerate(sheet.columns):
        first = as_text(cells[:50]).drop_null().to_pylist() if column and is_text(cells) else []
        if (
            first
            and {words.key(text) for text in first} <= {"am", "pm"}
            and is_text(sheet.columns[column - 1])
        ):
            times = as_text(sheet.columns[column - 1])
            if ":" in (times[0].as_py() or ""):
                ledger.columns.append(ColumnRole(sheet.name(column), "time", "AM or PM"))
                whole = pa.chunked_array([joined(times, as_text(cells).fill_null(""))])
                headings, units = (own[:column] + own[column + 1 :] for own in (sheet.headings, sheet.units))
                columns = [*sheet.columns[: column - 1], whole, *sheet.columns[column + 1 :]]
                return replace(sheet, headings=headings, units=units, columns=columns)
    return sheet


def _with_digits_parted(sheet: Sheet, ledger: Ledger) -> Sheet:
    """2025031422 is a date and an hour under any heading. As Unix time, few such numbers would be dates."""
    column = next((n for n, cells in enumerate(sheet.columns) if _runs_together(cells)), None)
    if column is None or ledger.options.time_format:
        return sheet
    # Beside real stamps it is a batch's number.
    rivals = (_holds_dates(sheet, other) for other in range(len(sheet.columns)) if other != column)
    asked = ledger.options.time_column
    if asked not in (sheet.name(column), str(column + 1)) and (asked or any(rivals)):
        return sheet
    stamps = as_text(sheet.columns[column])
    for digits, parted in _PARTINGS:
        stamps = pc.replace_substring_regex(stamps, digits, parted)
    ledger.assume(f"the digits in {sheet.name(column)!r} run from the year down")
    columns = list(sheet.columns)
    columns[column] = pa.chunked_array([stamps])
    return replace(sheet, columns=columns)


def _holds_dates(sheet: Sheet, column: int) -> bool:
    texts = sample(sheet.columns[column])
    numeric = words.key(sheet.headings[column]) in words.TIME and any(
        re.match(r"\d{9}|\d{5}[.,]", t) for t in texts
    )
    return numeric or looks_like_stamps(texts)


def _runs_together(cells: Cells) -> bool:
    if isinstance(cells, np.ndarray) and not cells[0] > 1e7:
        return False
    texts = [text.removesuffix(".0") for text in sample(cells)]
    dates = [text for text in texts if re.match(_RUN_TOGETHER, text)]
    return len(dates) >= 0.95 * len(texts) and len(set(dates)) > 1 and len(set(map(len, dates))) == 1


def _is_clock(sheet: Sheet, column: int) -> bool:
    return words.key(sheet.headings[column]) in words.TIME or looks_like_stamps(sample(sheet.columns[column]))
