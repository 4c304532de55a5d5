"""Laying out the workbook's sheets."""

import gc
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.formatting.rule import CellIsRule
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.workbook.defined_name import DefinedName

from softsense.errors import InputError
from softsense.export import wording
from softsense.export.form import LinearForm
from softsense.export.workbook import tables
from softsense.export.workbook.grid import FIRST_ROW, Grid
from softsense.export.workbook.model import grid_of
from softsense.export.workbook.tables import Formula

MOST_FORMULAS = 3_000_000
TIME_FORMAT = "yyyy-mm-dd hh:mm:ss"
PASTE, READ, WORKING = "FFE699", "C6E0B4", "D9D9D9"
STATUS_COLOURS = {"bad": "F4B6B6", "warmup": "DDEBF7", "degraded": "FFE699", "outside": "F8CBAD"}
BOLD, WARNING = Font("Calibri", 11, bold=True), Font("Calibri", 11, bold=True, color="C00000")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def write_workbook(form: LinearForm, path: Path, rows: int) -> None:
    grid = grid_of(form, rows)
    width = sum(map(len, grid.sheets.values()))
    if width * rows > MOST_FORMULAS:
        raise InputError(
            f"The workbook would hold {width * rows:,} formulas, too many to work with. "
            f"Give --rows {MOST_FORMULAS // width} or fewer, or use --format python."
        )
    book = Workbook()
    book.remove(book.active)
    _add_instructions(book, form, rows)
    time = "Time" if form.timed else "Row"
    # Excel reserves the name History.
    history = _sheet(book, "Inputs", PASTE, [[time, *(source.tag for source in form.inputs)]])
    times = [history.column_dimensions["A"]]
    if form.feedback:
        lab = _sheet(book, "Lab", PASTE, [[f"{time} sampled", form.target, f"{time} known (optional)"]])
        times += [lab.column_dimensions[letter] for letter in "AC"]
    times += _add_estimates(book, grid, rows)["A"][FIRST_ROW - 1 :]
    for cells in times if form.timed else ():
        cells.number_format = TIME_FORMAT
    _sheet(book, "Coefficients", READ, tables.coefficients(form))
    if form.grades:
        _sheet(book, "Grades", READ, tables.by_grade(form, form.grades))
    _add_settings(book, form)
    _sheet(book, tables.tags_sheet(form), READ, tables.limits(form))
    for name in grid.sheets:
        if name != "Estimates":
            _add_formulas(book, name, WORKING, grid, rows)
    book.calculation.fullCalcOnLoad = True
    _save(book, path)


def _save(book: Any, path: Path) -> None:
    """openpyxl writes each sheet to a temporary file first, and leaves it and the archive open if that fails.

    Each would print a traceback when it is collected, so they are collected here, unheard.
    """
    try:
        book.save(path)
        return
    except OSError as error:
        report, sys.unraisablehook = sys.unraisablehook, lambda _: None
        failure = OSError(error.errno, error.strerror)
    gc.collect()
    sys.unraisablehook = report
    raise failure


def _sheet(book: Any, name: str, colour: str, rows: Iterable[list[Any]]) -> Any:
    sheet = book.create_sheet(name)
    sheet.sheet_properties.tabColor, sheet.freeze_panes = colour, "A2"
    sheet.page_setup.orientation, sheet.row_dimensions[1].height = "landscape", 32
    for row, values in enumerate(rows, 1):
        for column, value in enumerate(values, 1):
            cell = sheet.cell(row, column)
            if isinstance(value, str) and not isinstance(value, Formula):
                cell.value = _NOT_IN_XML.sub(" ", value)
                # The prefix keeps it text even after a user edits the cell.
                cell.data_type, cell.quotePrefix = "s", True
            else:
                cell.value = value
    for cell in sheet[1]:
        cell.font, cell.fill = BOLD, PatternFill("solid", fgColor=colour)
        cell.alignment = Alignment(wrap_text=True, vertical="center", horizontal="center")
        sheet.column_dimensions[get_column_letter(cell.column)].width = 22
    return sheet


def _add_formulas(book: Any, name: str, colour: str, grid: Grid, rows: int) -> Any:
    columns = grid.sheets[name]
    sheet = _sheet(book, name, colour, [[c.heading for c in columns], [c.start for c in columns]])
    for formulas in grid.formulas(name, rows):
        sheet.append(formulas)
    return sheet


def _add_estimates(book: Any, grid: Grid, rows: int) -> Any:
    sheet = _add_formulas(book, "Estimates", READ, grid, rows)
    sheet["A2"] = '=IF(Instructions!A3="Ready.","",Instructions!A3)'
    sheet["A2"].font, sheet.freeze_panes = WARNING, "A3"
    for (cell,) in sheet.iter_rows(min_row=FIRST_ROW, min_col=3, max_col=3):
        cell.alignment = Alignment(horizontal="center")
    for status, colour in STATUS_COLOURS.items():
        rule = CellIsRule("equal", [f'"{status}"'], fill=PatternFill("solid", bgColor=colour))
        sheet.conditional_formatting.add(f"C{FIRST_ROW}:C{sheet.max_row}", rule)
    return sheet


def _add_settings(book: Any, form: LinearForm) -> None:
    settings = tables.settings(form)
    sheet = _sheet(book, "Settings", READ, [["Name", "Value", "Meaning"], *settings])
    sheet.column_dimensions["C"].width = 75
    for row, (name, *_) in enumerate(settings, 2):
        book.defined_names[name] = DefinedName(name, attr_text=f"Settings!$B${row}")


def _add_instructions(book: Any, form: LinearForm, rows: int) -> None:
    times = "times" if form.timed else "row numbers"
    lab = (
        "Paste lab results into Lab, in any order. Without a result time, a result counts as known after the "
        f"Lab_delay in Settings. {wording.ONE_RESULT_A_ROW}"
    )
    steps = [
        f"Paste up to {rows:,} rows into Inputs as values, oldest first, with {times} in column A and the "
        "tags in the order of the headings. A blank, text or an error is a missing value. A row that is not "
        "one period after the last starts the warm-up again, and one that is out of order is bad.",
        *([lab] if form.feedback else []),
        "Read Estimates. If it stays empty, enable editing so that the formulas are calculated.",
    ]
    lines = [
        wording.introduction(form),
        "The state of your data:",
        _data_check(form, rows),
        *(f"{at}. {step}" for at, step in enumerate(steps, 1)),
        *wording.states(form),
        *(wording.equation(form) if form.plain else []),
        wording.statuses(form),
        "The green sheets after Estimates hold the numbers that the formulas read. The grey sheets hold the "
        "working, with the starting state on row 2; Terms has each term's part of every estimate.",
        wording.left_out(form),
    ]
    sheet = _sheet(book, "Instructions", READ, ([line] for line in lines))
    sheet.column_dimensions["A"].width, sheet.sheet_view.showGridLines = 100, False
    for (cell,), line in zip(sheet.iter_rows(), lines, strict=True):
        cell.alignment = Alignment(wrap_text=True, vertical="center")
        height = 1 if isinstance(line, Formula) else 1 + len(line) // 95
        sheet.row_dimensions[cell.row].height = 10 + 15 * height
    sheet["A3"].font = BOLD


def _data_check(form: LinearForm, rows: int) -> Formula:
    listed = tables.tags_sheet(form)
    problems = {
        "NOT(Headings_match)": f"The headings of Inputs are not the tags in {listed}, in that order.",
        "COUNTA(Inputs!$A:$A)<2": "The Inputs sheet is empty.",
        "COUNT(Inputs!$A:$A)<COUNTA(Inputs!$A:$A)-1": "Some times in Inputs are text. Convert them.",
        f"COUNT(Inputs!$A:$A)>{rows}": f"Only {rows} rows of Inputs are used. Export with more --rows.",
    }
    letters = [get_column_letter(at) for at, source in enumerate(form.inputs, 2) if source.tag in form.states]
    if columns := ",".join(f"Inputs!${letter}:${letter}" for letter in letters):
        worded = f"COUNT({columns})<COUNTA({columns})-{len(letters)}"
        problems[worded] = (
            "Some states in Inputs are text, and so missing. Replace them by the numbers below."
        )
    if form.feedback:
        unused = "COUNT(Queue!$A:$A)<COUNTA(Lab!$B:$B)-1"
        problems[unused] = f"Some lab results are not used: they hold text, or are beyond the first {rows}."
    formula = '"Ready."'
    for condition, message in reversed(problems.items()):
        formula = f'IF({condition},"{message}",{formula})'
    return Formula(f"={formula}")
