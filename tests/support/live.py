"""For the tests of `watch`: sensors whose answers are known, and a look at how far one has come."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression

from softsense.features import FeatureSet, tag_features
from softsense.models import SoftSensor

START = datetime(2025, 3, 1, tzinfo=UTC)
HOUR = 3600 * 10**9


def linear_sensor(base, lags=(0,), **gains):
    """Hourly: purity is `base`, and each tag at the last of the `lags` times its gain."""
    index = pd.date_range("2024-01-01", periods=200, freq="h", tz="UTC")
    table = pd.DataFrame(np.random.default_rng(0).normal(0, 20, (200, len(gains))), index, list(gains))
    purity = (base + table.shift(lags[-1]) @ pd.Series(gains)).dropna().rename("purity")
    features = [feature for tag in gains for feature in tag_features(tag, lags=lags)]
    return SoftSensor.fit(table, purity, FeatureSet(features=features, step="1h"), LinearRegression())


def hour_of(tick):
    return (tick - pd.Timestamp(START).value) / HOUR


def last_hour(journal, sensor=""):
    found = journal("SELECT time FROM rows ORDER BY time DESC LIMIT 1", sensor)
    return hour_of(found[0][0]) if found else None
