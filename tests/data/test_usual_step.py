import numpy as np
import pandas as pd
import pytest

from softsense.data.spans import usual_step


@pytest.mark.parametrize(
    ("seconds", "jitter", "period"),
    [
        (60, 0.9, 60),
        (60, 5, 60),
        (59.98, 0.01, 60),
        (59.98, 0, 60),
        (90, 1, 90),
        (0.25, 0.002, 0.25),
        (61, 0, 61),
    ],
)
def test_the_step_is_the_round_period_behind_the_jitter(seconds, jitter, period):
    times = seconds * np.arange(500) + np.random.default_rng(0).uniform(-jitter, jitter, 500)
    index = pd.Timestamp("2025-01-06") + pd.to_timedelta(np.round(np.delete(times, [7, 90]) * 1000), "ms")
    assert usual_step(index) == pd.Timedelta(seconds=period)
