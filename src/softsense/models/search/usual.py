"""The rows from which a sensor learns what is usual."""

from dataclasses import replace

import numpy as np

from softsense.arrays import Floats
from softsense.data.cleaning.survey import Periods
from softsense.data.history import History
from softsense.data.lab import Samples
from softsense.data.spans import within
from softsense.models.design import FEWEST_SAMPLES, Design, build_design

MONITOR_ROWS = 3000


def usual_rows(history: History, design: Design, unusual: Periods) -> Floats:
    """Rows need no lab result to show how the tags move together, but they must be like those with one."""
    # Lags carry a state on past its end.
    unusual = tuple((start, end + design.features.reach) for start, end in unusual)
    stray = within(design.samples.sampled, unusual)
    rows = design.X[~stray] if stray.any() and (~stray).sum() >= FEWEST_SAMPLES else design.X
    if len(rows) < min(MONITOR_ROWS, len(history) / 2):
        times = history.times_of(np.arange(0, len(history), -(-len(history) // MONITOR_ROWS)))
        times, history = times[~within(times, unusual)], replace(history, blank=history.blank + unusual)
        rows = np.vstack(
            [rows, build_design(design.features, history, Samples("", np.zeros(len(times)), times)).X]
        )
    return rows
