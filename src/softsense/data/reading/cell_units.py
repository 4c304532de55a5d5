"""Units that are written in each row: after the number, as in ``1.5 bar``, or in a column of their own."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from softsense.data.reading import marks, words
from softsense.data.reading.labels import Labels, read_labels
from softsense.data.reading.report import Ledger
from softsense.data.reading.sheet import Cells, Sheet, as_text, is_text
from softsense.data.reading.signals import Signal
from softsense.data.units import conversion, is_known_unit
from softsense.errors import some

_SAMPLE_ROWS = 50
_NUMBER_AND_UNIT = r"^(?P<number>[-+<>=(\x{2212} ]*[\d.,' ]*\d\)?)\s*(?P<unit>[^\d\s.,)].*)$"
# Values in an unknown unit whose size differs by more than this are not the same unit spelt otherwise.
_OTHER_SCALE = 3


def with_units_lifted(sheet: Sheet) -> Sheet:
    """Leaves only the numbers in the cells. Their units stay beside them, since each tag may have its own."""
    columns, written = list(sheet.columns), {}
    for column, cells in enumerate(columns):
        if words.key(sheet.headings[column]) not in words.TIME + words.TAG and _has_units(cells):
            texts = as_text(cells)
            parts = pc.extract_regex(texts, _NUMBER_AND_UNIT)
            units = read_labels(pc.struct_field(parts, "unit"), exact=True)
            known = np.array([_is_unit(name) for name in units.names])
            numbers = pc.if_else(known[units.which], pc.struct_field(parts, "number"), texts)
            columns[column] = pa.chunked_array([numbers])
            written[column] = pc.if_else(known[units.which], pc.struct_field(parts, "unit"), None)
    return replace(sheet, columns=columns, cell_units=written)


def in_one_unit(signal: Signal, units: Labels, tag: str, ledger: Ledger) -> None:
    """Converts a tag's values to the unit of its first one, as far as the units are known."""
    valued = units.which[~np.isnan(signal.values)]
    numbers, firsts = np.unique(valued if len(valued) else units.which, return_index=True)
    used = [number for number in numbers[np.argsort(firsts)] if units.names[number]]
    if not used:
        return
    ledger.units[tag] = unit = units.names[used[0]]
    for number in used[1:]:
        other, rows = units.names[number], (units.which == number) & ~np.isnan(signal.values)
        if (convert := conversion(other, unit)) is not None:
            signal.values[rows] = convert(signal.values[rows])
            if convert != (1, 0):
                ledger.assume(f"{rows.sum()} values of {tag!r} were converted from {other} to {unit}")
            continue
        sizes = [np.nanmedian(np.abs(signal.values[units.which == n])) for n in (number, used[0])]
        apart = max(sizes) > _OTHER_SCALE * min(sizes)
        signal.strike(rows & apart, ledger.reasons.code(f"in {other}"))
        ledger.warn(
            f"{tag!r} comes in {some([unit, other])}, which cannot be converted. The {rows.sum()} values in "
            f"{other} were {'left out' if apart else 'kept as they are'}. Export it in one unit."
        )


def _is_unit(text: str) -> bool:
    return bool(text) and (words.is_unit(text) or is_known_unit(text)) and not marks.is_number(text)


def _has_units(cells: Cells) -> bool:
    if not is_text(cells):
        return False
    texts = as_text(cells[:_SAMPLE_ROWS]).drop_null()
    parts = pc.extract_regex(texts, _NUMBER_AND_UNIT).drop_null().to_pylist()
    # Batch 17A and grade 2N are not amperes and newtons.
    spaced = Counter(" " in text for text in texts.to_pylist())[True] > len(texts) / 2
    units = [part["unit"] for part in parts if _is_unit(part["unit"]) and (spaced or len(part["unit"]) > 1)]
    return 2 * len(units) > len(texts)
