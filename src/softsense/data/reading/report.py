"""What a reading hands back, and the ledgers in which it is gathered."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import pandas as pd

from softsense.data.coding import Coding
from softsense.data.reading.options import ReadOptions
from softsense.data.reading.signals import Reasons
from softsense.errors import InputError, some

Role: TypeAlias = Literal["time", "tag", "key", "value", "unit", "quality", "state", "unused"]


@dataclass(frozen=True)
class ColumnRole:
    """What a column was taken for. The `note` says why, and always does if it is unused."""

    name: str
    role: Role
    note: str = ""


@dataclass(frozen=True)
class FileReport:
    r"""What became of one file's rows below the header.

    Attributes:
        name: The file, as messages name it.
        layout: How its tags and times are arranged: "wide", "long" or "time-per-tag".
        assumed: Each guess that was made about it.
        rows_in: How many rows it has: `rows_kept` plus all that were set aside.
        rows_kept: How many were used.
        set_aside: How many were not, by reason.
        columns: Each column's `name` and `role`: time, tag, key, value, unit, quality, state or unused. Its
            `note` gives the reason.

    Example:
        >>> from pathlib import Path
        >>> from softsense.data import read_history
        >>> rows = ["time,flow", "2024-03-01 08:00,1", ",2", "2024-03-01 08:02,3"]
        >>> _ = Path("history.csv").write_text("\n".join([*rows, ""]))
        >>> file = read_history("history.csv").report.files[0]
        >>> file.rows_in, file.rows_kept, file.set_aside
        (3, 2, {'no time stamp': 1})
    """

    name: str
    layout: str
    assumed: tuple[str, ...]
    rows_in: int
    rows_kept: int
    set_aside: dict[str, int]
    columns: tuple[ColumnRole, ...] = ()


@dataclass(frozen=True)
class Report:
    r"""What a reading assumed, and what it left out.

    Attributes:
        files: A `FileReport` for each file.
        missing: Each tag's gaps, counted by reason.
        warnings: Sentences on what the user should check.
        assumed: The guesses that concern no single file.
        lost: For each lab test or sampled tag, the results that were written but not kept, by reason.
        unused: The files and sheets that were not read, each with the reason.

    Example:
        >>> from pathlib import Path
        >>> from softsense.data import read_history
        >>> _ = Path("history.csv").write_text("time,flow\n2024-03-01 08:00,1\n2024-03-01 08:01,Bad\n")
        >>> read_history("history.csv").report.missing
        {'flow': {'Bad': 1}}
    """

    files: tuple[FileReport, ...]
    missing: dict[str, dict[str, int]]
    warnings: tuple[str, ...]
    assumed: tuple[str, ...] = ()
    lost: dict[str, dict[str, int]] = field(default_factory=dict)
    unused: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Reading:
    r"""What `read_history` and `read_lab` return.

    Attributes:
        table: Floats, with a column for each tag, indexed by `time`. From `read_lab` it is empty.
        results: Lab results in order of sample time: `tag`, the times `sampled` and `known`, `value`, and
            `limit`, which is "<" or ">" for a value given as a limit.
        units: The unit of each tag for which a file gives one.
        settled: The options given, plus those found. Pass it as `earlier` to read later files alike.
        report: What was assumed and set aside.
        run_tag: The column that numbers the runs, if the files were stacked as separate runs.
        states: For each tag of text states, the number that stands for each word in the table.

    Example:
        >>> from pathlib import Path
        >>> from softsense.data import read_history
        >>> _ = Path("history.csv").write_text("time;flow\n2024-03-01 08:00;1,5\n2024-03-01 08:01;2,5\n")
        >>> reading = read_history("history.csv")
        >>> reading.table.shape, reading.settled.decimal
        ((2, 1), ',')
    """

    table: pd.DataFrame
    results: pd.DataFrame
    units: dict[str, str]
    settled: ReadOptions
    report: Report
    run_tag: str | None = None
    states: dict[str, Coding] = field(default_factory=dict)


@dataclass(eq=False)
class Ledger:
    """The options in force for one file, or for the joining of several, and what was found under them."""

    name: str
    options: ReadOptions
    earlier: ReadOptions
    reasons: Reasons
    layout: str = ""
    rows_in: int = 0
    set_aside: Counter[str] = field(default_factory=Counter)
    found: dict[str, object] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    malformed: dict[str, str] = field(default_factory=dict)  # an example for each tag
    columns: list[ColumnRole] = field(default_factory=list)
    lost: dict[str, Counter[str]] = field(default_factory=dict)  # each tag's results in rows set aside
    unused: dict[str, str] = field(default_factory=dict)
    states: dict[str, Coding] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def assume(self, note: str, **found: object) -> None:
        self.assumed.append(note)
        self.found.update(found)

    def warn(self, sentence: str) -> None:
        self.warnings.append(self._named(sentence))

    def refusal(self, sentence: str) -> InputError:
        return InputError(self._named(sentence))

    def put_aside(self, reason: str, rows: int) -> None:
        if rows:
            self.set_aside[reason] += int(rows)

    def report(self) -> FileReport:
        kept = self.rows_in - self.set_aside.total()
        assumed = tuple(dict.fromkeys(self.assumed))
        columns = tuple(self.columns)
        return FileReport(self.name, self.layout, assumed, self.rows_in, kept, dict(self.set_aside), columns)

    def _named(self, sentence: str) -> str:
        return f"{self.name}: {sentence}" if self.name else sentence[0].upper() + sentence[1:]


def summarise(
    files: list[Ledger], whole: Ledger, missing: dict[str, dict[str, int]]
) -> tuple[dict[str, str], ReadOptions, Report]:
    """The units, the settled options and the report. Where files differ, the first one speaks."""
    units = {tag: unit for ledger in reversed(files) for tag, unit in ledger.units.items() if tag in missing}
    found = {name: value for ledger in [*reversed(files), whole] for name, value in ledger.found.items()}
    unset = {name: value for name, value in found.items() if getattr(whole.options, name) in (None, ())}
    warnings = dict.fromkeys(sentence for ledger in [*files, whole] for sentence in ledger.warnings)
    reports = tuple(ledger.report() for ledger in files)
    lost = {tag: dict(+reasons) for tag, reasons in whole.lost.items()}
    report = Report(reports, missing, tuple(warnings), tuple(whole.assumed), lost, whole.unused)
    # An earlier reading's new names still hold for the files after these.
    unset["rename"] = tuple(dict.fromkeys([*whole.earlier.rename, *whole.options.rename]))
    return units, whole.options.model_copy(update=unset), report


def unused_lines(unused: dict[str, str]) -> list[str]:
    """A sentence for each reason why files or sheets were not read."""
    reasons = dict.fromkeys(unused.values())
    return [f"Not read ({why}): {some(name for name in unused if unused[name] == why)}." for why in reasons]
