"""Choosing the table's clock, and putting every signal on it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from softsense.arrays import Ticks
from softsense.data.reading import limits, resample
from softsense.data.reading.report import Ledger
from softsense.data.reading.signals import Block, Signal, as_index
from softsense.data.spans import Span, format_span, in_ticks, length, usual_step
from softsense.errors import some

_MAX_AGE = pd.Timedelta(hours=8)
_ROUND_SECONDS = (
    1,
    2,
    5,
    10,
    15,
    20,
    30,
    60,
    120,
    300,
    600,
    900,
    1200,
    1800,
    3600,
    7200,
    14_400,
    28_800,
    86_400,
)
_MOST_DEFAULT_CELLS = 200_000_000
# At the peak of reading, as measured: the clock and one tag's working arrays, and then the values.
_BYTES_A_ROW, _BYTES_A_ROW_OF_MEANS, _BYTES_A_CELL = 32, 88, 8


@dataclass(frozen=True, eq=False)
class Grid:
    """Values are held only if there is a `max_age`, and averaged only if there is a `step`."""

    ticks: Ticks
    max_age: int | None = None
    step: int | None = None


def choose_grid(blocks: list[Block], sampled: set[str], whole: Ledger) -> Grid:
    process = [block for block in blocks if not block.signals.keys() <= sampled | set(whole.states)] or blocks
    tags = sum(len(block.signals) for block in blocks)
    every = whole.options.every
    if every is None:
        if (own := _own_rows(process, tags, whole)) is not None:
            if own.ticks is not process[0].ticks:
                _check_memory(len(own.ticks), tags, whole)
            return own
        every = _default_step(process, tags)
        whole.found["every"] = every
    if length(every) == 0:
        raise whole.refusal("--every must be longer than zero. Try --every 1min.")
    usual = _usual_step(process)
    step = in_ticks(every, usual)
    first, last = _extent(process)
    first, last = -(-first // step), -(-last // step)
    if not limits.grid_fits(last - first + 1, tags) or last * step >= 2**63:
        start, end = as_index(np.array(_extent(process)), blocks[0].kind)
        raise whole.refusal(
            f"a grid of {format_span(every)} from {start} to {end} would have {last - first + 1:,} rows of "
            f"{tags} tags. The limits are {limits.GRID_ROWS:,} rows and {limits.CELLS:,} cells. "
            "Give a longer --every."
        )
    _check_memory(last - first + 1, tags, whole)
    mean = whole.options.aggregate == "mean"
    how = "the time-weighted mean of the past step" if mean else "the last value"
    whole.assume(f"a row every {format_span(every)} (--every) with {how} (--aggregate)")
    return Grid(np.arange(first, last + 1) * step, _max_age(usual, step, whole), step if mean else None)


def on_grid(blocks: list[Block], grid: Grid, sampled: set[str], whole: Ledger) -> dict[str, Signal]:
    signals = {}
    for block in blocks:
        same_clock = block.ticks is grid.ticks or np.array_equal(block.ticks, grid.ticks)
        for tag, signal in block.signals.items():
            if same_clock and grid.max_age is None:
                signals[tag] = signal
                continue
            ticks = block.ticks
            if block.wide or tag in sampled:
                written = ~signal.blank()
                signal, ticks = signal[written], ticks[written]
            if tag in whole.states and len(ticks):
                # A grade is logged when it changes, which may be days apart.
                signals[tag] = resample.held(signal, ticks, grid.ticks, np.iinfo(np.int64).max, whole)
            elif grid.max_age is None or tag in sampled or not len(ticks):
                absent = whole.reasons.code("no sample" if tag in sampled else "blank")
                signals[tag] = resample.placed(
                    signal, np.searchsorted(grid.ticks, ticks), len(grid.ticks), absent
                )
            elif grid.step is None:
                signals[tag] = resample.held(signal, ticks, grid.ticks, grid.max_age, whole)
            else:
                signals[tag] = resample.averaged(signal, ticks, grid.ticks, grid.step, grid.max_age, whole)
    return signals


def warn_of_silence(missing: dict[str, dict[str, int]], rows: int, whole: Ledger) -> None:
    if silent := [tag for tag, gaps in missing.items() if gaps.get(resample.TOO_OLD, 0) > rows / 10]:
        whole.warn(
            f"values of {some(silent)} are often too old to hold. To hold them longer, give --max-age."
        )


def _check_memory(rows: int, tags: int, whole: Ledger) -> None:
    working = _BYTES_A_ROW_OF_MEANS if whole.options.aggregate == "mean" else _BYTES_A_ROW
    limits.check_memory(
        f"A grid of {rows:,} rows and {tags} tags",
        rows * (working + tags * _BYTES_A_CELL),
        "Give a longer --every, or export fewer tags or a shorter period",
    )


def _own_rows(blocks: list[Block], tags: int, whole: Ledger) -> Grid | None:
    """The files' own stamps, where the tags share them closely enough to make a table."""
    ticks = blocks[0].ticks
    if all(block.ticks is ticks or np.array_equal(block.ticks, ticks) for block in blocks):
        return Grid(ticks)
    ticks = np.unique(np.concatenate([block.ticks for block in blocks]))
    if not limits.grid_fits(len(ticks), tags):
        return None
    if blocks[0].kind in ("position", "count"):
        return Grid(ticks)
    if all(block.wide for block in blocks):
        # Files by period fill their own stretch of the clock. Files by tag may interleave.
        spanned = [np.searchsorted(ticks, block.ticks[[0, -1]]) for block in blocks]
        filled = (
            len(block.ticks) / (end - start + 1) for block, (start, end) in zip(blocks, spanned, strict=True)
        )
        return Grid(ticks) if min(filled) > 0.8 else None
    steps = np.diff(ticks)
    if (steps == steps[0]).all() and whole.options.aggregate != "mean" and len(steps) > 1:
        step = pd.Timedelta(int(steps[0]))
        whole.assume(f"a row every {format_span(step)}, as in the files (--every), with the last value")
        return Grid(ticks, _max_age(step, step.value, whole))
    return None


def _default_step(blocks: list[Block], tags: int) -> Span:
    """The round step nearest to that of the typical tag, or longer if the table would be huge."""
    usual = _usual_step(blocks)
    if isinstance(usual, int):
        return usual
    first, last = _extent(blocks)
    shortest = (last - first) / 1e9 * tags / _MOST_DEFAULT_CELLS
    allowed = [seconds for seconds in _ROUND_SECONDS if seconds >= shortest] or [_ROUND_SECONDS[-1]]
    return pd.Timedelta(seconds=min(allowed, key=lambda seconds: abs(np.log(seconds * 1e9 / usual.value))))


def _usual_step(blocks: list[Block]) -> Span:
    telling = [block for block in blocks if len(block.ticks) > 1] or blocks
    steps = sorted((usual_step(as_index(block.ticks, block.kind)) for block in telling), key=length)
    return steps[(len(steps) - 1) // 2]


def _extent(blocks: list[Block]) -> tuple[int, int]:
    return min(int(block.ticks[0]) for block in blocks), max(int(block.ticks[-1]) for block in blocks)


def _max_age(usual: Span, step: int, whole: Ledger) -> int:
    age = whole.options.max_age
    if age is None:
        age = step if isinstance(usual, int) else _MAX_AGE
    whole.assume(f"values are held for up to {format_span(age)} (--max-age)", max_age=age)
    return in_ticks(age, usual)
