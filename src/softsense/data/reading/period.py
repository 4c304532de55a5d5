"""The grid of one period of a longer history. Records from before it only give the values held into it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from softsense.data.reading.grid import Grid, choose_grid
from softsense.data.reading.report import Ledger
from softsense.data.reading.signals import Block
from softsense.data.spans import length


class Period(NamedTuple):
    """Without an `end`, the rows end with the records. With one, more records follow it."""

    start: int
    end: int | None = None


def grid_of(
    period: Period, blocks: list[Block], sampled: set[str], whole: Ledger
) -> tuple[Grid, list[Block]]:
    """The grid, and the blocks without the samples that belong to earlier rows."""
    own = [block[block.ticks >= period.start] for block in blocks]
    first = min((int(block.ticks[0]) for block in own if len(block.ticks)), default=period.start)
    # A tag that has been silent all along counts as one with a single record.
    silent = (replace(block[np.array([-1])], ticks=np.array([first])) for block in blocks)
    own = [block if len(block.ticks) else quiet for block, quiet in zip(own, silent, strict=True)]
    grid = choose_grid(own, sampled, whole)
    before = period.start - 1
    if every := whole.options.every or whole.found.get("every"):
        step = length(every)  # type: ignore[arg-type]
        held = any(block.ticks[0] < period.start for block in blocks)
        start = -(-period.start // step) * step if held else int(grid.ticks[0])
        end = int(grid.ticks[-1]) + 1 if period.end is None else period.end
        grid, before = replace(grid, ticks=np.arange(start, max(end, start + 1), step)), start - step
    return grid, [piece for block in blocks for piece in _as_of(block, before, grid, sampled, whole)]


def _as_of(block: Block, before: int, grid: Grid, sampled: set[str], whole: Ledger) -> list[Block]:
    """What is placed in a row of its own, and not held, must not land in the first row for being earlier."""
    placed = {
        tag: signal
        for tag, signal in block.signals.items()
        if tag not in whole.states and (grid.max_age is None or tag in sampled)
    }
    held = {tag: signal for tag, signal in block.signals.items() if tag not in placed}
    return [replace(block, signals=held), replace(block, signals=placed)[block.ticks > before]]
