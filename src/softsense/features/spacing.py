"""How far apart a table's rows are, beside the step that a sensor was fitted at."""

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Mask
from softsense.data.spans import Span, format_span, length, ticks
from softsense.features.definition import FeatureSet
from softsense.features.kernel import COARSER, FINER

# Rows are regular if hardly any of them would be taken for another step's.
MOST_COARSE_SHARE, MOST_FINE_SHARE = 0.05, 0.02
# Fewer coarse rows than this are a few dropped ones, unless they are most of the table.
FEWEST_ROWS_TO_WARN = 5


def is_regular(index: pd.Index, step: Span) -> bool:
    """Whether the rows keep to `step`, but for jitter, dropped rows and outages."""
    gaps = np.diff(ticks(index)) / length(step)
    coarse, fine = _coarse(gaps), gaps < FINER
    return bool(len(gaps) and coarse.mean() <= MOST_COARSE_SHARE and fine.mean() <= MOST_FINE_SHARE)


def step_warning(features: FeatureSet, index: pd.Index) -> str | None:
    """For a table with a stretch of rows at a coarser step than the fit's."""
    if not features.regular or len(index) < 2:
        return None
    gaps = np.diff(ticks(index))
    coarse = _coarse(gaps / length(features.step))
    stretches = np.diff(np.flatnonzero(np.r_[True, ~coarse, True])) - 1
    if stretches.max() < FEWEST_ROWS_TO_WARN and coarse.mean() <= 0.5:
        return None
    usual = int(np.quantile(gaps[coarse], 0.5, method="lower"))
    return coarser_rows(features, usual, f"{coarse.sum():,} of {len(index):,} rows")


def coarser_rows(features: FeatureSet, gap: int, which: str) -> str:
    fitted, found = format_span(features.step), format_span(pd.Timedelta(gap) if features.timed else gap)
    return (
        f"The sensor was fitted at a step of {fitted}, and {which} come at a step of {found}, so they are "
        f"not ok. Give rows at a step of {fitted} or less, or fit at {found}."
    )


def _coarse(gaps: Floats) -> Mask:
    """The kernel's rule, on gaps in steps."""
    long = gaps >= COARSER
    return np.asarray(long & np.r_[True, long[:-1]])
