"""Lab reports that give a sample's time and point only in its first row."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from softsense.arrays import Mask
from softsense.data.reading import words
from softsense.data.reading.columns import Columns
from softsense.data.reading.keys import could_be_key, holds_units
from softsense.data.reading.labels import read_labels
from softsense.data.reading.sheet import as_arrow, as_text, is_text
from softsense.data.reading.time_columns import TimeColumn

# Fewer blanks than this are omissions, and not a habit.
_LEAST_SHARE = 0.2


def fill_dittos(columns: Columns, time: TimeColumn) -> None:
    """A blank takes the cell above it, where the row is plainly another test of the same sample."""
    sheet, everything = columns.sheet, np.arange(len(columns.sheet))
    valued = ~sheet.blank(columns.free("numbers"), everything)
    names = [n for n in columns.free("text") if could_be_key(columns, n) and not holds_units(columns, n)]
    blanks = {column: sheet.blank([column], everything) & valued for column in names}
    undated = sheet.blank(time.columns, everything) & valued
    samples = np.cumsum(~undated)
    tests = (read_labels(sheet.columns[column]).which for column in names if not blanks[column].any())
    if _is_habit(undated, valued) and any(
        len(set(zip(samples, own, strict=True))) == len(own) for own in tests
    ):
        for column in time.columns:
            _fill(columns, column, undated)
    stamps = read_labels(sheet.columns[time.column]).which
    if time.time_of_day is not None:
        stamps = stamps * len(sheet) + read_labels(sheet.columns[time.time_of_day]).which
    opens = np.append(True, stamps[1:] != stamps[:-1])
    for column, blank in blanks.items():
        if (
            _is_habit(blank, valued)
            and not (blank & opens).any()
            and columns.keys[column] not in words.REMARK
        ):
            _fill(columns, column, blank)


def _is_habit(blank: Mask, valued: Mask) -> bool:
    return bool(blank.sum() >= max(_LEAST_SHARE * valued.sum(), 1) and not blank[0])


def _fill(columns: Columns, column: int, rows: Mask) -> None:
    cells = columns.sheet.columns[column]
    own = as_text(cells) if is_text(cells) else as_arrow(cells)
    filled = pc.if_else(rows, pc.fill_null_forward(own), own)
    numeric = isinstance(cells, np.ndarray)
    columns.sheet.columns[column] = (
        np.array(filled.to_numpy(False)) if numeric else pa.chunked_array([filled])
    )
    columns.ledger.assume(f"a blank under {columns.sheet.name(column)!r} repeats the cell above it")
