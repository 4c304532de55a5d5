"""Telling title lines, header rows and data apart, on the first rows of a file."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
from itertools import accumulate, groupby, pairwise
from typing import TypeAlias

from softsense.data.reading import words
from softsense.data.reading.marks import is_number
from softsense.data.reading.report import Ledger
from softsense.data.stamps import looks_like_stamps
from softsense.data.write import from_text

Row: TypeAlias = list[str]

_MOST_HEADER_ROWS = 12
_RULE = re.compile(r"[-=_+ ]{3,}")


class Kind(Enum):
    BLANK = auto()
    NUMBER = auto()
    STAMP = auto()
    TEXT = auto()


@dataclass(frozen=True)
class Header:
    """`start` is the position of the first row of data."""

    start: int
    headings: list[str]
    units: list[str]


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    if not cell:
        return Kind.BLANK
    if is_number(cell):
        return Kind.NUMBER
    dated = len(re.findall(r"\d+", cell)) > 1 and looks_like_stamps([cell])
    return Kind.STAMP if dated else Kind.TEXT


def find_header(rows: list[Row], ledger: Ledger) -> Header:
    """Rows hold trimmed cells, and may differ in length."""
    skipped, count = ledger.options.skip_rows, ledger.options.header_rows
    top = skipped or 0
    width = max(map(len, rows[top:]), default=0) or 1
    even = [row + [""] * (width - len(row)) for row in rows]
    filled = [number for number in range(top, len(even)) if any(even[number])]
    table = filled[_preamble([even[number] for number in filled]) :]
    body = _Body([even[number] for number in table])
    start = (
        top + count
        if skipped is not None and count is not None
        else body.start(even, min(table, default=top))
    )
    if start is None or start >= len(rows):
        raise ledger.refusal(
            "no rows of numbers were found. Check it, or give --delimiter, --skip-rows and --header-rows."
        )
    above = [number for number in range(top, start) if not all(map(_is_filler, even[number]))]
    if count is None:
        # Lines that start with # describe the header below them, if there is one.
        plain = [number for number in above if not even[number][0].startswith("#")]
        chosen = (
            above if skipped is not None else body.header_rows(even, plain) or body.header_rows(even, above)
        )
    elif len(above) < count:
        chosen, start = list(range(top, top + count)), top + count
    else:
        chosen = above[len(above) - count :]
    if titles := len(above) - len(chosen):
        ledger.assume(f"title lines: {titles}")
    ledger.assume(f"header rows: {len(chosen)}" if chosen else "no header: the columns are c1, c2, ...")
    if not chosen:
        return Header(start, [""] * width, [""] * width)
    headings, units = body.headings([even[number] for number in chosen])
    _check_reach(max(len(rows[number]) for number in chosen), body, headings, ledger)
    # Empty rows under the header belong to the data, where they are counted.
    while start - 1 > chosen[-1] and not any(even[start - 1]):
        start -= 1
    return Header(start, [from_text(words.printable(heading)) for heading in headings], units)


def reach(row: Row) -> int:
    """The length of a row without the blank cells at its end."""
    return max((column + 1 for column, cell in enumerate(row) if cell), default=0)


def _preamble(rows: list[Row]) -> int:
    """How many rows, of settings or of a small table of another shape, stand above the last header row."""
    leads = [kind_of(next(cell for cell in row if cell)) is not Kind.TEXT for row in rows]
    runs = [(data, len(list(run))) for data, run in groupby(leads)]
    longest = max(range(len(runs)), key=lambda n: runs[n][0] * runs[n][1], default=0)
    above = sum(size for _, size in runs[:longest])
    if not above or runs[longest][1] < 3 or sum(leads[above:]) < 0.8 * (len(rows) - above):
        return 0
    heading, shape = rows[above - 1], list(map(kind_of, rows[above]))
    others = [row for row, data in zip(rows[:above], leads, strict=False) if data]
    if (
        any(kind_of(cell) is Kind.NUMBER or words.is_fault(cell) for cell in heading)
        or heading in rows[: above - 1]
    ):
        return 0
    small = len(others) <= min(_MOST_HEADER_ROWS, runs[longest][1] / 2) and 2 * reach(heading) >= reach(
        rows[above]
    )
    return above - 1 if small and all(list(map(kind_of, row)) != shape for row in others) else 0


def _is_filler(cell: str) -> bool:
    return not cell or bool(_RULE.fullmatch(cell))


def _check_reach(cells: int, body: "_Body", headings: list[str], ledger: Ledger) -> None:
    """A header that stops short of the data would put names on the wrong columns."""
    needed = max(body.usually_filled, default=-1) + 1
    if cells >= needed or len(body.stamps) > 1:
        return
    if cells + 1 == needed and body.stamps == [0] and words.key(headings[0]) not in words.TIME:
        headings[:] = ["", *headings[:-1]]
        ledger.assume("the time column has no heading")
        return
    raise ledger.refusal(
        f"the header has {cells} cells, but the rows have {needed}. If commas mark both decimals and "
        "columns, export it with semicolons. Otherwise give --delimiter, or --skip-rows and --header-rows."
    )


class _Body:
    """What the columns hold, judged by the later rows, which are surely data."""

    def __init__(self, rows: list[Row]) -> None:
        later = rows[len(rows) // 2 :]
        columns = list(zip(*later[:: max(1, len(later) // 20)], *rows[1:30], strict=True))
        self.stamps: list[int] = []
        self.numbers: list[int] = []
        for column, cells in enumerate(columns):
            kinds = [kind_of(cell) for cell in cells]
            if kinds.count(Kind.STAMP) > kinds.count(Kind.NUMBER):
                self.stamps.append(column)
            elif Kind.NUMBER in kinds:
                self.numbers.append(column)
        self.usually_filled = [
            column
            for column, cells in enumerate(zip(*later, strict=True))
            if 2 * sum(map(bool, cells)) > len(cells)
        ]
        # A date in a title line does not make a time column.
        if not set(self.stamps) & set(self.usually_filled):
            self.stamps = []

    def start(self, rows: list[Row], top: int) -> int | None:
        sure = next((number for number in range(top, len(rows)) if self._surely_data(rows, number)), None)
        if sure is None:
            return next((number for number in range(top, len(rows)) if self._stamped(rows[number])), None)
        start = sure
        for number in range(sure - 1, top - 1, -1):
            if self._maybe_data(rows[number], headed=any(map(self._names_columns, rows[top:number][-3:]))):
                start = number
            elif any(rows[number]):
                break
        return start

    def header_rows(self, rows: list[Row], above: list[int]) -> list[int]:
        chosen: list[int] = []
        for number in reversed(above[-_MOST_HEADER_ROWS:]):
            named = any(self._names_columns(rows[row]) and not _is_units(rows[row][1:]) for row in chosen)
            lone = len(self.usually_filled) > 1 and not any(rows[number][1:])
            width = max([*(reach(rows[row]) for row in chosen), *(n + 1 for n in self.numbers)], default=0)
            if (chosen and lone) or (named and (not any(rows[number + 1]) or reach(rows[number]) > width)):
                break
            if not lone:
                chosen.insert(0, number)
        return chosen if any(self._names_columns(rows[number]) for number in chosen) else []

    def headings(self, rows: list[Row]) -> tuple[list[str], list[str]]:
        names = self._under_titles(rows) or self._names(rows)
        others = [row for row in rows if row is not names]
        units = next((row for row in others if words.key(row[0]) in words.UNIT), None)
        units = units or next((row for row in reversed(others) if _is_units(self._over_numbers(row))), None)
        others = [row for row in others if row is not units]
        headings = [self._heading(column, names, others) for column in range(len(names))]
        given = [unit[1:-1] if re.fullmatch(r"\[.*\]|\(.*\)", unit) else unit for unit in units or []]
        found = [words.unit_in(heading) for heading in headings]
        return headings, [unit or inner for unit, inner in zip(given or found, found, strict=True)]

    def _names(self, rows: list[Row]) -> Row:
        """Below a channel's name a logger gives its port, address and type, which look like tags."""
        typed = [row for row in rows if all(map(words.is_data_type, self._over_numbers(row)))]
        rows = [row for row in rows if row not in typed] or rows
        if typed:
            worded = [row for row in rows if not all(map(is_number, self._over_numbers(row)))] or rows
            return max(worded, key=lambda row: (*self._merit_as_names(row)[:8], self._merit_as_names(row)[9]))
        return max(reversed(rows), key=self._merit_as_names)

    def _under_titles(self, rows: list[Row]) -> Row | None:
        """Names that recur under merged titles, such as each sample point's tests, joined to the titles."""
        for below, (upper, lower) in enumerate(pairwise(rows), start=2):
            tests = [column for column in self.numbers if words.key(upper[column]) not in words.TIME]
            titles, names = [upper[column] for column in tests], [lower[column] for column in tests]
            merged = any(titles[:1]) and not all(titles) and all(names) and len(set(names)) < len(names)
            # Tests such as S and N look like units, but the real units then follow.
            units = _is_units(names) and not any(_is_units(self._over_numbers(row)) for row in rows[below:])
            if merged and not units and words.ROLES.isdisjoint(map(words.key, names)):
                spread = dict(zip(tests, accumulate(titles, _or_last), strict=True))
                return [
                    f"{spread[column]} {name}" if column in spread else name or upper[column]
                    for column, name in enumerate(lower)
                ]
        return None

    def _heading(self, column: int, names: Row, others: list[Row]) -> str:
        name = names[column]
        labels = [row[column] for row in others if row[column]]
        if column in self.stamps or (column == 0 and words.key(name) in ("", *words.TAG)):
            timed = [label for label in [name, *labels] if words.key(label) in words.TIME]
            return timed[0] if timed else name
        generic = not name or words.key(name) in words.VALUE
        if generic and len(self.stamps) > 1 and column - 1 in self.stamps:
            # The tag's name stands once over its pair of columns.
            pair = [row[beside] for row in [*others, names] for beside in (column, column - 1)]
            own = (
                label for label in pair if kind_of(label) is Kind.TEXT and words.key(label) not in words.ROLES
            )
            return next(own, name)
        return name or next(reversed(labels), "")

    def _merit_as_names(self, row: Row) -> tuple[float, ...]:
        cells = self._over_numbers(row)
        filled = [cell for cell in cells if cell]
        share = 1 / max(len(cells), 1)
        label = words.key(row[0])
        return (
            label not in (*words.UNIT, *words.DESCRIPTION, *words.SUMMARY),
            self._names_columns(row),
            sum(words.key(cell) in words.ROLES for cell in set(row)) > 2,
            not all(map(words.is_unit, filled)),
            not any(kind_of(cell) is Kind.STAMP for cell in row),
            round(2 * share * len(set(filled))),
            label in words.TAG,
            not _is_units(cells),
            share * sum(bool(re.fullmatch(r"(?=.*[A-Za-z])\S*[\d_.]\S*", cell)) for cell in filled),
            share * sum(" " not in cell for cell in filled),
            label in words.TIME,
        )

    def _over_numbers(self, row: Row) -> Row:
        return [row[column] for column in self.numbers if column or len(self.numbers) == 1] or row

    def _names_columns(self, row: Row) -> bool:
        return 2 * sum(bool(row[column]) for column in self.usually_filled) >= len(self.usually_filled) - (
            not row[0]
        ) or (len(self.stamps) > 1 and all(row[column] for column in self.stamps))

    def _stamped(self, row: Row) -> bool:
        return any(kind_of(row[column]) is Kind.STAMP for column in self.stamps)

    def _count(self, row: Row, kind: Kind) -> int:
        return sum(kind_of(row[column]) is kind for column in self.numbers)

    def _surely_data(self, rows: list[Row], number: int) -> bool:
        row = rows[number]
        if self.stamps:
            return self._stamped(row) and self._count(row, Kind.NUMBER) > 0
        if words.key(row[0]) in words.TIME or _numbers_the_columns(row, rows[number + 1 : number + 2]):
            return False
        return self._count(row, Kind.NUMBER) > self._count(row, Kind.TEXT) and self._names_columns(row)

    def _maybe_data(self, row: Row, headed: bool) -> bool:
        """Early rows often hold only faults or blanks, or have a damaged stamp."""
        if self._stamped(row):
            return headed or kind_of(row[0]) is Kind.STAMP or self._names_columns(row)
        if not headed or words.key(row[0]) in words.ROLES:
            return False
        return self._count(row, Kind.NUMBER) > 0 or all(map(words.is_fault, self._over_numbers(row)))


def _or_last(last: str, title: str) -> str:
    return title or last


def _is_units(cells: Row) -> bool:
    filled = [cell for cell in cells if cell]
    units = sum(words.is_unit(cell) or "/" in cell for cell in filled)
    return not all(map(is_number, filled)) and 2 * units >= len(filled)


def _numbers_the_columns(row: Row, following: list[Row]) -> bool:
    """A header such as 0, 1, 2 or y, 1, 2, 3 over rows of fractions."""
    counts = any(row[1:] == [str(first + n) for n in range(len(row) - 1)] for first in (0, 1))
    fractions = any(re.search(r"\d[.,]\d", cell) for below in following for cell in below)
    return len(row) > 2 and counts and fractions and not re.search(r"\d[.,]\d", row[0])
