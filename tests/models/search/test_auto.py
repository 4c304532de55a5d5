"""`auto` on generated plants whose noise, the best possible error, is 0.1."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from softsense import InputError
from softsense.models import FitOptions, fit_sensor

ROWS, FITTED = 3000, 2000


def tags(count, seed=0):
    shocks = np.random.default_rng(seed).normal(size=(ROWS, count))
    return pd.DataFrame(lfilter([0.31], [1, -0.95], shocks, axis=0)).add_prefix("x")


def lagged(tag, constant, dead_time=0):
    return tag.ewm(alpha=1 - np.exp(-1 / constant), adjust=False).mean().shift(dead_time)


def trial(history, truth, every, delay=None, spoil=0, **options):
    rng = np.random.default_rng(9)
    lab = (truth + rng.normal(0, 0.1, ROWS))[every - 1 :: every].rename("y")
    lab += spoil * rng.choice([-1, 0, 1], len(lab), p=[0.03, 0.94, 0.03]) * rng.uniform(0.3, 1, len(lab))
    sensor = fit_sensor(history[:FITTED], lab[lab.index < FITTED], FitOptions(**options), lab_delay=delay)
    found = sensor.predict(history, lab)[FITTED:]
    return sensor, float(np.sqrt(np.mean((found["estimate"] - truth[FITTED:]).to_numpy() ** 2)))


def test_it_finds_each_tags_own_dead_time_and_lag():
    x = tags(6)
    assert trial(x, lagged(x["x0"], 8, 17) - lagged(x["x1"], 4, 5), every=10)[1] < 0.08


def test_it_copes_with_40_samples_of_200_tags():
    x = tags(200)
    sensor, error = trial(x, 2 * x["x3"] - x["x70"], every=50)
    assert error < 0.15
    assert {"x3", "x70"} <= set(sensor.features.tags)


def test_it_follows_a_drifting_plant_only_with_lab_feedback():
    x = tags(5)
    truth = np.linspace(1, 2.5, ROWS) * x["x0"] + np.linspace(0, 3, ROWS)
    assert trial(x, truth, every=10, delay=10)[1] < 0.25 < 1 < trial(x, truth, every=10, method="ridge")[1]


def test_it_fits_a_plant_that_no_linear_model_can():
    x = tags(5)
    truth = x["x0"] * x["x1"] + np.tanh(2 * x["x2"])
    assert trial(x, truth, every=4)[1] < 0.25 * trial(x, truth, every=4, method="dynamic-pls")[1]


def test_wrong_lab_values_harm_neither_the_fit_nor_the_service():
    x = tags(5)
    sensor, error = trial(x, x["x0"] - x["x1"], every=10, delay=5, spoil=20)
    assert error < 0.06
    assert "far from both the model and their neighbours" in " ".join(sensor.notes)


@pytest.mark.parametrize(("count", "every", "delay"), [(200, 50, None), (5, 5, None), (8, 20, 10)])
@pytest.mark.slow
def test_on_pure_noise_it_finds_nothing(count, every, delay):
    sensor, error = trial(tags(count, seed=every), pd.Series(np.zeros(ROWS)), every, delay)
    assert not sensor.about["found_something"]
    assert error < 0.05


def test_the_best_two_thermometers():
    x = tags(10)
    sensor, error = trial(
        x, x["x2"] + lagged(x["x7"], 4) + 0.03 * x["x4"], every=10, most_tags=2, method="ridge"
    )
    assert (sorted(sensor.features.tags), error < 0.1) == (["x2", "x7"], True)


def test_a_tag_that_leaves_its_partners_is_named():
    x = tags(3)
    x = x.join(x.add_prefix("twin_") + tags(3, 1).to_numpy() / 30).assign(
        third=lambda t: t["x1"] + tags(1, 2)["x0"] / 30
    )
    sensor, _ = trial(x, x.sum(axis=1), every=10, method="static-pls")
    assert (sensor.predict(x)["status"][FITTED:] == "ok").mean() > 0.98
    x.loc[2500:, "twin_x1"] += 3
    found = sensor.predict(x)[2510:]
    assert (found["status"] == "outside").mean() > 0.95
    assert set(found["suspect"]) - {""} == {"twin_x1"}
    assert sensor.contributions(x)[2510:].filter(like="spe:").mean().idxmax() == "spe:twin_x1"


def test_feedback_without_a_delay_is_refused():
    with pytest.raises(InputError, match="--lab-delay"):
        trial(tags(2), tags(2)["x0"], every=10, method="recursive-pls")
