"""No bound on a gain is ever broken, and keeping to it costs no more than it must."""

import copy
import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import lsq_linear

from softsense.errors import InputError
from softsense.models import FitOptions, fit_sensor
from softsense.models.search.bounds import Bound, Limits
from support.known_plant import known_plant, smoothed

TAGS = ["a", "b", "c", "d"]


def random_case(seed):
    """A bent, drifting plant of related tags, and bounds that are drawn without regard to it."""
    random = np.random.default_rng(seed)
    moves = np.column_stack([smoothed(random.normal(size=900), 5) for _ in TAGS]) @ (
        np.eye(4) + random.normal(0, 0.5, (4, 4))
    )
    history = pd.DataFrame(10 + moves, columns=TAGS).assign(grade=np.arange(900) // 100 % 3)
    truth = sum(random.normal() * history[tag].shift(random.integers(6)).bfill() for tag in TAGS)
    truth += moves[:, 0] * (moves[:, 1] + history["grade"]) + np.cumsum(random.normal(0, 0.02, 900))
    lab = (truth - truth.min() + 1 + random.normal(0, 0.1, 900))[::5].rename("y")
    low = round(random.normal(), 2)
    gains = [
        f"a{random.choice(['>', '<'])}0",
        random.choice([f"b={low}..{low + 0.3:.2f}", f"b>{low}", "b<0"]),
    ]
    options = {
        "gain": gains,
        "method": random.choice(["auto", "auto", "ridge", "dynamic-pls", "lasso", "pcr"]),
        "max_lag": 8,
    }
    options |= [
        {},
        {"terms": 3},
        {"grade": "grade"},
        {"calc": ["r = a / d", "s = b - 2 * c"]},
        {"grade": "grade", "terms": 4},
    ][seed % 5]
    return history, lab, FitOptions(**options), random.choice([None, 3])


def settled(sensor, row):
    sensor = copy.deepcopy(sensor)
    return [sensor.step(row) for _ in range(150)][-1].estimate


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.slow
def test_stepping_each_input_never_breaks_a_bound(seed):
    history, lab, options, delay = random_case(seed)
    sensor = fit_sensor(
        history[:700],
        lab[lab.index < 700],
        options.model_copy(update={"clean": options.clean.model_copy(update={"frozen": "off"})}),
        lab_delay=delay,
    )
    for number, row in history.join(lab)[700:].iterrows():
        sensor.step(row)
        if number % 67 != 65:
            continue
        # Far outside the fitted range too, and with another tag dead.
        base = row.drop("y").to_dict() | (
            {"c": math.nan} if number > 800 and "terms" not in options.model_fields_set else {}
        )
        for bound, size in ((Bound.parse(text), size) for text in options.gain for size in (0.1, -5.0)):
            before, after = settled(sensor, base), settled(sensor, base | {bound.tag: base[bound.tag] + size})
            gain = (after - before) / size
            assert math.isnan(gain) or bound.low - 1e-6 <= gain <= bound.high + 1e-6, (options, number, bound)
            assert math.isnan(base["c"]) or not math.isnan(gain)


def test_the_programme_agrees_with_bounded_least_squares():
    random = np.random.default_rng(0)
    for _ in range(20):
        X, y = random.normal(size=(40, 5)) @ random.normal(size=(5, 5)), random.normal(size=40)
        low, high = np.array([0, -np.inf, 0.1, -np.inf, -np.inf]), np.array([np.inf, 0, 0.2, np.inf, np.inf])
        found = Limits(np.eye(5)[:3], low[:3], high[:3]).nearest(np.linalg.lstsq(X, y)[0][None], X.T @ X)
        np.testing.assert_allclose(found[0], lsq_linear(X, y, (low, high), "bvls").x, atol=1e-8)


def test_a_wrong_bound_costs_and_a_right_one_does_not():
    history, _, lab = known_plant(grades=None, rows=3000)
    sensor = fit_sensor(history, lab, FitOptions(gain=["T9>0", "reflux>0"], method="ridge"))
    checks = {check.tag: check for check in sensor.provenance.gain_checks}
    assert checks["T9"].cost > 0.3
    assert checks["T9"].gain == pytest.approx(0, abs=1e-9)
    assert abs(checks["reflux"].cost) < 0.01


def test_a_gain_whose_sign_changes_between_folds_is_flagged():
    random = np.random.default_rng(0)
    history = pd.DataFrame(random.normal(size=(400, 2)), columns=["sound", "fickle"])
    lab = history["sound"] + history["fickle"] * np.where(history.index < 120, 1, -2)
    checks = fit_sensor(history, lab.rename("y"), FitOptions(method="static-pls")).provenance.gain_checks
    assert {check.tag: check.flips for check in checks} == {"sound": False, "fickle": True}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gain": "T9"}, "is no bound"),
        ({"gain": "T9=1..0"}, "low end first"),
        ({"gain": "refux>0"}, "Did you mean 'reflux'"),
        ({"gain": ["T9>1", "T9<0"]}, "within all its bounds"),
        ({"gain": ["T9>1", "feed>1"], "terms": 1}, "--terms 2"),
        ({"gain": "T9=0..1", "log_target": True}, "only its sign"),
        ({"gain": "feed=-1..0", "calc": "r = reflux / feed"}, "slope varies"),
        ({"gain": "T9>0", "method": "recursive-pls"}, "fixed model"),
    ],
)
def test_bounds_that_cannot_be_promised_are_refused(options, message):
    history, _, lab = known_plant(grades=None, rows=600)
    with pytest.raises(InputError, match=message):
        fit_sensor(history, lab, FitOptions(**options), lab_delay=3)
