"""Calculated tags, short equations, grades and doubtful sample times, on plants whose truth is known."""

import re

import numpy as np
import pandas as pd
import pytest

import softsense
from softsense.errors import InputError
from softsense.models import FitOptions, SoftSensor, fit_sensor
from softsense.models.sensor.blend.model import Blend
from softsense.models.sensor.equation import Equation
from support.known_plant import GAINS, NOISE, OFFSETS, known_plant, smoothed

RATIO = "ratio = reflux / feed"


def fitted(history, lab, delay=None, **options):
    return fit_sensor(history, lab, FitOptions(**options), lab_delay=delay)


def equation(sensor):
    return Equation.of_model(sensor.features, sensor.model_as(Blend))


def error(sensor, history, truth, lab=None):
    return np.sqrt(((sensor.predict(history, lab)["estimate"] - truth)[200:] ** 2).mean())


@pytest.fixture(scope="module")
def graded():
    history, _, lab = known_plant()
    return fitted(history, lab, "30min", calc=RATIO, grade="Grade", terms=4)


def test_four_terms_recover_a_ratio_two_tags_and_the_grades_offsets(graded):
    found = equation(graded)
    gains = dict(zip((term.name for term in found.terms), found.shared.gains, strict=True))
    assert gains == pytest.approx(
        dict(zip(["ratio@-7min", "T9~10min", "level@-23min"], GAINS.values(), strict=True)), rel=0.02
    )
    offsets = {
        grade: line.constant - found.by_grade["LD24"].constant for grade, line in found.by_grade.items()
    }
    assert offsets == pytest.approx(OFFSETS, abs=0.02)
    history, truth, lab = known_plant(seed=1)
    assert error(graded, history, truth, lab) < 0.4 * NOISE
    assert set(graded.features.needed_tags) == {"T9", "level", "reflux", "feed", "Grade"}


def test_the_printed_equation_gives_the_estimates(graded):
    history = known_plant(seed=2, rows=1500)[0]
    text = equation(graded).text("purity", {"T9": "K"}, bias=False)
    terms = {
        "T9 [K], filter 10min": smoothed(history["T9"], 10),
        "level, 23min ago": history["level"].shift(23),
        "ratio, 7min ago": (history["reflux"] / history["feed"]).shift(7),
    }
    first, *lines = text.splitlines()
    total = float(first.removeprefix("purity = "))
    for gain, _, term in (line.partition(" * ") for line in lines[:3]):
        total = total + float(gain.replace(" ", "")) * terms[term]
    assert lines[3:5] == ["    + offset(Grade)", f"where {RATIO}"]
    offsets = {line[13 : line.index(")")]: float(line.rpartition("=")[2]) for line in lines[5:]}
    by_hand = total + history["Grade"].map(offsets)
    np.testing.assert_allclose(by_hand[50:], graded.predict(history)["estimate"][50:], atol=2e-3)


def test_steps_and_a_saved_sensor_agree_with_predict(graded, tmp_path):
    history, _, lab = known_plant(seed=3, rows=1300, grades=OFFSETS | {"New": 5.0})
    history = pd.concat([history, known_plant(seed=3, rows=1600, grades={"New": 5.0})[0][1300:]])
    history.iloc[500:503, 1], history.iloc[700:720, -1] = 0, None
    expected = graded.predict(history, lab)
    graded.reset()
    sensor, found = graded, []
    for number, (time, row) in enumerate(history.join(lab).iterrows()):
        if number in (900, 1250):
            sensor.save(tmp_path / "model")
            sensor = SoftSensor.load(tmp_path / "model")
        found.append(sensor.step(row, time))
    np.testing.assert_allclose([one.estimate for one in found], expected["estimate"], atol=1e-9)
    assert [one.status for one in found] == list(expected["status"])
    assert set(expected["status"][710:720]) == {"bad"}


def test_the_baselines_know_the_grade():
    history, _, lab = known_plant(rows=4000, grades={"A": 0.0, "B": 100.0})
    fit = softsense.fit(history, "purity", lab=lab, lab_delay="30min", grade="Grade", terms=2)
    board, held = {row.model: row.rmse for row in fit.sensor.provenance.leaderboard}, fit.result.held.figures
    assert max(board["the mean"], board["the last lab value"]) < 3
    assert max(errors.rmse for errors in held.contenders.values()) < 3


@pytest.mark.parametrize("log", [False, True])
def test_the_printed_fence_gives_the_estimates_far_outside_and_after_loading(log, tmp_path):
    random = np.random.default_rng(0)
    history = pd.DataFrame(random.uniform(-1, 1, (400, 2)), columns=["a", "b"])
    bent = np.exp(history["a"] + np.sin(2 * history["b"])) if log else (history.sum(axis=1) + 0.5).clip(0)
    fitted(history, bent.rename("y"), terms=2, max_lag=0).save(tmp_path / "model")
    sensor = SoftSensor.load(tmp_path / "model")
    # A slow sweep, which no guard takes for a spike.
    far = pd.DataFrame({"a": 30 * np.sin(np.arange(4000) / 200), "b": 30 * np.sin(np.arange(4000) / 290)})
    text = equation(sensor).text("y", {}, bias=False)
    terms = re.findall(r"([-+] \S+) \* (\w), kept within (\S+)\.\.(\S+)", text)
    total = float(re.match(r"y = (?:exp\()?(\S+)", text)[1])
    for gain, tag, low, high in terms:
        total = total + float(gain.replace(" ", "")) * far[tag].clip(float(low), float(high))
    assert (len(terms), "exp(" in text, "never below 0" in text) == (2, log, not log)
    if log:
        bend = float(re.search(r"above (\S+):", text)[1])
        total = np.exp(total).where(np.exp(total) < bend, bend * (1 + total - np.log(bend)))
    np.testing.assert_allclose(total.clip(0), sensor.predict(far)["estimate"], rtol=1e-4, atol=1e-3)


@pytest.mark.filterwarnings("error")
def test_one_row_is_too_few_without_a_warning():
    history, _, lab = known_plant(grades=None, rows=100)
    with pytest.raises(InputError, match="Too few lab samples"):
        fitted(history[:1], lab[:1])


def test_a_new_grade_is_flagged_until_its_results_arrive(graded):
    history, truth, lab = known_plant(seed=4, rows=1600, grades={"LD24": 0.0, "New": 6.0})
    found = graded.predict(history, lab)
    assert set(found["status"][400:438]) == {"outside"}
    assert "grade that is new" in found["reason"].iloc[400]
    assert (found["high"] - found["low"]).iloc[400] > 20 * (found["high"] - found["low"]).iloc[399]
    # Its bias is remembered for its next campaign, and the other grade's is untouched.
    for rows in (slice(460, 800), slice(800, 1200), slice(1200, 1600)):
        assert (found["status"][rows] == "ok").mean() > 0.95
        assert (found["estimate"] - truth)[rows].abs().max() < 2.5 * NOISE
    assert set(graded.predict(history)["status"][1200:]) == {"outside"}


def test_a_rare_grades_offset_is_shrunk_and_a_grades_own_slope_is_found():
    history, truth, _ = known_plant(grades={"A": 0.0, "B": 0.0, "C": 0.0})
    truth += 0.1 * (history["steam"] - 20) * history["Grade"].map({"A": 1, "B": 3, "C": 2})
    history.iloc[1200:1224, -1] = "Rare"
    lab = (truth + np.random.default_rng(0).normal(0, NOISE, len(truth)))[::12]
    found = equation(fitted(history, lab, calc=RATIO, grade="Grade", terms=4))
    steam = [term.tag for term in found.terms].index("steam")
    slopes = {grade: line.gains[steam] for grade, line in found.by_grade.items()}
    assert [slopes[grade] for grade in "ABC"] == pytest.approx([0.1, 0.3, 0.2], abs=0.015)
    assert slopes["Rare"] == pytest.approx(0.2, abs=0.08)


@pytest.mark.parametrize("method", ["auto", "dynamic-pls", "lasso"])
@pytest.mark.slow
def test_any_method_takes_grades_and_calculated_tags(method):
    history, _, lab = known_plant(rows=4000)
    sensor = fitted(history, lab, calc=RATIO, grade="Grade", method=method)
    assert error(sensor, *known_plant(seed=1, rows=1500)[:2]) < (6 if method == "dynamic-pls" else 4) * NOISE


def test_auto_finds_the_ratio_from_the_units_and_adds_none_to_a_linear_plant():
    history, _, lab = known_plant(grades=None)
    history = history.rename(columns={tag: f"{tag} [t/h]" for tag in ("reflux", "feed", "steam")})
    found = equation(fitted(history, lab, terms=4))
    assert [str(one) for one in found.calculated] == ['"reflux/feed" = "reflux [t/h]" / "feed [t/h]"']
    assert len(found.terms) == 3
    linear = (history["reflux [t/h]"] - history["feed [t/h]"]).rename("y")[::12] + np.random.default_rng(
        1
    ).normal(size=500)
    assert not fitted(history, linear, terms=4).features.calculated


@pytest.mark.parametrize("calc", [(), "Tc = pct('T [°C]', 'P [kPa]')"])
def test_the_slope_of_a_pressure_compensation_is_fitted(calc):
    plant = known_plant(grades=None)[0]
    pressure, true = 2 * plant["level"], plant["T9"]
    history = pd.DataFrame(
        {"T [°C]": true + 0.16 * (pressure - 100), "P [kPa]": pressure, "F": plant["feed"]}
    )
    lab = (true.shift(4) / 2 + plant["feed"] / 50 + np.random.default_rng(0).normal(0, NOISE, len(true)))[
        ::12
    ]
    [made] = equation(fitted(history, lab.rename("y"), calc=calc, terms=2)).calculated
    assert float(made.formula.split(",")[2]) == pytest.approx(0.16, rel=0.03)


def test_two_terms_that_only_help_together_are_found():
    """Forward selection would take the decoy, and stay with it."""
    random = np.random.default_rng(0)
    common, difference = 30 * random.normal(size=400), random.normal(size=400)
    history = pd.DataFrame(
        {"top": common, "base": common + difference, "decoy": difference + random.normal(size=400)}
    )
    lab = pd.Series(difference + random.normal(0, 0.05, 400), name="y")
    assert {term.tag for term in equation(fitted(history, lab, terms=2, method="static-pls")).terms} == {
        "top",
        "base",
    }


def test_every_fit_shows_its_error_against_the_number_of_terms():
    history, _, lab = known_plant(grades=None, rows=3000)
    models = fitted(history, lab, calc=RATIO, method="ridge").provenance.by_terms
    assert [model.terms for model in models] == list(range(1, 9))
    assert models[0].rmse > 1.5 * models[1].rmse > 2 * models[2].rmse
    assert "ratio" in models[2].equation


def test_samples_on_a_slope_count_less_if_their_times_are_doubtful():
    gains = {None: [], "20min": []}
    for seed in range(4):
        random = np.random.default_rng(seed)
        flow = smoothed(np.repeat(random.normal(size=120), 100), 4)
        history = pd.DataFrame({"flow": flow}, pd.date_range("2025-01-06", periods=12_000, freq="min"))
        rows = np.arange(50, 11_950, 37)
        lab = pd.Series(
            2 * flow[rows + random.integers(-20, 21, len(rows))] + random.normal(0, 0.02, len(rows)),
            history.index[rows],
            name="y",
        )
        for tolerance, found in gains.items():
            sensor = fitted(history, lab, terms=1, max_lag=0, lab_tolerance=tolerance, keep_outliers=True)
            found.append(equation(sensor).shared.gains[0])
    # The firmest ridge that validates as well takes up to 2% off the gain.
    assert np.abs(np.array(gains["20min"]) - 2).max() < 0.04 < 0.2 < np.abs(np.array(gains[None]) - 2).mean()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"calc": "x = purity * 2"}, "reads the target"),
        ({"calc": "feed = reflux"}, "such a tag already"),
        ({"calc": "x = refux + 1"}, "Did you mean 'reflux'"),
        ({"calc": "x = feed / 0"}, "no number on any row"),
        ({"calc": "x = 2"}, "reads no tag"),
        ({"calc": "x = Grade * 2"}, "text states"),
        ({"calc": "x = Grade == 'HD5'"}, "Did you mean 'HD55'"),
        ({"calc": ["x0 = feed", *(f"x{n + 1} = x{n} * x{n}" for n in range(60))]}, "too large"),
        ({"grade": "feed"}, "names no grades"),
        ({"terms": 2, "method": "local-pls"}, "fixed model"),
    ],
)
def test_mistakes_name_their_cause(options, message):
    history, _, lab = known_plant(rows=1300)
    with pytest.raises(InputError, match=message):
        softsense.fit(history, "purity", lab=lab, **options)


def test_bounds_that_one_calculated_tag_cannot_meet_are_met_by_other_terms():
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.normal(size=(400, 2)), columns=["T", "P"])
    table["y"] = table["T"] - 4 * table["P"] + random.normal(0, 0.05, 400)
    options = {"calc": "tc = T - 4 * P", "gain": ["P=-2..-1", "T>0.8"], "method": "ridge", "holdout": 0}
    sensor = softsense.fit(table, "y", terms=3, **options).sensor
    rest, warmer, higher = (
        sensor.predict(table[["T", "P"]].add([t, p]))["estimate"].iloc[-1]
        for t, p in ((0.0, 0.0), (1.0, 0.0), (0.0, 1.0))
    )
    assert warmer - rest > 0.8 - 1e-6
    assert higher - rest == pytest.approx(-2, abs=1e-3)


def test_an_equation_says_which_number_stands_for_which_word():
    random = np.random.default_rng(0)
    table = pd.DataFrame({"a": random.normal(size=300), "Grade": random.choice(["A", "B", "C"], 300)})
    table["y"] = table["a"] * (table["Grade"] == "B") + random.normal(0, 0.01, 300)
    text = softsense.fit(table, "y", calc='x = a * (Grade == "B")', terms=1, holdout=0).equation
    code = re.search(r"Grade == (\d)", text)[1]
    assert f"{code} for B" in text.splitlines()[-1]
