"""The chance of being off specification, and what an alarm on it catches."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import softsense
from softsense.data.lab import lab_samples
from softsense.errors import InputError
from softsense.models import FitOptions, fit_sensor
from softsense.models.evaluation.catches import catches
from softsense.models.spec import Spec, spec_of


def noisy_plant(seed, rows):
    random = np.random.default_rng(seed)
    table = pd.DataFrame({"flow": random.normal(size=rows)})
    return table.assign(purity=95 + table["flow"] + random.normal(0, 0.5, rows))


@pytest.fixture(scope="module")
def sensor():
    return softsense.fit(noisy_plant(0, 1500), "purity", method="static-pls", spec="94..96.5").sensor


def test_fit_sensor_checks_and_keeps_the_limits():
    table = noisy_plant(0, 200)
    sensor = fit_sensor(table, table["purity"], FitOptions(method="static-pls", spec="94..96.5"))
    assert sensor.specification() == Spec(94, 96.5)
    assert "off_spec" in sensor.predict(table)
    with pytest.raises(InputError, match="comes near"):
        fit_sensor(table, table["purity"], FitOptions(method="static-pls", spec="0.94..0.965"))


@pytest.mark.parametrize(
    ("given", "ends"),
    [
        ("94.5..96", (94.5, 96)),
        ("-2..-1e-3", (-2, -0.001)),
        ("..0.5", (-np.inf, 0.5)),
        ((3, None), (3, np.inf)),
        ({"Purity": [1, 2]}, (1, 2)),
        (["0..9", "purity=1.."], (1, np.inf)),
    ],
)
def test_the_ways_to_give_limits(given, ends):
    assert spec_of(FitOptions(spec=given).spec, "purity") == Spec(*ends)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        *((text, "low end first") for text in ("96..94", "..", "95", "a..b", "nan..1", "0...5", "1..2..3")),
        ("density=94..96", "no target"),
        (["94..", "..96"], "more than one"),
        ("0.94..0.96", "comes near"),
        ("..9600", "comes near"),
    ],
)
def test_limits_that_make_no_sense(spec, words):
    with pytest.raises(softsense.InputError, match=words):
        softsense.fit(noisy_plant(0, 100), "purity", spec=spec)


def test_the_chance_is_calibrated_on_new_data(sensor):
    table = noisy_plant(1, 40_000)
    chance, off = sensor.predict(table)["off_spec"], ~table["purity"].between(94, 96.5)
    bins = pd.cut(chance, [0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 1])
    np.testing.assert_allclose(off.groupby(bins).mean(), chance.groupby(bins).mean(), atol=0.04)


def test_an_interval_cut_at_zero_keeps_its_width():
    answers = np.array([[0.1, 0, 0.1 + 1.96 * 0.2]])
    assert Spec(0.05, np.inf).chance(answers) == pytest.approx(stats.norm.cdf(0.05, 0.1, 0.2))
    assert Spec(0, 0.4).chance(answers) == pytest.approx(stats.norm.sf(0.4, 0.1, 0.2))


def test_step_and_predict_agree_after_saving_and_leave_blanks(sensor, tmp_path):
    table = noisy_plant(2, 40).drop(columns="purity")
    table.loc[10:25, "flow"] = np.nan
    sensor.save(tmp_path / "model")
    loaded, found = softsense.load(tmp_path / "model"), sensor.predict(table)
    steps = [loaded.step(row).diagnostics for _, row in table.iterrows()]
    np.testing.assert_allclose([one["off_spec"] for one in steps], found["off_spec"], atol=1e-9)
    assert list(steps[0]) == list(found.columns[4:])
    assert found["off_spec"].isna().tolist() == found["estimate"].isna().tolist() != [False] * 40


def test_predict_takes_other_limits(sensor):
    table = pd.DataFrame({"flow": [-2.0, 2.0]})
    assert sensor.predict(table)["off_spec"].round().tolist() == [1, 1]
    assert sensor.predict(table, spec="95..")["off_spec"].round(3).tolist() == [1, 0]


def test_catches_of_a_case_worked_by_hand():
    estimate = pd.Series(0.0, range(70))
    for first, last in [(7, 22), (38, 41), (59, 61)]:
        estimate.loc[first:last] = 2.0
    rows = pd.DataFrame({"estimate": estimate, "low": estimate - 0.2, "high": estimate + 0.2})
    lab = pd.Series([2, 2, 2, 0, 0, 2.0], range(10, 70, 10))
    found = catches(Spec(-1, 1), rows.loc[lab.index], lab_samples(lab, rows.index, 5), rows, 0)
    assert (found.off_spec, found.caught, found.in_spec, found.false_alarms) == (4, 3, 2, 1)
    # The results at 15, 25 and 65 had been foretold since 7, since the sample at 10, and since 59.
    assert (found.lead, found.lead_unit, found.lead_over) == (8, "rows", "result")
