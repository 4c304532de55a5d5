"""Noticing that a lab's results fit the plant as it was only after they were sampled."""

from functools import partial

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Rows
from softsense.data.lab import paired_rows
from softsense.data.observations import Observations
from softsense.data.spans import EARLIEST, format_span, length
from softsense.data.tags import has_tag, numbers
from softsense.models.options import FitOptions
from softsense.models.search.choice import rmse
from softsense.models.search.structures import LADDER
from softsense.models.sensor.blend.solvers import stepwise

# A wrong zone is up to 14 hours off, and a wrong date a day.
FURTHEST, MOST_SHIFTS = pd.Timedelta(hours=25), 1500
FEWEST_SAMPLES, MOST_SAMPLES, MOST_TERMS = 24, 400, 6
MUCH_BETTER = 0.7


def clock_warning(observations: Observations, options: FitOptions) -> str | None:
    """Each tag is tried at its best shifts, back and forward. The later half of the samples judges."""
    history, samples = observations.history, observations.after(EARLIEST)
    index, step = history.excerpt([]).index, history.step
    day = FURTHEST.value // length(step) if isinstance(step, pd.Timedelta) else 0
    reach = min(max(day, LADDER[-1]), MOST_SHIFTS, len(index) // 8)
    rows = paired_rows(samples, index, length(step))
    kept = np.flatnonzero((rows >= reach) & (rows < len(index) - reach))
    kept = kept[:: -(-len(kept) // MOST_SAMPLES) or 1]
    barred = [samples.target, *options.ignore, *options.manipulated, *history.states]
    tags = [
        tag for tag in history.columns if not has_tag(tag, barred) and has_tag(tag, options.inputs or [tag])
    ]
    if len(kept) < FEWEST_SAMPLES or not tags:
        return None
    target = _standard(samples.values[kept])
    shifted = history.by_tag(partial(_best_shifts, target, rows[kept], reach), tags)
    past, future = (np.column_stack([own[side][1] for own in shifted.values()]) for side in (0, 1))
    (before, _), (after, gains) = (
        _unseen_error(past, target),
        _unseen_error(np.hstack([past, future]), target),
    )
    # Among so many shifts, few samples find a better fit by luck.
    if after >= before * MUCH_BETTER * np.exp(-4 / len(kept)) or not gains[len(tags) :].any():
        return None
    tag = tags[int(np.abs(gains[len(tags) :]).argmax())]
    lead = shifted[tag][1][0]
    when = format_span(lead * step) if isinstance(step, pd.Timedelta) else f"{lead} rows"
    return (
        f"Check the lab's clock and time zone. {samples.target!r} fits tags from after its sample times much "
        f"better than tags from before: the error is {1 - after / before:.0%} lower with {tag!r} as it was "
        f"{when} later. Unless that tag only follows the target, the sample times are too early."
    )


def _best_shifts(target: Floats, rows: Rows, reach: int, tag: pd.Series) -> list[tuple[int, Floats]]:
    """Back and forward: the shift, and the tag's values at it. They are chosen on the earlier half."""
    values, half = _standard(numbers(tag)), len(rows) // 2
    found = []
    for shifts in (-np.arange(reach + 1), np.arange(1, reach + 1)):
        early = values[rows[:half, None] + shifts]
        early -= early.mean(axis=0)
        best = int(shifts[np.argmax((target[:half] @ early) ** 2 / ((early**2).sum(axis=0) + 1e-9))])
        found.append((best, values[rows + best]))
    return found


def _unseen_error(X: Floats, y: Floats) -> tuple[float, Floats]:
    """A few terms fitted on the earlier half: their least error on the later, offset aside, and gains."""
    half = len(y) // 2
    counts = range(min(MOST_TERMS, half // 6) + 1)
    gains = stepwise(np.cov(np.column_stack([X, y])[:half].T), list(counts))
    errors = [rmse(own - own.mean()) for own in y[half:] - gains @ X[half:].T]
    return min(errors), gains[int(np.argmin(errors))]


def _standard(values: Floats) -> Floats:
    """Of unit spread about zero, with blanks at zero and wild values reined in."""
    present = values[np.isfinite(values)]
    low, middle, high = np.quantile(present, [0.02, 0.5, 0.98]) if len(present) else (0, 0, 0)
    tamed = np.clip(np.where(np.isfinite(values), values, middle), low, high) - middle
    return np.asarray(tamed / (tamed.std() or 1.0))
