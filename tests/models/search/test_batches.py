"""Batches whose product builds up from what was fed."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from softsense import InputError
from softsense.data.history import History
from softsense.export.reduction import best_linear, linear_form
from softsense.features import Feature, FeatureSet, build_features
from softsense.features.walk import walk
from softsense.models import FitOptions, SoftSensor, fit_sensor
from softsense.models.sensor.gains import responses
from support.plants import stepped

LENGTH = 60
RUNNING = FeatureSet(
    features=[
        Feature(tag="batch", kind="age"),
        Feature(tag="feed", kind="total"),
        Feature(tag="feed", lag=3),
    ],
    run_tag="batch",
)


def batches(count, seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"batch": np.repeat(np.arange(count), LENGTH).astype(float)})
    table["feed"] = np.repeat(rng.uniform(1, 3, 4 * count), LENGTH // 4) + rng.normal(0, 0.3, len(table))
    table["air"] = rng.normal(5, 1, len(table))
    by_batch = table.groupby("batch")
    titre = (
        0.1 * (by_batch["feed"].cumsum() - by_batch["feed"].transform("first")) - 0.05 * by_batch.cumcount()
    )
    return table, titre.rename("titre")


@cache
def fitted(**options):
    table, titre = batches(14, 0)
    lab = (titre + np.random.default_rng(1).normal(0, 0.05, len(titre)))[::4]
    return fit_sensor(table, lab, FitOptions(run_tag="batch", max_lag=12, **options))


def test_ages_and_totals_start_again_with_each_batch():
    table, _ = batches(3, 0)
    found, by_batch = build_features(RUNNING, table), table.groupby("batch")
    np.testing.assert_array_equal(found["age(batch)"], by_batch.cumcount())
    np.testing.assert_allclose(
        found["total(feed)"], by_batch["feed"].cumsum() - by_batch["feed"].transform("first")
    )


def test_they_go_on_through_a_gap_after_which_the_lags_warm_up():
    table = pd.DataFrame({"batch": 1.0, "feed": 2.0}, [*range(10), *range(40, 50)])
    found = build_features(RUNNING, table)
    assert found.loc[49].tolist() == [49, 98, 2]
    assert found.index[found.isna().all(axis=1)].tolist() == [40, 41, 42]


@pytest.mark.parametrize("start", [59, 60, 61, 170])
def test_a_partition_reads_back_to_its_batchs_start(start):
    table, _ = batches(3, 0)
    rows = range(start, len(table))
    found = np.vstack(
        [part.values for part in walk(History.of(table), RUNNING, rows, np.ones(len(rows), bool))]
    )
    np.testing.assert_allclose(found, build_features(RUNNING, table)[start:])


def test_auto_estimates_a_batch_from_its_first_row_on():
    table, titre = batches(5, 2)
    found = fitted().predict(table)
    assert "too early" not in " ".join(fitted().notes)
    assert "warmup" not in set(found["status"])
    without = fitted(continuous=True).predict(table)
    assert (found["estimate"] - titre).abs().max() < 0.2 < 1 < (without["estimate"] - titre).abs().max()


def test_step_equals_predict_across_a_save_in_mid_batch(tmp_path):
    table, _ = batches(2, 3)
    fitted().save(tmp_path / "sensor")
    first = stepped(sensor := SoftSensor.load(tmp_path / "sensor"), table[:80])
    sensor.save(tmp_path / "sensor")
    found = pd.concat([first, stepped(SoftSensor.load(tmp_path / "sensor"), table[80:])])
    np.testing.assert_allclose(found["estimate"], fitted().predict(table)["estimate"], atol=1e-9)


def test_the_linear_model_for_export_reads_no_total():
    linear = best_linear(fitted())
    assert linear_form(linear).terms
    assert {linear.features.features[column].kind for column in linear._model.linear.columns} == {"value"}
    with pytest.raises(InputError, match="age or totals"):
        linear_form(fitted())


def test_a_totals_gain_is_that_at_the_mean_age():
    gains = {one.tag: one.gain for one in responses(fitted().features, fitted()._model)}
    assert gains["feed"] == pytest.approx(0.1 * 28, rel=0.05)


def test_a_history_without_the_run_tag_is_warned_of():
    with pytest.warns(UserWarning, match="taken for one batch"):
        fitted().predict(batches(2, 3)[0].drop(columns="batch"))
