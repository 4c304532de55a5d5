import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from softsense.models import FitOptions, fit_sensor

QUICK = FitOptions(method="static-pls")


@pytest.fixture
def tags():
    random = np.random.default_rng(0)
    return pd.DataFrame(
        50 + lfilter([1], [1, -0.9], random.normal(size=(6000, 2)), axis=0), columns=["a", "b"]
    )


def fitted(tags, options=QUICK):
    return fit_sensor(tags, (tags["a"] - tags["b"])[::20].rename("y"), options)


def with_a(tags, values):
    return tags.assign(a=tags["a"].mask(tags.index.isin(range(500, 600)), pd.Series(values, range(500, 600))))


@pytest.mark.parametrize(
    "values",
    [np.linspace(48, 53, 100), 50 + 1e-4 * np.random.default_rng(1).normal(size=100)],
    ids=["a straight line", "stuck and flickering"],
)
@pytest.mark.parametrize("decimals", [4, 12])
def test_fit_and_predict_name_a_stretch_that_is_no_measurement(tags, values, decimals):
    spoilt = with_a(tags, values).round(decimals)
    words = "filled in: 'a'. The longest such stretch is 500..599."
    with pytest.warns(UserWarning, match=words):
        fitted(tags).predict(spoilt)
    assert any(words in note for note in fitted(spoilt).notes)
    excluded = FitOptions(method="static-pls", clean={"exclude": "500..599"})
    assert not any("filled in" in note for note in fitted(spoilt, excluded).notes)


@pytest.mark.parametrize(
    "change",
    [
        lambda tags: tags.sample(frac=0.05, random_state=0).reindex(tags.index).interpolate(),
        lambda tags: tags.sample(frac=0.05, random_state=0).reindex(tags.index).interpolate().round(2),
        lambda tags: with_a(tags, 50.0),
        lambda tags: with_a(tags, np.linspace(0, 0.01, 100)),
        lambda tags: tags.assign(a=np.nan),
        lambda tags: with_a(tags, np.inf),
        lambda tags: tags[:1],
        lambda tags: tags[:0],
    ],
    ids=[
        "compressed",
        "compressed and rounded",
        "frozen",
        "switched off",
        "blank",
        "infinite",
        "a row",
        "none",
    ],
)
def test_what_has_another_cause_is_not_warned_of(tags, change):
    sensor = fitted(tags)
    with warnings.catch_warnings(action="error"):
        sensor.predict(change(tags))
