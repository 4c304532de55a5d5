"""Each export, used as its instructions say. Every runner gives a table with estimate and status."""

import io
import math
import subprocess
import sys

import openpyxl
import pandas as pd

from softsense.export.python import python_source
from softsense.export.st.block import function_block
from softsense.export.workbook.book import write_workbook
from softsense.models.sensor.protocol import STATUSES
from support.exported.st_interpreter import Block


def clean_python(*arguments):
    """Without site packages, so that any dependency would fail."""
    return subprocess.run([sys.executable, "-I", "-S", *arguments], capture_output=True, text=True)


def run_python(case, folder):
    script, history, lab = (folder / name for name in ("sensor.py", "history.csv", "lab.csv"))
    script.write_text(python_source(case.form), encoding="utf-8")
    case.history.to_csv(history, index_label="time")
    results = [(case.time(sampled), value, case.time(known)) for sampled, value, known in case.labs]
    pd.DataFrame(results * 2, columns=["sampled", "value", "known"]).to_csv(lab, index=False)
    done = clean_python(script, history, "--lab", lab)
    assert done.returncode == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout))


def run_block(case, single=False):
    form = case.form
    block = Block(function_block(form, single))
    wires = [name for name in block.inputs if name.startswith("IN")]
    waiting, answers = sorted(case.labs, key=lambda lab: (lab[2], lab[0])), []
    for row, values in enumerate(case.coded().to_numpy()):
        inputs = {}
        for wire, value in zip(wires, values, strict=True):
            # A missing value comes as a NaN on some rows, and as a likely number of bad quality on others.
            flagged = math.isnan(value) and row % 2 == 0
            inputs |= {wire: 50.0 if flagged else value, f"OK{wire[2:]}": not flagged}
        if waiting and waiting[0][2] <= row and waiting[0][0] < row:
            sampled, value, _ = waiting.pop(0)
            inputs |= {"LabValue": value, "LabAge": row - sampled, "LabCount": block["LabCount"] + 1}
        block(**inputs)
        estimate = float(block["Estimate"]) if block["Valid"] else math.nan
        answers.append((estimate, STATUSES[block["Status"]], block["LabsRejected"] if form.feedback else 0))
    return pd.DataFrame(answers, columns=["estimate", "status", "labs_rejected"])


def filled_workbook(case, path, rows=None, change=None):
    form = case.form
    write_workbook(form, path, rows or len(case.history) + 3)
    book = openpyxl.load_workbook(path)
    for time, *values in case.coded().itertuples():
        book["Inputs"].append([time, *("I/O Timeout" if math.isnan(value) else value for value in values)])
    for sampled, value, known in case.labs * 2:
        usual = known - sampled == form.feedback.delay and not case.jitters
        book["Lab"].append([case.time(sampled), value, None if usual else case.time(known)])
    if change:
        change(book)
    book.save(path)
    return path


def read_estimates(path):
    table = pd.read_excel(path, "Estimates", skiprows=[1], engine="calamine")
    return table.rename(columns=lambda name: name.lower().replace(" ", "_")).dropna(subset="status")
