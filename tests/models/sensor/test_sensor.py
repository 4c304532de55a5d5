import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.cross_decomposition import PLSRegression
from sklearn.linear_model import Lasso, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor

from softsense import InputError
from softsense.features import Feature, FeatureSet, tag_features
from softsense.models import PLS, SoftSensor
from support.plants import damaged, delayed_plant, stepped

spans = st.one_of(st.integers(0, 6), st.integers(30, 400).map(lambda seconds: f"{seconds}s"))
features = st.lists(
    st.builds(Feature, tag=st.sampled_from(["flow", "temperature", "level"]), lag=spans, filter=spans),
    min_size=1,
    max_size=6,
    unique=True,
)
SHIFTS = FeatureSet(features=[*tag_features("flow", [0, 3]), *tag_features("temperature")], step="1min")


def fitted(chosen, log_target=False):
    table = delayed_plant(200)
    feature_set = FeatureSet(features=chosen, step="1min")
    return SoftSensor.fit(table, table["purity"] + 20, feature_set, Ridge(), log_target=log_target)


@given(features, st.booleans(), st.integers(0, 999))
def test_predict_equals_step(chosen, log_target, seed):
    sensor, table = fitted(chosen, log_target), damaged(delayed_plant(330, seed), seed)
    pd.testing.assert_frame_equal(stepped(sensor, table), sensor.predict(table), rtol=0, atol=1e-9)


@given(features, st.integers(0, 999), st.integers(1, 70))
def test_no_later_value_changes_an_earlier_estimate(chosen, seed, cut):
    sensor, table = fitted(chosen), damaged(delayed_plant(120, seed), seed)
    altered = table.copy()
    altered.iloc[cut:] = 1e6
    for other in (altered, table.iloc[:cut]):
        pd.testing.assert_frame_equal(sensor.predict(other)[:cut], sensor.predict(table)[:cut], rtol=1e-13)


@given(features, st.integers(0, 70))
def test_saving_and_loading_in_mid_stream_changes_nothing(tmp_path_factory, chosen, cut):
    sensor, table = fitted(chosen), damaged(delayed_plant(120), 3)
    stepped(sensor, table[:cut])
    sensor.save(folder := tmp_path_factory.mktemp("sensor"))
    pd.testing.assert_frame_equal(stepped(SoftSensor.load(folder), table[cut:]), stepped(sensor, table[cut:]))


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [(PLS(2), PLSRegression(2)), (Lasso(0.1), Lasso(0.1)), [make_pipeline(StandardScaler(), Ridge(30))] * 2],
)
def test_a_sensor_gives_what_scikit_learn_gives_on_shifted_columns(ours, theirs):
    table = delayed_plant()
    X = np.column_stack([table["flow"], table["flow"].shift(3), table["temperature"]])[3:]
    estimates = SoftSensor.fit(table, table["purity"], SHIFTS, ours).predict(table)["estimate"]
    np.testing.assert_allclose(estimates[3:], theirs.fit(X, table["purity"][3:]).predict(X), atol=1e-9)


def test_a_log_target_fits_an_exponential_exactly():
    table = delayed_plant(noise=0)
    sensor = SoftSensor.fit(table, np.exp(table["purity"]), SHIFTS, PLS(3), log_target=True)
    np.testing.assert_allclose(sensor.predict(table)["estimate"][3:], np.exp(table["purity"][3:]), rtol=1e-9)
    with pytest.raises(InputError, match="above 0"):
        SoftSensor.fit(table, table["purity"] - 5, SHIFTS, PLS(3), log_target=True)


def test_statuses_say_what_an_estimate_stands_on():
    table = delayed_plant(40)
    sensor = SoftSensor.fit(table, table["purity"], SHIFTS, PLS(3))
    table.iloc[10:16, 0] = np.nan
    found = sensor.predict(table)[:20]
    # Only the flow of three rows ago has an effect.
    assert found["status"].tolist() == ["warmup"] * 3 + ["ok"] * 10 + ["degraded"] * 5 + ["bad", "ok"]
    assert found["estimate"].isna().tolist() == (found["status"] == "bad").tolist()


def test_a_constant_tag_is_named_in_the_notes():
    table = delayed_plant().assign(temperature=7.0)
    assert "'temperature' is constant" in " ".join(
        SoftSensor.fit(table, table["purity"], SHIFTS, PLS(2)).notes
    )


def test_mistakes_are_named():
    table = delayed_plant()
    sensor = SoftSensor.fit(table, table["purity"], SHIFTS, PLS(3))
    with pytest.raises(InputError, match="not linear"):
        SoftSensor.fit(table, table["purity"], SHIFTS, DecisionTreeRegressor())
    with pytest.raises(InputError, match="both the target and an input"):
        SoftSensor.fit(table, table["flow"], SHIFTS, PLS(1))
    with pytest.raises(InputError, match="Did you mean 'flaw'"):
        sensor.predict(table.rename(columns={"flow": "flaw"}))
    sensor.step({" Flow": 1, "temperature": None}, "2024-01-01 12:00")
    with pytest.raises(InputError, match="not later"):
        sensor.step({"flow": 1, "temperature": 1}, "2024-01-01 12:00")
