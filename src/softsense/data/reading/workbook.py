"""Excel workbooks, through calamine."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta

import numpy as np
import pyarrow as pa
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from softsense.data.reading import limits, marks
from softsense.data.reading.header import find_header
from softsense.data.reading.report import Ledger
from softsense.data.reading.sheet import Cells, Sheet
from softsense.data.tags import fold
from softsense.errors import InputError, some, suggest

_SAMPLE_ROWS = 400


def choose_worksheets(data: pa.Buffer, ledger: Ledger) -> list[str]:
    """The ones asked for, or else the one with the most numbers. The others are noted with a reason."""
    wanted = ledger.options.sheet
    with _opened(data, ledger) as book:
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets]
        visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        reasons = dict.fromkeys(names, "hidden")
        if wanted not in (None, "*"):
            chosen, reasons = [_named(str(wanted), names, ledger)], dict.fromkeys(names, "not --sheet")
        elif len(visible) == 1:
            chosen = visible
        else:
            counts = {name: _numbers_in(book.get_sheet_by_name(name)) for name in visible}
            reasons |= {name: "fewer numbers" if count else "no numbers" for name, count in counts.items()}
            reasons |= {name: "empty" for name, count in counts.items() if count is None}
            chosen = _most_numbers(
                {name: count for name, count in counts.items() if count is not None}, ledger
            )
    ledger.unused |= {f"{ledger.name}[{name}]": reasons[name] for name in names if name not in chosen}
    return chosen


def _numbers_in(sheet: CalamineSheet) -> int | None:
    """Judged by the first rows. None for an empty sheet."""
    if not sheet.height:
        return None
    rows = sheet.to_python(nrows=_SAMPLE_ROWS)
    count = sum(marks.is_number(_as_text(cell)) for row in rows for cell in row if cell != "")
    return count * sheet.height // len(rows)


def _most_numbers(counts: dict[str, int], ledger: Ledger) -> list[str]:
    if not counts:
        raise ledger.refusal("no visible worksheet holds anything. Check the file, or give --sheet.")
    if (ledger.options.sheet or ledger.earlier.sheet) == "*" or len(counts) == 1:
        return [name for name, count in counts.items() if count] or list(counts)
    chosen = ledger.earlier.sheet if ledger.earlier.sheet in counts else max(counts, key=counts.__getitem__)
    others = some(name for name in counts if name != chosen)
    ledger.warn(
        f"sheet {chosen!r} was read, and not {others}. Choose with --sheet NAME, or --sheet '*' for all."
    )
    return [str(chosen)]


def read_worksheet(data: pa.Buffer, name: str, ledger: Ledger) -> Sheet:
    with _opened(data, ledger) as book:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    ledger.assume(f"sheet {name!r}", sheet=name)
    first = rows[: _SAMPLE_ROWS + (ledger.options.skip_rows or 0)]
    header = find_header([[_as_text(cell) for cell in row] for row in first], ledger)
    body = rows[header.start :]
    if not body:
        raise ledger.refusal("there are no rows below the header. Check --skip-rows and --header-rows.")
    typed = [
        cell.strip() for row in body[:: max(1, len(body) // 2000)] for cell in row if isinstance(cell, str)
    ]
    decimal = marks.settle_decimal(typed, ledger)
    columns = [_column(cells, decimal) for cells in zip(*body, strict=True)]
    return Sheet(header.headings, header.units, columns, header.start + 1, decimal)


@contextmanager
def _opened(data: pa.Buffer, ledger: Ledger) -> Iterator[CalamineWorkbook]:
    try:
        _check_extent(data, ledger)
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            yield book
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine is not an Exception.
        raise ledger.refusal(
            f"the workbook cannot be read ({error}). Save it again, without a password, or as CSV."
        ) from error


def _check_extent(data: pa.Buffer, ledger: Ledger) -> None:
    """Calamine allocates the whole rectangle, so one far-off cell can cost gigabytes."""
    if data[:2].to_pybytes() != b"PK":
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            with archive.open(name) as part:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d+)"', part.read(4096))
            if corner:
                width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(corner[1])))
                limits.check(ledger.name, "cells in a sheet", width * int(corner[2]), limits.WORKSHEET_CELLS)


def _named(wanted: str, names: list[str], ledger: Ledger) -> str:
    for name in names:
        if fold(name) == fold(wanted):
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise ledger.refusal(f"--sheet {wanted!r} is not in the workbook. {suggest(wanted, names)}")


def _column(cells: Sequence[object], decimal: str) -> Cells:
    if all(isinstance(cell, int | float) or cell == "" for cell in cells):
        return np.array([np.nan if cell == "" else cell for cell in cells], np.float64)
    return pa.chunked_array([[_as_text(cell, decimal) for cell in cells]], pa.string())


def _as_text(cell: object, decimal: str = ".") -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    if isinstance(cell, datetime):
        # Stamps that were filled down by a formula drift off the second by a few milliseconds.
        whole = (cell + timedelta(milliseconds=5)).replace(microsecond=0)
        return (whole if abs(whole - cell) <= timedelta(milliseconds=5) else cell).isoformat(" ")
    if isinstance(cell, date):
        return datetime.combine(cell, time()).isoformat(" ")
    return str(cell).strip()
