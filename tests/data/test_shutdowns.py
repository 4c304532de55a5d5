import shlex

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import softsense
from shutdowns import FITTED, LOOKALIKES, STOPS, fitted, plant
from softsense.data.cleaning.rules import Condition
from softsense.data.cleaning.screening import is_down
from softsense.models import FitOptions, SoftSensor, fit_sensor

TRUSTED = ["ok", "degraded"]


def statuses(sensor, found):
    return sensor.predict(found.tags)["status"]


def printed_flag(sensor):
    (note,) = (note for note in sensor.notes if "looks shut down" in note)
    return shlex.split(note[note.index("--shutdown") :])[1]


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("kind", STOPS)
@pytest.mark.slow
def test_no_shutdown_row_is_trusted_and_healthy_rows_are(kind, seed):
    found = plant(kind, seed)
    sensor = fitted(found)
    status = statuses(sensor, found)
    in_kelvin = seed == 0
    assert bool(sensor.features.shutdown) != (kind == "only later" or (kind == "no flow tag" and in_kelvin))
    assert not status[found.down].isin(TRUSTED).any()
    assert (status[found.healthy] == "ok").mean() >= 0.95


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("kind", [kind for kind in LOOKALIKES if kind != "night valve"])
@pytest.mark.slow
def test_what_only_looks_like_a_shutdown_is_none(kind, seed):
    found = plant(kind, seed)
    sensor = fitted(found)
    assert not sensor.features.shutdown
    assert (statuses(sensor, found) == "ok").mean() >= 0.95


@pytest.mark.parametrize("weight", [0, 10])
@pytest.mark.parametrize("seed", [0, 1000])
def test_a_state_that_is_never_sampled_is_outside_and_has_its_estimates(seed, weight):
    found = plant("night valve", seed)
    sensor = fitted(found._replace(lab=found.lab + weight * found.tags["valve"]))
    status, shut = statuses(sensor, found), found.tags["valve"] == 0
    assert not sensor.features.shutdown
    assert "bad" not in set(status)
    assert (status[shut] == "outside").mean() > 0.9
    assert (status[~shut] == "ok").mean() > 0.95


def abrupt_stops(shares):
    """Each tag reads these shares of its level in three stops. The first row after each is sampled."""
    random = np.random.default_rng(0)
    moves = lfilter([0.24], [1, -0.97], random.normal(size=(4000, 4)), axis=0)
    index = pd.date_range("2025-01-01", periods=4000, freq="min")
    healthy = pd.DataFrame(100 + 4 * moves, index, ["feed", "steam", "top", "bottom"])
    truth = pd.Series(lfilter([0.2], [1, -0.8], moves @ [1, -1, 0.5, 0]), index, name="y")
    tags, lab = healthy.copy(), truth + random.normal(0, 0.15, 4000)
    for start, share in zip((600, 1700, 3000), shares, strict=True):
        tags.iloc[start : start + 400] = 100 * np.array(share) + random.normal(0, 0.05, (400, 4))
        lab.iloc[start : start + 400] = np.nan
    return tags, lab[::20], healthy, truth


@pytest.mark.parametrize(
    ("shares", "rules", "advice"),
    [
        ([[0.14, 0.2, 0.2, 0.2]] * 3, ["feed<40"], False),
        ([0.02, 0.5, 0.5], None, True),
        ([0.6] * 3, [], True),
    ],
    ids=["a false zero", "one full stop and two at half", "no stop is full"],
)
def test_stops_cost_no_more_than_with_a_rule_given_by_hand(shares, rules, advice):
    tags, lab, healthy, truth = abrupt_stops(shares)
    unaided, told = (
        fit_sensor(tags, lab, FitOptions(method="ridge", clean={"shutdown": given}))
        for given in ((), "feed<70")
    )
    own, best = unaided.predict(healthy), told.predict(healthy)
    assert (own["estimate"] - truth).std() < 1.2 * (best["estimate"] - truth).std()
    assert (own["high"] - own["low"]).median() < 1.2 * (best["high"] - best["low"]).median()
    assert rules is None or list(map(str, unaided.features.shutdown)) == rules
    advised = [note.split("give --shutdown ")[1] for note in unaided.notes if "unlike any sampled" in note]
    assert bool(advised) == advice
    for flag in advised:
        rule = Condition.parse(flag.strip("'."))
        assert is_down(tags, (rule,)).sum() == 1200


def test_the_reason_names_the_rule_whose_tag_may_have_died():
    found = plant("plain", 0)
    sensor = fitted(found)
    (rule,) = sensor.features.shutdown
    dead = found.tags[:100].assign(**{rule.tag: 0.0})
    assert set(sensor.predict(dead)["reason"]) == {f"the plant is down, by the rule {rule}"}
    assert str(rule) in sensor.step(dead.iloc[0]).diagnostics["reason"]


def test_the_printed_flag_gives_the_same_sensor_and_is_saved(tmp_path):
    found = plant("ramps", 2)
    sensor = fitted(found)
    sensor.save(tmp_path / "model")
    again = fitted(found, clean={"shutdown": printed_flag(sensor)})
    assert not any("looks shut down" in note for note in again.notes)
    pd.testing.assert_frame_equal(
        SoftSensor.load(tmp_path / "model").predict(found.tags), again.predict(found.tags)
    )


@pytest.mark.parametrize("kind", ["plain", "strays", "held target"])
def test_with_the_search_off_shutdowns_are_still_not_usual(kind):
    found = plant(kind, 2)
    sensor = fitted(found, clean={"shutdown": "none"})
    assert not sensor.features.shutdown
    assert (statuses(sensor, found)[found.down] == "outside").all()
    assert sensor.features.guards["flow 0"].spike_low > 0.3 * found.tags["flow 0"].max()


def test_an_analyser_s_start_ups_do_not_bend_the_model():
    found = plant("wild analyser", 1)
    errors = fitted(found).predict(found.tags)["estimate"] - found.lab
    clean = (
        fitted(found._replace(lab=found.lab.where(found.healthy))).predict(found.tags)["estimate"] - found.lab
    )
    assert errors[found.healthy].std() < 1.1 * clean[found.healthy].std()


def test_the_rule_s_tag_is_an_input_that_never_failed():
    found = plant("dead meter", 0)
    assert fitted(found).features.shutdown[0].tag != "flow 0"
    found = plant("plain", 0)
    assert fitted(found, inputs=["flow 1", "T0"]).features.needed_tags == ["flow 1", "T0"]


def test_a_sign_that_is_no_input_is_advised_and_not_needed():
    found = plant("wild analyser", 3)  # In kelvin, no temperature is a sign.
    sensor = fitted(found, inputs=["T0", "T1"])
    assert printed_flag(sensor).startswith("flow")
    assert (sensor.predict(found.tags[["T0", "T1"]])["status"][found.down].isin(TRUSTED)).mean() < 0.01


def test_the_holdout_s_fit_knows_nothing_of_a_later_shutdown():
    found = plant("only later", 1)
    result = softsense.fit(found.tags.assign(y=found.lab), "y", method="static-pls").result
    assert result.sensor.features.shutdown
    assert set(result.held.estimates["status"][found.down]) == {"outside"}


def test_streaming_finds_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr("softsense.data.history.LONGEST", 3000)
    found = plant("ramps", 0)
    table = found.tags.assign(y=found.lab).rename_axis("time")
    for name, part in (("a", table[:2000]), ("b", table[2000:])):
        part.reset_index().to_parquet(tmp_path / f"{name}.parquet")
    streamed, whole = (
        softsense.fit(softsense.read(tmp_path, stream=stream), "y", method="static-pls", holdout=0).sensor
        for stream in (True, False)
    )
    assert streamed.features.shutdown
    pd.testing.assert_frame_equal(streamed.predict(table), whole.predict(table), rtol=1e-9)


def test_one_spike_is_bridged_but_several_at_once_are_the_plant():
    found = plant("only later", 0)
    tags = found.tags[:FITTED].copy()
    tags.iloc[100, 0] = tags.iloc[200, :2] = 0
    status = fit_sensor(found.tags[:FITTED], found.lab[:FITTED], FitOptions(method="static-pls")).predict(
        tags
    )["status"]
    assert np.isin(status.iloc[100], TRUSTED)
    assert status.iloc[200] == "outside"
