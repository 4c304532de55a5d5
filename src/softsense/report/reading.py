"""What a reading found in the files, for a person and for a script."""

import math
import re
from dataclasses import asdict, dataclass
from typing import get_args

import pandas as pd

from softsense.data.cleaning.filled import find_filling
from softsense.data.cleaning.screening import Screening
from softsense.data.coding import Coding, is_switch
from softsense.data.reading import FileReport, Reading
from softsense.data.reading.report import ColumnRole, Role, unused_lines
from softsense.data.spans import format_span, ticks, usual_step
from softsense.errors import some
from softsense.report.summary import Summary, Table

MOST_TAGS_SHOWN, MOST_TAGS_NAMED = 60, 8


@dataclass(frozen=True)
class TagFacts:
    unit: str
    least: float
    greatest: float
    share_missing: float
    missing: dict[str, int]
    doubtful: dict[str, int]
    share_filled: float


def findings(reading: Reading, screening: Screening) -> Summary:
    table, report = reading.table, reading.report
    tags = {tag: _tag_facts(reading, screening, tag) for tag in table.columns}
    step = format_span(usual_step(table.index))
    first, last = table.index[0], table.index[-1]
    period = f"from {first} to {last}, usually {step} apart"
    worst = set(sorted(tags, key=lambda tag: -tags[tag].share_missing)[:MOST_TAGS_SHOWN])
    rows = [_tag_row(tag, facts) for tag, facts in tags.items() if tag in worst]
    title = "Tags" if len(rows) == len(tags) else f"The {len(rows)} tags with most missing (--json lists all)"
    parts: list[Table | str] = [
        *(line for file in report.files for line in file_lines(file)),
        *unused_lines(report.unused),
        *report.assumed,
        f"{len(table)} rows of {len(tags)} tags, "
        + (
            period
            if isinstance(table.index, pd.DatetimeIndex)
            else f"without times, numbered {first} to {last}"
        )
        + ".",
        Table(title, ["tag", "unit", "least", "greatest", "missing", "why", "doubtful"], rows),
        *(f"States of {tag!r}: {_states(coding)}." for tag, coding in reading.states.items()),
        *(f"{rows.sum()} rows: {reason}." for reason, rows in screening.set_aside.items() if rows.any()),
        *(f"Warning: {warning}" for warning in report.warnings),
    ]
    facts = {
        "files": [asdict(file) for file in report.files],
        **{"rows": len(table), "first": first, "last": last, "step": step},
        "tags": {tag: asdict(found) for tag, found in tags.items()},
        **{"states": reading.states, "unused": report.unused},
        "blanked_rows": {reason: rows.sum() for reason, rows in screening.set_aside.items()},
        "warnings": report.warnings,
    }
    return Summary(parts, facts)


def file_lines(file: FileReport) -> list[str]:
    aside = (
        f" + {file.rows_in - file.rows_kept} set aside ({_counts(file.set_aside)})" if file.set_aside else ""
    )
    count = f"{file.name}: {file.layout} layout, {file.rows_in} rows in = {file.rows_kept} kept{aside}."
    found = "; ".join(re.sub(r"(?<!\.)\.$", "", note) for note in file.assumed)
    return [count, *([f"  Found: {found}"] if found else []), *_role_lines(file.columns)]


def _role_lines(columns: tuple[ColumnRole, ...]) -> list[str]:
    """Only tags are too many to name each. Nothing else is ever left off."""
    lines = []
    for role in get_args(Role):
        own = [column for column in columns if column.role == role]
        by_note: dict[str, list[str]] = {}
        for column in own:
            by_note.setdefault(column.note, []).append(column.name)
        most = MOST_TAGS_NAMED if role in ("tag", "quality") else len(own)
        listed = [some(names, most) + (f" ({note})" if note else "") for note, names in by_note.items()]
        more = f"; and {len(listed) - most} more" if len(listed) > most else ""
        lines += [f"  {role.capitalize()}: {'; '.join(listed[:most])}{more}"] if own else []
    return lines


def _states(coding: Coding) -> str:
    if is_switch(coding):
        return ", ".join(f"{word!r} is {number}" for word, number in coding.items())
    return some(coding, MOST_TAGS_NAMED)


def _tag_facts(reading: Reading, screening: Screening, tag: str) -> TagFacts:
    present = reading.table[tag].dropna()
    if tag in reading.states:
        gaps = reading.report.missing.get(tag, {})
        return TagFacts("state", math.nan, math.nan, 1 - len(present) / len(reading.table), gaps, {}, 0.0)
    filling = find_filling(ticks(present.index[:20_000]), present.to_numpy()[:20_000])
    return TagFacts(
        unit=reading.units.get(tag, ""),
        least=present.min(),
        greatest=present.max(),
        share_missing=1 - len(present) / len(reading.table),
        missing=reading.report.missing.get(tag, {}),
        doubtful=screening.flagged.get(tag, {}),
        share_filled=1 - filling.real.mean() if filling else 0.0,
    )


def _tag_row(tag: str, facts: TagFacts) -> list[str]:
    ends = ["" if pd.isna(end) else f"{end:.5g}" for end in (facts.least, facts.greatest)]
    missing = f"{facts.share_missing:.1%}" if facts.share_missing else ""
    filled = f"{facts.share_filled:.0%} held or interpolated" if facts.share_filled else ""
    doubtful = ", ".join(filter(None, [_counts(facts.doubtful), filled]))
    return [tag, facts.unit, *ends, missing, _counts(facts.missing), doubtful]


def _counts(by_reason: dict[str, int], most: int = 4) -> str:
    ranked = sorted(by_reason, key=by_reason.__getitem__, reverse=True)
    rest = sum(by_reason[reason] for reason in ranked[most:])
    listed = ", ".join(f"{by_reason[reason]} {reason}" for reason in ranked[:most])
    return f"{listed}, {rest} other" if rest else listed
