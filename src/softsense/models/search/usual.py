"""The rows from which a sensor learns what is usual."""

import numpy as np

from softsense.data.history import History
from softsense.data.lab import Samples
from softsense.models.design import Design, build_design
from softsense.models.sensor.blend.monitor import Monitor

MONITOR_ROWS = 3000


def monitor_of(history: History, design: Design) -> Monitor:
    """Rows need no lab result to show how the tags move together."""
    rows = design.X
    if len(rows) < min(MONITOR_ROWS, len(history) / 2):
        times = history.times_of(np.arange(0, len(history), -(-len(history) // MONITOR_ROWS)))
        rows = np.vstack(
            [rows, build_design(design.features, history, Samples("", np.zeros(len(times)), times)).X]
        )
    return Monitor.fit(rows, [feature.tag for feature in design.features.features])
