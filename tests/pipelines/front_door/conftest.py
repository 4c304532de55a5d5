from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from softsense.data import history


@pytest.fixture
def small_partitions(monkeypatch):
    """Many edges in little data."""
    monkeypatch.setattr(history, "MOST_BATCH_ROWS", 500)
    monkeypatch.setattr(history, "PARTITION_BATCHES", 2)


@pytest.fixture
def plant():
    """`y` follows `a` three rows late, and `b` at once."""

    def make(rows=6000, every=1):
        random = np.random.default_rng(1)
        tags = lfilter([1], [1, -0.8], random.normal(size=(rows, 4)), axis=0) + np.array([300, 0, 5, -40])
        times = pd.date_range("2024-01-01", periods=rows, freq="min", name="time", unit="ns")
        table = pd.DataFrame(tags, times, list("abcd"))
        y = 2 * table["a"].shift(3) - table["b"] + random.normal(0, 0.3, rows)
        return table.assign(y=y.where(np.arange(rows) % every == 0))

    return make


@pytest.fixture
def stored(tmp_path):
    """Writes a table as files whose names run against time."""

    def write(table, cuts=(), name="history", **settings):
        folder = tmp_path / name
        folder.mkdir()
        for number, (start, stop) in enumerate(pairwise([0, *cuts, len(table)])):
            table.iloc[start:stop].reset_index().to_parquet(folder / f"{99 - number}.parquet", **settings)
        return folder

    return write
