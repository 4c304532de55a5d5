"""Lab samples that fall in a hole of the history, and so have no estimate of their own."""

import numpy as np

from softsense.arrays import Rows
from softsense.data.history import History
from softsense.data.lab import Samples, first_rows, paired_rows
from softsense.data.spans import in_ticks, length
from softsense.features.definition import FeatureSet
from softsense.features.kernel import COARSER
from softsense.features.spacing import is_regular

LEAST_OF_A_WINDOW = 0.8


def own_rows(samples: Samples, history: History, features: FeatureSet) -> Rows:
    """The row that answers each sample, or -1.

    Among irregular rows, a value stands until the next. Among regular ones, a row speaks for one step.
    """
    rows = paired_rows(samples, history, in_ticks(features.max_gap, features.step))
    found = rows >= 0
    if not found.any() or not (features.regular or is_regular(history.excerpt([]).index, history.step)):
        return rows
    step, last = max(length(features.step), length(history.step)), rows[found]
    before, after = history.times_of(last), history.times_of(np.minimum(last + 1, len(history) - 1))
    # A row that only comes a little late leaves no hole.
    is_followed = (after > before) & (after - before < COARSER * step)
    stale = (samples.sampled[found] - before >= step) & ~is_followed
    seen = last - first_rows(samples[found], history, last) + 1
    rows[found] = np.where(stale | (seen < LEAST_OF_A_WINDOW * (samples.window // step)), -1, last)
    return rows
