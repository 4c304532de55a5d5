"""Sheets of formulas that repeat on every row, written with names in place of cell addresses."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from openpyxl.utils import get_column_letter

# Under the headings comes a row with the state before any data.
FIRST_ROW = 3
_REFERENCE = re.compile(r"\[(\w+)( before| above| so far| column)?\]")


@dataclass(frozen=True)
class Column:
    heading: str
    formula: str
    start: float | str | None


class Grid:
    """In a formula, ``[key]`` is that column's cell on the same row and ``[key before]`` the one over it.

    ``[key above]`` is all the cells over it, ``[key so far]`` those and its own, and ``[key column]`` the
    whole column. Recurrences look only above, so that no reference is circular.
    """

    def __init__(self) -> None:
        self.sheets: dict[str, list[Column]] = {}
        self._places: dict[str, tuple[str, str]] = {}

    def add(self, sheet: str, key: str, heading: str, formula: str, start: float | str | None = None) -> None:
        columns = self.sheets.setdefault(sheet, [])
        columns.append(Column(heading, formula, start))
        self._places[key] = sheet, get_column_letter(len(columns))

    def span(self, first: str, last: str) -> str:
        """The cells of a row from one column to another, for use on any sheet."""
        (sheet, left), (_, right) = self._places[first], self._places[last]
        return f"{sheet}!{left}{{row}}:{right}{{row}}"

    def formulas(self, sheet: str, rows: int) -> Iterator[list[str]]:
        def address(reference: re.Match[str]) -> str:
            home, letter = self._places[reference[1]]
            cells = {
                None: f"{letter}{{row}}",
                " before": f"{letter}{{before}}",
                " above": f"{letter}$1:{letter}{{before}}",
                " so far": f"{letter}$1:{letter}{{row}}",
                " column": f"${letter}:${letter}",
            }[reference[2]]
            return cells if home == sheet else f"{home}!{cells}"

        patterns = ["=" + _REFERENCE.sub(address, column.formula) for column in self.sheets[sheet]]
        for row in range(FIRST_ROW, FIRST_ROW + rows):
            yield [pattern.format(row=row, before=row - 1) for pattern in patterns]


def pasted(sheet: str, column: int) -> str:
    """The user's cell for this row. Unlike a plain reference, this survives cut or deleted rows."""
    letter = get_column_letter(column)
    return f"INDEX({sheet}!${letter}:${letter},ROW()-{FIRST_ROW - 2})"
