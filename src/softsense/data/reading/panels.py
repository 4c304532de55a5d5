"""Which columns of times are clocks, and which values follow each."""

import re
from dataclasses import dataclass, field

import numpy as np

from softsense.data.coding import switch_position
from softsense.data.reading import words
from softsense.data.reading.clock import Clock, rough_clocks
from softsense.data.reading.columns import Columns
from softsense.data.reading.labels import Key
from softsense.data.reading.time_columns import TimeColumn


@dataclass
class Panel:
    """Value columns with the time column that they share, if there is one, and the keys of their rows."""

    time: TimeColumn | None
    values: list[int]
    keys: list[Key] = field(default_factory=list)


def main_time(columns: Columns, times: list[TimeColumn]) -> TimeColumn:
    """Of several times for one row: the one used before, the sample time, or else the first that moves."""
    if len(times) == 1:
        return times[0]
    as_before = [t for t in times if columns.sheet.name(t.column) == columns.ledger.earlier.time_column]
    sampled = [time for time in times if columns.keys[time.column] in words.SAMPLE_TIME]
    counts = [len(set(columns.samples[time.column] or columns.numbers(time.column))) for time in times]
    moving = [time for time, count in zip(times, counts, strict=True) if count > 1 or max(counts) == 1]
    if columns.lab and not (as_before or sampled):
        # A sample is taken before anything else is done with it.
        clocks = dict(zip(moving, rough_clocks(moving, columns), strict=True))
        both = np.all([clock.valid for clock in clocks.values()], axis=0)
        moving.sort(key=lambda time: np.median(clocks[time].ticks[both]) if both.any() else 0)
    return (as_before or sampled or moving)[0]


def leave_out_other_times(columns: Columns, times: list[TimeColumn], panels: list[Panel]) -> None:
    used, name = [panel.time for panel in panels if panel.time], columns.sheet.name
    for time in (time for time in times if time not in used):
        for column in time.columns:
            columns.take(column, "unused", "another time of the row")
        if columns.content[time.column] == "stamps" and len(set(columns.samples[time.column])) > 1:
            remedy = "--result-time-column" if columns.lab else "--layout time-per-tag"
            columns.ledger.warn(
                f"times were taken from {name(used[0].column)!r}, and {name(time.column)!r} was not used. "
                f"To use it, give --time-column or {remedy}."
            )


def name_value_pairs(columns: Columns, times: list[TimeColumn]) -> list[Panel]:
    """Rows such as ``time, name, value, name, value``, whose headings repeat or are missing."""
    free = columns.free("numbers", "text")
    names, values = free[::2], free[1::2]
    if len(values) < 2 or len(names) != len(values) or len(times) not in (1, len(values)):
        return []
    if not (_alike(columns, names) and _alike(columns, values)) or any(
        columns.content[name] != "text" or value != name + 1 + (len(times) > 1 and value - name == 2)
        for name, value in zip(names, values, strict=True)
    ):
        return []
    if all(columns.content[value] == "text" for value in values):
        return []
    for name in names:
        if columns.mostly(
            name, lambda text: words.speaks_of_quality(text) or switch_position(text) is not None
        ):
            return []
    # States and units may be the same twice in a row, which names never are.
    if any(len(set(row)) < len(row) for row in zip(*(columns.samples[name] for name in names), strict=False)):
        return []
    clocks = times if len(times) > 1 else times * len(names)
    return [
        Panel(time, [value], [Key(name)]) for time, name, value in zip(clocks, names, values, strict=True)
    ]


def own_clocks(columns: Columns, times: list[TimeColumn], values: list[int]) -> list[Panel]:
    """Panels side by side. A time that only says more about the row, as of a maximum, is no clock."""
    asked = columns.ledger.options.layout
    panels = _beside(columns, times, values) if asked != "wide" and values else []
    if len(panels) < 2 or asked == "time-per-tag":
        return panels
    owners = [panel.time for panel in panels if panel.time]
    if _alike(columns, [time.column for time in owners], by_a_word=True):
        return panels
    first, *others = rough_clocks(owners, columns)
    later = dict(zip(owners[1:], others, strict=True))
    kept = [
        panel for panel in panels[1:] if panel.time and _could_time(columns, panel, later[panel.time], first)
    ]
    if len({len(panel.values) for panel in [panels[0], *kept]}) > 1:
        same_rows = [p for p in kept if p.time and not (later[p.time].valid & ~first.valid).any()]
        if columns.lab:
            kept = [panel for panel in kept if panel not in same_rows]
        elif doubtful := [p.time for p in same_rows if p.time and _shadows(later[p.time], first)]:
            raise columns.ledger.refusal(
                f"the times in {columns.sheet.name(doubtful[0].column)!r} may be those of the values beside "
                "them, or only say more about the row. Give --layout time-per-tag or --layout wide."
            )
    return _beside(columns, [owners[0], *(panel.time for panel in kept if panel.time)], values)


def _beside(columns: Columns, times: list[TimeColumn], values: list[int]) -> list[Panel]:
    """Each time column stands before its values, or each stands after them."""
    if len(times) < 2:
        return []
    starts = [time.column for time in times]
    before = np.maximum(np.searchsorted(starts, values) - 1, 0)
    after = np.minimum(np.searchsorted(starts, values), len(times) - 1)
    owners = after if values[0] < starts[0] and values[-1] < starts[-1] else before
    panels = [
        Panel(time, [value for value, owner in zip(values, owners, strict=True) if owner == number])
        for number, time in enumerate(times)
    ]
    return [panel for panel in panels if panel.values]


def _could_time(columns: Columns, panel: Panel, own: Clock, first: Clock) -> bool:
    untimed = np.flatnonzero(first.valid & ~own.valid)
    if 10 * np.count_nonzero(~columns.sheet.blank(panel.values, untimed)) > own.valid.sum():
        return False
    if 2 * len(np.unique(own.ticks[own.valid])) <= own.valid.sum():
        return False
    both = own.valid & first.valid
    if both.sum() < 3 or (own.valid & ~first.valid).any():
        return True
    # The time of a maximum lies anywhere in the step that ends at the row's own time.
    early, step = (first.ticks - own.ticks)[both], np.median(np.abs(np.diff(first.ticks[first.valid])))
    return not (early.min() >= 0 and early.max() <= step and np.ptp(early) > step / 5)


def _shadows(own: Clock, first: Clock) -> bool:
    """In just the same rows, and yet at other times."""
    return np.array_equal(own.valid, first.valid) and not np.array_equal(own.ticks, first.ticks)


def _alike(columns: Columns, some: list[int], by_a_word: bool = False) -> bool:
    """Whether headings are the same but for a number, or `by_a_word` end alike, as in ``FI1 Time``."""
    headings = [re.findall(r"[^\W\d_]+", columns.sheet.headings[column].casefold()) for column in some]
    return len({tuple(heading[-1:] if by_a_word else heading) for heading in headings}) == 1
