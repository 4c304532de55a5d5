from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from softsense.data.cleaning.guards import Guard
from softsense.data.cleaning.rules import Condition
from softsense.data.history import History
from softsense.features import FeatureSet, tag_features
from softsense.features.stream import feature_rows
from softsense.features.walk import stream_at


@dataclass
class InMemory:
    frame: pd.DataFrame
    cells_read: int = 0

    @property
    def columns(self):
        return tuple(self.frame.columns)

    def __len__(self):
        return len(self.frame)

    def read(self, rows, columns, size):
        self.cells_read += len(rows) * len(columns)
        return (self.frame[list(columns)].iloc[at : min(at + size, rows.stop)] for at in rows[::size])


@pytest.fixture(scope="module")
def history():
    random = np.random.default_rng(0)
    seconds = random.choice([60, 60, 60, 120], 4000)
    seconds[2000:2600], seconds[700] = 5, 4000
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds.cumsum(), "s")
    table = pd.DataFrame(random.normal(size=(4000, 2)), times, ["a", "b"])
    a, b = table["a"].to_numpy().copy(), table["b"].to_numpy().copy()
    a[900:1500], a[1000:1450] = 0.5, np.nan  # Frozen on both sides of a long hole.
    b[1700:1900] += 30  # A step that starts as a spike.
    b[random.random(4000) < 0.05] = np.nan
    feed, batch = np.full((2, 4000), np.nan)
    feed[[0, 3000, 3600]], batch[[0, 1600, 2800]] = [9, 0, 9], [1, 1, 2]
    return table.assign(a=a, b=b, feed=feed, batch=batch)


def features(filters):
    return FeatureSet(
        features=(*tag_features("a", [0, 7, "25min"]), *tag_features("b", [0, 2], filters)),
        step="1min",
        run_tag="batch",
        guards={"a": Guard(frozen_rows=40), "b": Guard(spike_low=-9, spike_high=9, jump=8)},
        shutdown=(Condition.parse("feed<1"),),
    )


@pytest.mark.parametrize("filters", [[], ["3min"]])
@pytest.mark.parametrize("start", [1, 20, 705, 1440, 1590, 1702, 1850, 2500, 2790, 3500, 3605])
def test_a_stream_resumes_as_if_it_had_run_from_the_start(history, start, filters):
    wanted = features(filters)
    whole = feature_rows(wanted, history, np.arange(start, start + 150))
    stream = stream_at(History.of(InMemory(history)), wanted, start)
    (resumed,) = stream.chunks(history[start : start + 150])
    np.testing.assert_allclose(resumed.values, whole.values, rtol=0, atol=1e-13)
    np.testing.assert_array_equal(resumed.flags, whole.flags)


def test_a_lead_in_reads_little(history):
    table = InMemory(history)
    wanted = FeatureSet(features=tag_features("a", [0, 30]), step="1min")
    stream_at(History.of(table), wanted, 3900)
    assert 30 <= table.cells_read < 100
