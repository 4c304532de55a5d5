"""Noticing stretches in which a tag moves, but too little or too evenly to be a measurement.

A historian draws straight lines across an outage, and a stuck transmitter may still flicker. Neither repeats
a value, so the frozen rule lets both pass.
"""

from collections.abc import Sequence

import numpy as np

from softsense.arrays import Floats
from softsense.data.cleaning.filled import rounding_of
from softsense.data.cleaning.guards import FEWEST_CHANGES, FROZEN_BEYOND_USUAL
from softsense.data.cleaning.rules import Condition
from softsense.data.cleaning.screening import is_down
from softsense.data.history import History
from softsense.data.tags import find_tag, numbers
from softsense.errors import some

# Only the latest values are looked at, so that this costs little beside a long prediction.
MOST_CELLS = 2**20
FEWEST_ROWS, GAUGED_ROWS = 30, 2000
# Shares of a tag's larger bends. Calm rows stay under the first, and rounding over the second hides them.
CALM, COARSEST = 0.002, 0.2


def calm_warning(history: History, tags: Sequence[str], shutdown: tuple[Condition, ...]) -> str | None:
    needed = list(dict.fromkeys([*tags, *(rule.tag for rule in shutdown)]))
    rows = range(len(history))[-(MOST_CELLS // len(needed)) :]
    spelt = [find_tag(tag, history.columns, "the history") for tag in needed]
    table = history.frame(rows, spelt).set_axis(needed, axis=1)
    down = is_down(table, shutdown)
    with np.errstate(invalid="ignore", over="ignore"):  # Infinite values are as good as missing.
        found = {tag: _longest_calm(np.where(down, np.nan, numbers(table[tag]))) for tag in tags}
    worst = sorted(filter(found.__getitem__, found), key=lambda tag: -len(found[tag]))
    if not worst:
        return None
    first, last = (table.index[found[worst[0]][end]] for end in (0, -1))
    return (
        f"Far stiller or straighter for a while than elsewhere, as if stuck or filled in: {some(worst)}. "
        f"The longest such stretch is {first}..{last}. Its values count as readings, and no status shows it. "
        "Blank them if they are none."
    )


def _longest_calm(values: Floats) -> range:
    """Of the stretches that far outlast the tag's usual ones. A compressed tag has many."""
    steps = np.diff(values)
    bends = np.abs(np.diff(steps))
    every = max(len(values) // GAUGED_ROWS, 1)
    seen = values[::every][np.isfinite(values[::every])]
    rounding = rounding_of(seen) if len(seen) else 0
    bent = bends[::every][bends[::every] > rounding]
    if len(bent) < FEWEST_CHANGES or rounding > COARSEST * (large := np.quantile(bent, 0.9)):
        return range(0)
    calm = bends <= max(CALM * large, rounding)
    starts, stops = np.flatnonzero(np.diff(calm, prepend=False, append=False)).reshape(-1, 2).T
    sizes = stops - starts
    if not (sizes >= FEWEST_ROWS).any():
        return range(0)
    # Between two bends there is a stretch too, of no rows.
    usual = np.quantile(np.pad(sizes, (0, max(int((bends > 0)[~calm].sum()) - len(sizes), 0))), 0.99)
    long = sizes >= max(FEWEST_ROWS, FROZEN_BEYOND_USUAL * usual)
    # What stands still is the frozen rule's business, and what idles near zero is switched off.
    idle = np.quantile(np.abs(seen), 0.9) / 20
    found = [
        range(start, stop + 2)
        for start, stop in zip(starts[long], stops[long], strict=True)
        if np.mean(steps[start:stop] != 0) > 0.25 and np.abs(values[start:stop]).max() > idle
    ]
    return max(found, key=len, default=range(0))
