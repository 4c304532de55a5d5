"""One table, written in the many forms in which plants export it."""

import csv
import gzip
import io
import zipfile
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import xlwt

UNITS = {"TI-101.PV": "°C", "FC_202": "m³/h", "Kühler Druck": "bar"}
DESCRIPTIONS = ["Temperature at the top", "Reflux flow to column", "Pressure in the cooler"]
STATES = ["", "I/O Timeout", "Bad Input", "1.#QNAN", "[-11059] No Good Data"]
GERMAN_MONTHS = ["Jan", "Feb", "Mär", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt", "Nov", "Dez"]

# How each style writes a time: as one cell, or as a date and a time of day.
TIME_STYLES = {
    "iso": lambda t: [f"{t:%Y-%m-%d %H:%M:%S}"],
    "iso-offset": lambda t: [f"{t + timedelta(hours=2):%Y-%m-%dT%H:%M:%S}+02:00"],
    "day-first": lambda t: [f"{t:%d.%m.%Y %H:%M}"],
    "month-first": lambda t: [f"{t.month}/{t.day}/{t:%Y %I:%M:%S %p}"],
    "month-name": lambda t: [f"{t:%d-%b-%y %H:%M:%S}"],
    "german": lambda t: [f"{t.day}. {GERMAN_MONTHS[t.month - 1]} {t:%Y %H:%M}"],
    "two-columns": lambda t: [f"{t:%d/%m/%Y}", f"{t:%H.%M.%S}"],
    "serial": lambda t: [(t - datetime(1899, 12, 30)) / timedelta(days=1)],
    "unix": lambda t: [(t - datetime(1970, 1, 1)) // timedelta(seconds=1)],
    "native": lambda t: [t],
}
DAY_FIRST = {"day-first": True, "two-columns": True, "month-first": False}
UTC_STYLES = {"iso-offset", "unix"}


@dataclass(frozen=True)
class Form:
    container: str = "csv"
    archive: str = ""
    encoding: str = "utf-8"
    newline: str = "\n"
    delimiter: str = ","
    decimal: str = "."
    thousands: str = ""
    layout: str = "wide"
    time_style: str = "iso"
    header_rows: int = 1
    title: bool = False
    footer: bool = False
    padded: bool = False
    newest_first: bool = False
    missing: str = ""
    split: str = ""
    # In place of Timestamp, Date, Time, Tag, Value and Quality.
    headings: tuple[str, ...] = ("Timestamp", "Date", "Time", "Tag", "Value", "Quality")

    def __str__(self):
        plain = vars(Form())
        return ", ".join(f"{name}={value!r}" for name, value in vars(self).items() if value != plain[name])


def random_word(random):
    """From no language's list, but in letters that every encoding here can hold."""
    syllables = (
        random.choice("bdgjkpqwxzß") + random.choice("aeiouyäéö") for _ in range(random.randint(3, 4))
    )
    return "".join(syllables).capitalize()


def with_random_headings(form, random):
    return replace(form, headings=tuple(random_word(random) for _ in form.headings))


def random_form(random):
    decimal = random.choice(".,")
    form = Form(
        container=random.choice(["csv"] * 5 + ["aligned", "xlsx", "xls", "parquet"]),
        archive=random.choice(["", "", "gz", "zip"]),
        encoding=random.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
        newline=random.choice(["\n", "\r\n"]),
        delimiter=random.choice(",;\t"),
        decimal=decimal,
        thousands=random.choice(["", "", " ", "'", "," if decimal == "." else "."]),
        layout=random.choice(["wide", "wide", "long", "time-per-tag"]),
        time_style=random.choice(list(TIME_STYLES)),
        header_rows=random.choice([1, 1, 2, 3]),
        title=random.random() < 0.3,
        footer=random.random() < 0.3,
        padded=random.random() < 0.2,
        newest_first=random.random() < 0.3,
        missing=random.choice(STATES),
        split=random.choice(["", "", "period", "tag"]),
    )
    return _possible(form)


def _possible(form):
    """Drop the choices that a container or layout has no room for."""
    if form.layout == "long":
        form = replace(form, header_rows=1)
    if form.container == "aligned":
        form = replace(form, delimiter=",", missing=form.missing or "Bad", padded=False)
    if form.container in ("csv", "aligned"):
        return replace(form, time_style="iso") if form.time_style == "native" else form
    form = replace(form, archive="", encoding="utf-8", newline="\n", delimiter=",", decimal=".", thousands="")
    if form.container == "parquet":
        return replace(form, header_rows=1, title=False, footer=False, padded=False, missing="")
    return form


def random_table(random, rows=24):
    start = datetime(2023, random.randint(1, 12), random.randint(1, 28), random.randrange(24))
    times = pd.date_range(start, periods=rows, freq=random.choice(["1min", "10min", "1h", "7h"]), unit="ns")
    columns = {
        tag: [round(random.gauss(level, level / 20), 2) for _ in times]
        for tag, level in zip(UNITS, (80, 12_500, -3), strict=True)
    }
    table = pd.DataFrame(columns, index=times.rename("time"))
    for column, row in enumerate(random.sample(range(rows), len(UNITS))):
        table.iloc[row, column] = np.nan
    return table


def write_export(table, form, folder):
    """Write the table, and return the paths of its files."""
    half = len(table) // 2
    parts = {
        "": [table],
        "period": [table.iloc[half:], table.iloc[:half]],
        "tag": [table.iloc[:, :2], table.iloc[:, 2:]],
    }[form.split]
    suffix = "txt" if form.container == "aligned" else form.container
    files = {f"export{number}.{suffix}": export_bytes(part, form) for number, part in enumerate(parts)}
    if form.archive == "gz":
        files = {f"{name}.gz": gzip.compress(content, mtime=0) for name, content in files.items()}
    elif form.archive == "zip":
        files = {"export.zip": _zipped(files)}
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return [folder / name for name in files]


def export_bytes(table, form):
    rows = _LAYOUTS[form.layout](table.iloc[::-1] if form.newest_first else table, form)
    if form.padded:
        rows = [[None, *row, None] for row in rows]
        rows.insert(len(rows) // 2, [None] * len(rows[0]))
    if form.title:
        rows = [["Historian export"], ["Area: Unit 4"], [], *rows]
    if form.footer:
        rows = [*rows, [], ["End of report"]]
    return _CONTAINERS[form.container](rows, form)


def _time_names(form):
    return list(form.headings[1:3] if form.time_style == "two-columns" else form.headings[:1])


def _stamp(time, form):
    return TIME_STYLES[form.time_style](time.to_pydatetime())


def _value(value, form):
    return value if isinstance(value, str) else (form.missing or None) if np.isnan(value) else float(value)


def _wide(table, form):
    names = _time_names(form)
    blanks = [None] * len(names)
    header = [[*names, *table]]
    if form.header_rows > 1:
        header.append([*blanks, *(UNITS.get(tag) for tag in table)])
    if form.header_rows > 2:
        header.insert(0, [*blanks, *(dict(zip(UNITS, DESCRIPTIONS, strict=True)).get(tag) for tag in table)])
    body = [[*_stamp(time, form), *(_value(v, form) for v in values)] for time, *values in table.itertuples()]
    return header + body


def _long(table, form):
    return [[form.headings[3], *_time_names(form), *form.headings[4:]]] + [
        [tag, *_stamp(time, form), *([0.0, "Bad"] if pd.isna(value) else [_value(value, form), "Good"])]
        for time, row in table.iterrows()
        for tag, value in row.items()
    ]


def _time_per_tag(table, form):
    blocks = [_wide(table[[tag]], form) for tag in table]
    return [[cell for block in row for cell in block] for row in zip(*blocks, strict=True)]


def _text(cell, form):
    if not isinstance(cell, float):
        return "" if cell is None else str(cell)
    is_serial_day = cell > 40_000
    digits = f"{cell:.8f}" if is_serial_day else f"{cell:,.2f}"
    return digits.translate({ord(","): form.thousands, ord("."): form.decimal})


def _delimited(rows, form):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=form.delimiter, lineterminator=form.newline)
    writer.writerows([_text(cell, form) for cell in row] for row in rows)
    return text.getvalue().encode(form.encoding)


def _aligned(rows, form):
    lines = ("".join(_text(cell, form).ljust(30) for cell in row).rstrip() + form.newline for row in rows)
    return "".join(lines).encode(form.encoding)


def _xlsx(rows, form):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


def _xls(rows, form):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet, dated = book.add_sheet("Data"), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm:ss")
    for down, row in enumerate(rows):
        for across, cell in enumerate(row):
            if cell is not None:
                sheet.write(down, across, cell, *([dated] if isinstance(cell, datetime) else []))
    book.save(content)
    return content.getvalue()


def _parquet(rows, form):
    names, *body = rows
    # Parquet wants distinct names.
    distinct = [
        f"{name}.{names[:at].count(name)}" if name in names[:at] else name for at, name in enumerate(names)
    ]
    table = pd.DataFrame(body, columns=distinct)
    return table.astype(dict.fromkeys(table.columns[table.dtypes == "object"], "str")).to_parquet(index=False)


def _zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in files.items():
            archive.writestr(zipfile.ZipInfo(name), member, zipfile.ZIP_DEFLATED)
    return content.getvalue()


_LAYOUTS = {"wide": _wide, "long": _long, "time-per-tag": _time_per_tag}
_CONTAINERS = {"csv": _delimited, "aligned": _aligned, "xlsx": _xlsx, "xls": _xls, "parquet": _parquet}
