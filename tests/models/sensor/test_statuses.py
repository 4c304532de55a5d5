"""A status says what an estimate stands on, and the reason says why."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from sklearn.linear_model import Ridge

from softsense.features import FeatureSet, tag_features
from softsense.models import FitOptions, SoftSensor, fit_sensor
from softsense.models.options import TagShape
from softsense.models.sensor.blend.kernel import Kernel
from softsense.registry.pyfunc import ServedSensor
from support.plants import damaged, delayed_plant, stepped

IN_ROWS, IN_TIME = ([0, 3], [2]), ([0, "30min"], ["20min"])


def minutes(rows=3000, seed=0):
    """Smooth tags every minute. `level` has no effect."""
    rng = np.random.default_rng(seed)
    tags = lfilter([0.2], [1, -0.98], rng.normal(size=(rows, 3)), axis=0)
    table = pd.DataFrame(tags, pd.date_range("2024-03-01", periods=rows, freq="min", name="time"))
    table.columns = ["flow", "temperature", "level"]
    purity = 2 * table["flow"].shift(30) - table["temperature"] + rng.normal(0, 0.1, rows)
    return table, purity.rename("purity")


def fitted(shape=IN_ROWS, rows=slice(None, None, 10), **rules):
    table, purity = minutes()
    features = [feature for tag in table for feature in tag_features(tag, *shape)]
    rules = FeatureSet(features=features, **{"step": "10min"} | rules)
    return SoftSensor.fit(table.iloc[rows], purity.iloc[rows], rules, Ridge(0.01))


def searched(table, lab, **options):
    shapes = dict.fromkeys(table, TagShape(lags=(0, 3)))
    return fit_sensor(table, lab, FitOptions(method="ridge", shapes=shapes, **options))


@pytest.mark.parametrize("shape", [IN_ROWS, IN_TIME])
def test_each_finer_row_is_read_as_the_last_of_a_grid_at_the_fitted_step(shape):
    sensor, (table, _) = fitted(shape), minutes(400, seed=1)
    whole = sensor.predict(table)
    for phase in (0, 3, 9):
        on_grid = sensor.predict(table[phase::10])
        pd.testing.assert_frame_equal(whole[phase::10][8:], on_grid[8:], rtol=0, atol=1e-9)
    assert set(whole["status"][:37]) == {"warmup"}


@pytest.mark.parametrize("shape", [IN_ROWS, IN_TIME])
@pytest.mark.filterwarnings("ignore:The sensor was fitted at a step")
def test_step_equals_predict_while_the_step_changes_and_across_a_save(shape, tmp_path):
    sensor, (table, _) = fitted(shape), minutes(2400, seed=2)
    parts = (
        table[:200:10],
        damaged(table[200:650], 1),
        table[650:1400:60],
        table[1400:1900:3],
        table[1900::10],
    )
    table = pd.concat(parts)
    found = []
    for start in range(0, len(table), 67):
        found.append(stepped(sensor, table[start : start + 67]))
        sensor.save(tmp_path / "sensor")
        sensor = SoftSensor.load(tmp_path / "sensor")
    pd.testing.assert_frame_equal(pd.concat(found), sensor.predict(table), rtol=0, atol=1e-9)


@pytest.mark.parametrize("every", [12, 20, 60])
def test_coarser_rows_are_never_ok_and_both_steps_are_named(every):
    sensor, table = fitted(), minutes(seed=1)[0][::every]
    both = f"step of 10min.*step of {'1h' if every == 60 else f'{every}min'}"
    served = ServedSensor(sensor).predict
    requests = table.assign(time=table.index.astype(str)).reset_index(drop=True)
    for run in (lambda: sensor.predict(table), lambda: stepped(sensor, table), lambda: served(requests)):
        with pytest.warns(UserWarning, match=both) as caught:
            found = run()
        assert len(caught) == 1
        assert set(found["status"]) == {"warmup", "outside"}


def test_the_command_warns_of_coarser_rows(cli, tmp_path):
    table, purity = minutes()
    searched(table[::10], purity[::10]).save(tmp_path / "sensor")
    table[::60].to_csv(tmp_path / "hourly.csv")
    said = cli("predict", tmp_path / "sensor", tmp_path / "hourly.csv", "--out", tmp_path / "out.csv").out
    assert "step of 10min, and 49 of 50 rows come at a step of 1h" in " ".join(said.split())
    found = pd.read_csv(tmp_path / "out.csv")
    assert list(found)[4:6] == ["status", "reason"]
    assert found["reason"].iloc[-1] == "the rows are further apart than the 10min of the fit"


@pytest.mark.filterwarnings("error::UserWarning")
def test_lab_values_that_were_filled_in_are_warned_of_if_the_sensor_reads_them():
    table, purity = minutes(600)
    real, options = purity[::10].dropna(), FitOptions(method="static-pls")
    filled = real.reindex(table.index).interpolate(limit_area="inside")
    fit_sensor(table, real, options).predict(table, filled)
    reading = fit_sensor(table, real, options, lab_delay=5)
    reading.predict(table, real)
    with pytest.warns(UserWarning, match="lie on straight lines between others"):
        reading.predict(table, filled)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_dropped_row_and_jitter_are_no_other_step():
    sensor, table = fitted(), minutes(seed=1)[0][::10]
    table = table.drop(table.index[[40, 90]])
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-50, 50, len(table)), "s")
    steady, shaken = sensor.predict(table), sensor.predict(table.set_axis(table.index + jitter))
    assert not shaken["reason"].str.contains("apart").any()
    np.testing.assert_array_equal(shaken["estimate"], steady["estimate"])


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_sensor_fitted_on_irregular_rows_counts_rows(tmp_path):
    rows = np.cumsum(np.random.default_rng(0).choice([4, 10, 10, 15, 25], 200))
    fitted(rows=rows).save(tmp_path / "sensor")
    sensor, table = SoftSensor.load(tmp_path / "sensor"), minutes(seed=1)[0][::60]
    hourly = sensor.predict(table)
    packed = sensor.predict(table.set_axis(pd.date_range("2024-01-01", periods=len(table), freq="min")))
    np.testing.assert_array_equal(hourly["estimate"], packed["estimate"])
    assert (hourly["status"] == "ok").mean() > 0.8


def test_lags_that_land_in_an_outage_are_degraded():
    sensor, table = fitted(IN_TIME), minutes(seed=1)[0][::10]
    found = sensor.predict(table.drop(table.index[50:56]))
    assert found["status"][49:54].tolist() == ["ok", "degraded", "degraded", "degraded", "ok"]


@pytest.mark.parametrize(("tag", "status"), [("level", "ok"), ("temperature", "degraded")])
@pytest.mark.parametrize(("max_hold", "how"), [(0, "rebuilt"), (5, "an earlier value")])
def test_only_a_missing_input_that_matters_degrades(tag, status, max_hold, how):
    table = delayed_plant()
    sensor = searched(table.drop(columns="purity"), table["purity"], max_hold=max_hold)
    table.loc[table.index[100], tag] = np.nan
    found = sensor.predict(table)[99:105]
    assert found["status"].tolist() == ["ok", status, "ok", "ok", "ok", "ok"]
    assert (found["reason"] == "").tolist() == (found["status"] == "ok").tolist()
    assert status == "ok" or (found["reason"].iloc[1].startswith(tag) and how in found["reason"].iloc[1])


def test_holding_a_slow_tag_costs_nothing(tmp_path):
    table, _ = minutes()
    lab = (table["flow"] + np.random.default_rng(1).normal(0, 0.4, len(table))).rename("purity")
    searched(table, lab, max_hold=1).save(tmp_path / "sensor")
    table.iloc[100, 0] = np.nan
    assert set(SoftSensor.load(tmp_path / "sensor").predict(table)["status"][99:105]) == {"ok"}


def test_a_tag_that_was_logged_on_every_other_row_at_the_fit_too_does_not_degrade():
    table, purity = (part[::10].copy() for part in minutes())
    table.iloc[::2, 0] = np.nan
    assert (searched(table, purity).predict(table)["status"] == "degraded").mean() < 0.02


def test_an_input_that_only_bends_the_response_matters_too():
    table = delayed_plant(400)[["flow", "temperature"]]
    lab = (table["temperature"] + 0.01 * np.random.default_rng(1).normal(size=400)).rename("purity")
    sensor = SoftSensor.fit(
        table,
        lab,
        FeatureSet(features=[*tag_features("flow"), *tag_features("temperature")], step="1min"),
        Ridge(),
    )
    line, X = sensor._model.linear, table.to_numpy()
    sensor._model.members[0] = Kernel.on_top_of(
        line, np.arange(2), X - line.centre, (lab + X[:, 0] ** 2).to_numpy()
    )
    table.iloc[100, 0] = np.nan
    assert sensor.predict(table)["status"].iloc[100] == "degraded"


def test_every_status_but_ok_has_a_reason():
    sensor, table = fitted(max_hold=1), minutes(seed=1)[0][::10].copy()
    table.iloc[20:24, 1] = table.iloc[40:50, 0] = table.iloc[70:80] = np.nan
    table.iloc[100:110, 2] += 50
    found = sensor.predict(table)
    assert found["status"].nunique() == 5
    assert (found["reason"] == "").tolist() == (found["status"] == "ok").tolist()
    assert found["reason"].iloc[48].startswith("flow was missing")
    assert found["reason"].iloc[105] == "level is unlike the fitting data"


def column(seed):
    """Smooth tags that follow two causes, so that each is nearly fixed by its own lags and by the others."""
    rng = np.random.default_rng(seed)
    causes = lfilter([0.002], np.poly([0.97, 0.97]), rng.normal(size=(1500, 2)), axis=0)
    tags = causes @ np.random.default_rng(0).normal(size=(2, 5)) + rng.normal(size=(1500, 5)) * np.geomspace(
        1e-4, 0.02, 5
    )
    return pd.DataFrame(350 + tags, columns=list("abcde"))


@pytest.fixture(scope="module")
def column_sensor():
    table = column(1)
    features = [f for tag in "abc" for f in tag_features(tag, range(6), [3, 9])]
    features += [*tag_features("d"), *tag_features("e")]
    return SoftSensor.fit(table, table["a"].rename("top"), FeatureSet(features=features), Ridge())


@pytest.mark.parametrize("tag", "abcde")
@pytest.mark.parametrize(("scale", "offset"), [(1, -273.15), (1, 5), (1000, 0), (-1, 0)])
def test_a_gross_fault_of_any_tag_is_laid_on_that_tag(column_sensor, tag, scale, offset):
    table = column(1)[:300]
    found = column_sensor.predict(table.assign(**{tag: scale * table[tag] + offset}))[30:]
    assert set(found["suspect"]) == {tag}


def test_no_tag_is_named_when_several_are_off(column_sensor):
    table = column(1)[:300]
    table[["a", "c", "e"]] += 20 * table[["a", "c", "e"]].std() * [1, -1, 30]
    found = column_sensor.predict(table)[30:]
    assert set(zip(found["status"], found["suspect"], strict=True)) == {("outside", "")}
