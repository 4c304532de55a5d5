"""What upkeep advises, on generated plants and without a registry."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from softsense.data.plant import PlantData
from softsense.models.evaluation.change import last_change
from softsense.pipelines.upkeep.records import NewData
from softsense.pipelines.upkeep.site.policy import Outcome, Reign
from softsense.pipelines.upkeep.site.sound import Sound
from support.seasons import DAY, DAYS_BEFORE, FAILURES, START, Replay, Season, last_months_error

STEADY = Season(1, method="ridge")
CHANGED = replace(STEADY, gain_at=10, gain=1.8)


@cache
def first_champion():
    return Replay.of(STEADY).reigns[0].champion


def replay(season):
    tags, _, lab = season.play()
    return Replay(tags[START:], lab[START:], [Reign(first_champion())], served={START: first_champion()})


@pytest.mark.parametrize("failure", FAILURES)
def test_a_broken_instrument_is_named_and_its_days_poison_no_later_fit(failure):
    played = replay(replace(CHANGED, failure=failure, dead=(20, 26)))
    during = played.look(25)
    assert during.outcome == Outcome.BROKEN
    assert "'temperature' has been" in during.reason
    assert "since 2025-01-21 0" in during.reason
    fit = played.look(32).challenger
    sampled = fit.result.observations.lab.sampled
    assert not ((sampled >= (START + 20.2 * DAY).value) & (sampled < (START + 26 * DAY).value)).any()
    assert sampled[0] >= (START + 9 * DAY).value
    assert fit.gains.loc["temperature", "gain"] == pytest.approx(-0.4 / 3, rel=0.15)


def test_a_tag_that_is_truly_far_out_is_no_broken_instrument():
    played = replay(STEADY)
    played.tags.loc[START + 20 * DAY :, "temperature"] += 25
    assert played.look(25).outcome == Outcome.BROKEN
    played.lab.loc[START + 20 * DAY :] -= 25 * 0.4 / 3
    assert played.look(25).outcome != Outcome.BROKEN


@pytest.mark.parametrize("pressure", [-1.4, 4])
def test_tags_that_go_far_out_together_while_the_lab_samples_are_an_upset(pressure):
    played = replay(STEADY)
    rows = slice(START + 20 * DAY, START + 23 * DAY)
    played.tags.loc[rows, ["temperature", "pressure"]] += [25, pressure]
    early, late = played.look(20.6), played.look(22)
    assert (early.outcome, late.outcome) == (Outcome.UNKNOWN, Outcome.ALARM)
    assert "'temperature', 'pressure' have been unusual together" in early.reason
    sound = Sound.of(first_champion(), NewData.of(PlantData.of(played.tags, played.lab), first_champion()))
    assert [fault.kind for fault in sound.faults] == ["unusual together"]
    assert played.look(30).outcome == Outcome.SOUND


@pytest.mark.parametrize("shift", [np.linspace(0, 50, 25), np.r_[np.full(20, 30), np.full(5, 9)]])
def test_a_tag_that_crept_out_or_is_coming_back_is_not_called_broken(shift):
    played = replay(STEADY)
    noise = np.random.default_rng(0).normal(0, 0.3, 25)
    played.tags.loc[START + 20 * DAY : START + 21 * DAY, "temperature"] = 350 + shift + noise
    found = played.look(21)
    assert "'temperature' has been far outside" in found.reason
    assert "The readings may be true" in found.reason


def test_a_changed_gain_is_told_by_the_size_of_the_errors():
    assert replay(CHANGED).look(14).reason.startswith("The RMSE is")


def test_a_stop_an_outage_and_a_silent_lab_are_no_reasons_to_retrain():
    played = replay(replace(STEADY, shutdown=(10, 20), outage=(24, 27)))
    played.lab = played.lab[: START + 30 * DAY]
    found = [played.look(day) for day in (15, 22, 29, 40)]
    assert [one.outcome for one in found] == [Outcome.STOPPED, Outcome.SOUND, Outcome.SOUND, Outcome.ALARM]
    assert list(found[-1].alarms) == ["overdue"]
    assert not any(one.tried_until for one in found)


def test_a_losing_try_is_not_repeated_until_more_results_have_come():
    played = replay(STEADY)
    played.lab += np.random.default_rng(0).normal(0, 0.3, len(played.lab))
    tries = [played.look(day).tried_until is not None for day in (20, 20, 20.2, 23)]
    assert tries == [True, False, False, True]
    assert played.count(Outcome.ALARM) == 3


def test_a_champion_is_rolled_back_for_its_own_errors_and_not_for_an_instruments():
    tags, _, lab = STEADY.play()
    blind = STEADY.fitted(tags.drop(columns="temperature"), lab, (-DAYS_BEFORE, 0)).sensor
    worse = replay(STEADY)
    worse.reigns.append(Reign(blind, first_champion()))
    assert [worse.look(day).outcome == Outcome.ROLLED_BACK for day in (1, 10)] == [False, True]
    misled = replay(replace(STEADY, failure="offset", dead=(1, 9)))
    misled.reigns = [Reign(blind), Reign(first_champion(), blind)]
    assert [misled.look(day).outcome for day in (8, 12)] == [Outcome.BROKEN, Outcome.SOUND]


@pytest.mark.slow
@pytest.mark.parametrize("feedback", [False, True])
def test_a_champion_fitted_soon_after_a_change_is_improved_though_it_raises_no_alarm(feedback):
    season = replace(CHANGED, method="dynamic-pls", feedback=feedback)
    played = Replay.of(season)
    quiet = [one for day in range(12, 60, 2) if (one := played.look(day)).challenger and not one.alarms]
    tags, _, lab = season.play()
    assert quiet
    assert last_months_error(played.estimates(), lab) < 1.2 * season.fresh_errors(tags, lab, [lab])[0]


def test_the_last_change_of_a_gain_is_found_and_luck_is_seldom_taken_for_one():
    rng = np.random.default_rng(0)
    terms, noise = rng.normal(size=(100, 200, 4)), rng.normal(size=(100, 200))
    steady = [last_change(x, x.sum(axis=1) + e) for x, e in zip(terms, noise, strict=True)]
    assert sum(one.place > 0 for one in steady) <= 10
    assert sum(one.certain for one in steady) <= 1
    gain = np.repeat([4, 1, 3], [50, 90, 60])
    places = [last_change(x, gain * x[:, 0] + e).place for x, e in zip(terms, noise, strict=True)]
    assert np.median(np.abs(np.array(places) - 140)) <= 2
