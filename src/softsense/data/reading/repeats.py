"""Headers that come again further down, where exports were pasted one below another."""

import numpy as np

from softsense.arrays import Mask, Rows
from softsense.data.reading import words
from softsense.data.reading.report import Ledger
from softsense.data.reading.sheet import Sheet, as_text

_HEADER_DEPTH = 4


def repeated_headers(sheet: Sheet, time: int, values: list[int], untimed: Mask, ledger: Ledger) -> Rows:
    """The rows that repeat the header. One that changes it would put values under the wrong tags."""
    rows = np.flatnonzero(untimed)
    if not len(rows) or not sheet.headings[time]:
        return rows[:0]
    opening = rows[_repeat(sheet, time, rows)]
    if not len(opening):
        return opening
    # In a header of several rows, the tags need not stand in the same row as the time's heading.
    named = [column for column in values if sheet.headings[column]]
    naming = rows[np.all([np.ones(len(rows), bool), *(_repeat(sheet, n, rows) for n in named)], axis=0)]
    for row in opening:
        if not (np.abs(naming - row) < _HEADER_DEPTH).any():
            raise ledger.refusal(
                f"row {sheet.first_row + row} starts another table, with other headings. "
                "Save each table in a file of its own, and name all the files."
            )
    if len(named) == 1 and len(sheet.columns) == 2 and words.key(sheet.headings[named[0]]) in words.VALUE:
        ledger.warn(
            f"the header comes again in row {sheet.first_row + opening[0]}, and all was read as one tag. "
            "If another tag starts there, save each in its own file with its name as the heading."
        )
    return opening


def _repeat(sheet: Sheet, column: int, rows: Rows) -> Mask:
    """A heading may have had a group's title put before it."""
    heading = words.key(sheet.headings[column])
    keys = (words.key(text or "") for text in as_text(sheet.columns[column].take(rows)).to_pylist())
    return np.array(
        [bool(key) and key in (heading, words.key(sheet.headings[column].split()[-1])) for key in keys]
    )
