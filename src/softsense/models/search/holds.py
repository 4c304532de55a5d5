"""How far off a feature is while an earlier value of its tag stands in for a missing one."""

import numpy as np
import pandas as pd

from softsense.arrays import Floats
from softsense.data.history import History
from softsense.data.spans import Span, in_ticks, length, ticks
from softsense.features.definition import Feature, FeatureSet
from softsense.features.stream import feature_rows
from softsense.features.walk import columns_of
from softsense.models.design import Design

# Enough to tell how fast a tag moves.
RECENT_ROWS = 5000
# A feature that was bridged at this share of the samples is so as a rule, and the interval allows for it.
ROUTINE_SHARE = 0.25
# The part of a restarted filter's first squared error that is left, on average, while it settles.
LEFT_WHILE_SETTLING = 0.25


def hold_variances(history: History, design: Design) -> Floats:
    """By feature, the mean squared error after the longest hold. NaN where the data does not tell."""
    features, sampled = design.features, design.samples.sampled
    stop = int(history.last_rows(np.array([sampled.max()]))[0]) + 1
    recent = history.frame(range(max(stop - RECENT_ROWS, 0), stop), columns_of(features, history))
    measured = _measured(features, recent)
    held = (measured.diff(max(round(_rows(features.max_hold, features)), 1)) ** 2).mean()

    def variance(tag: str, constant: Span) -> float:
        if not constant:
            return float(held.get(tag, 0.0))
        filtered = measured[tag].ewm(alpha=1 - np.exp(-1 / _rows(constant, features))).mean()
        return float(LEFT_WHILE_SETTLING * ((measured[tag] - filtered) ** 2).mean())

    channels = [(feature.tag, feature.filter) for feature in features.features]
    by_channel = {channel: variance(*channel) for channel in set(channels)}
    paired = ticks(recent.index).searchsorted(sampled, side="right") - 1
    routine = feature_rows(features, recent, paired[paired >= 0]).stood_in.mean(axis=0) >= ROUTINE_SHARE
    summed = np.array([feature.kind != "value" for feature in features.features])
    return np.where(routine | summed, 0.0, [by_channel[channel] for channel in channels])


def _measured(features: FeatureSet, history: pd.DataFrame) -> pd.DataFrame:
    """The tags' values that pass their guards."""
    plain = features.having(Feature(tag=tag) for tag in features.read_tags)
    rows = feature_rows(plain, history, np.arange(len(history)))
    return pd.DataFrame(np.where(rows.stood_in, np.nan, rows.values), columns=plain.tags)


def _rows(span: Span, features: FeatureSet) -> float:
    return in_ticks(span, features.step) / length(features.step)
