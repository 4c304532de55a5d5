"""Telling, from the past alone, that a reading is out of range, frozen or a spike."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from softsense.arrays import Floats, Ints, Mask
from softsense.data.cleaning.rules import Cleaning
from softsense.data.cleaning.survey import stretches
from softsense.data.spans import Span, in_ticks, length, parse_span
from softsense.jit import jit
from softsense.settings import Strict

REASONS = ("good", "missing", "out of range", "frozen", "spike")
GOOD, MISSING, OUT_OF_RANGE, FROZEN, SPIKE = range(len(REASONS))

LONGEST_SPIKE_ROWS = 3
FEWEST_FROZEN_ROWS = 12
RESTLESS_FROZEN_ROWS = 3  # for a tag that almost never repeats a value
FROZEN_BEYOND_USUAL = 8
FEWEST_CHANGES = 30

# Columns of a tag's limits, and of its memory.
_LOW, _HIGH, _FROZEN_ROWS, _FROZEN_TICKS, _REST_LOW, _REST_HIGH, _SPIKE_LOW, _SPIKE_HIGH, _JUMP = range(9)
_LAST, _STILL_ROWS, _STILL_TICKS, _ACCEPTED, _SUSPECT_ROWS = range(5)


class Guard(Strict):
    """One tag's limits; None is no limit.

    A value is frozen once it has stood for `frozen_rows`, unless it is one where the tag `rests`, as a shut
    valve does. A spike is a jump of more than `jump` to beyond `spike_low` or `spike_high`; one that lasts
    is a real change.
    """

    low: float | None = None
    high: float | None = None
    frozen_rows: int | None = None
    rests: tuple[float, ...] = ()
    spike_low: float | None = None
    spike_high: float | None = None
    jump: float | None = None


def learn_guard(
    values: Floats, usual: Mask, rules: Cleaning, limits: tuple[float, float] | None, step: Span
) -> Guard:
    """From the `usual` rows. But a valve that shuts only in the others is still shut, and not frozen."""
    low, high = limits or (-math.inf, math.inf)
    sound = np.isfinite(values) & (values >= low) & (values <= high)
    values, everywhere = values[sound & usual], values[sound]
    found: dict[str, object] = {
        name: end for name, end in (("low", low), ("high", high)) if math.isfinite(end)
    }
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    stands = np.diff(starts, append=len(values))
    if rules.frozen not in ("auto", "off"):
        found["frozen_rows"] = max(in_ticks(parse_span(rules.frozen), step) // length(step), 1)
    elif rules.frozen == "auto" and len(starts) >= FEWEST_CHANGES:
        common = int(np.quantile(stands, 0.95, method="lower"))
        found["frozen_rows"] = rows = max(FEWEST_FROZEN_ROWS, FROZEN_BEYOND_USUAL * common)
        if (stands > 1).sum() <= 1 + len(stands) / 1000:
            found["frozen_rows"] = rows = RESTLESS_FROZEN_ROWS
        ends = {values.min(), values.max(), everywhere.min(), everywhere.max()}
        rests = {end for end in ends if _rests_at(end, everywhere, rows)}
        found["rests"] = sorted({min(rests), max(rests)}) if rests else []
    if rules.spike and len(starts) >= FEWEST_CHANGES:
        usual_low, usual_high = np.quantile(values[:: max(len(values) // 50_000, 1)], [0.025, 0.975])
        if jump := rules.spike * (usual_high - usual_low):
            found |= {"spike_low": usual_low - jump, "spike_high": usual_high + jump, "jump": jump}
    return Guard.model_validate(found)


def _rests_at(end: float, values: Floats, frozen_rows: int) -> bool:
    return sum(rows.stop - rows.start > frozen_rows / 2 for rows in stretches(values == end)) >= 2


def pack_guards(guards: Sequence[Guard], step: Span) -> Floats:
    """A row of limits for each guard. None becomes NaN, with which every comparison is false."""
    rows = []
    for guard in guards:
        # Rows and time must both have passed, so that neither a finer grid nor a gap looks frozen.
        frozen = (guard.frozen_rows, guard.frozen_rows and guard.frozen_rows * length(step))
        rests = (min(guard.rests, default=None), max(guard.rests, default=None))
        rows.append([guard.low, guard.high, *frozen, *rests, guard.spike_low, guard.spike_high, guard.jump])
    return np.array(rows, np.float64)


def blank_memory(tags: int) -> Floats:
    return np.tile([np.nan, 0, 0, np.nan, 0], (tags, 1))


@jit
def judge(limits: Floats, memory: Floats, values: Floats, elapsed: Ints) -> NDArray[np.int8]:
    """The verdicts on the next values, by row and tag. Each row is `elapsed` ticks after the one before.

    It takes a whole block because a call for each value would cost several times what the rules do.
    """
    verdicts = np.full(values.shape, GOOD, np.int8)
    for row in range(len(values)):
        for tag in range(len(limits)):
            value = values[row, tag]
            memory[tag, _STILL_TICKS] += elapsed[row]
            if not np.isfinite(value):
                verdicts[row, tag] = MISSING
                continue
            if value < limits[tag, _LOW] or value > limits[tag, _HIGH]:
                verdicts[row, tag] = OUT_OF_RANGE
                continue
            memory[tag, _STILL_ROWS] += 1
            if value != memory[tag, _LAST]:
                memory[tag, _LAST] = value
                memory[tag, _STILL_ROWS] = memory[tag, _STILL_TICKS] = 0
            if (
                memory[tag, _STILL_ROWS] >= limits[tag, _FROZEN_ROWS]
                and memory[tag, _STILL_TICKS] >= limits[tag, _FROZEN_TICKS]
                and value != limits[tag, _REST_LOW]
                and value != limits[tag, _REST_HIGH]
            ):
                verdicts[row, tag] = FROZEN
                continue
            far = value < limits[tag, _SPIKE_LOW] or value > limits[tag, _SPIKE_HIGH]
            sudden = not abs(value - memory[tag, _ACCEPTED]) <= limits[tag, _JUMP]
            if far and sudden and memory[tag, _SUSPECT_ROWS] < LONGEST_SPIKE_ROWS:
                memory[tag, _SUSPECT_ROWS] += 1
                verdicts[row, tag] = SPIKE
                continue
            memory[tag, _ACCEPTED] = value
            memory[tag, _SUSPECT_ROWS] = 0
    return verdicts


@jit
def is_upset(limits: Floats, values: Floats, verdicts: NDArray[np.int8]) -> bool:
    """Whether several of a row's tags were rejected far out. Instruments fail singly; this is the plant."""
    count = 0
    for tag in range(len(limits)):
        far = values[tag] < limits[tag, _SPIKE_LOW] or values[tag] > limits[tag, _SPIKE_HIGH]
        count += far and (verdicts[tag] == SPIKE or verdicts[tag] == FROZEN)
    return count >= 2


def judge_tag(guard: Guard, values: Floats, clock: Ints, step: Span) -> NDArray[np.int8]:
    """The verdict on every value of a tag, as positions in `REASONS`."""
    elapsed = np.diff(clock, prepend=clock[:1])
    return judge(pack_guards([guard], step), blank_memory(1), np.array(values).reshape(-1, 1), elapsed)[:, 0]
