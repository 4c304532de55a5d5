import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import softsense
from softsense.data.plant import PlantData
from softsense.data.sources import Sources
from softsense.models import FitOptions, fit_sensor
from softsense.models.evaluation.comparison import compare
from softsense.models.evaluation.drift import Cusum, Trend, hidden_offset
from softsense.models.evaluation.health import error_alarms
from softsense.models.evaluation.outage import Outage
from softsense.models.sensor.sampling import Sampling
from softsense.pipelines.upkeep.monitoring import check, monitor
from softsense.pipelines.upkeep.records import NewData
from support.plants import ageing_plant


def prepare(table, delay=None):
    old = table[:2000]
    fit_sensor(old, old["purity"], FitOptions(method="dynamic-pls", max_lag=6), lab_delay=delay).save("model")
    table[2000:].to_parquet("new.parquet")


@pytest.mark.parametrize("delay", [None, "4h"])
@pytest.mark.slow
def test_a_steady_plant_raises_at_most_one_false_alarm_in_twenty(cli, delay):
    alarmed = 0
    for seed in range(20):
        prepare(ageing_plant(seed, rows=2400 + 100 * seed), delay)
        alarmed += bool(monitor("model", Sources(history=[Path("new.parquet")])).alarms)
    assert alarmed <= 1
    assert "No alarm" in cli("monitor", "model", "new.parquet").out


def test_a_changed_gain_is_caught_and_its_tag_blamed(cli):
    prepare(ageing_plant(0, change=0.4))
    found = json.loads(cli("monitor", "model", "new.parquet", "--json", code=1).out)
    assert {"error", "coverage"} <= set(found["alarms"])
    assert found["blamed"] == ["flow"]
    assert found["periods"][-1]["rmse"] == pytest.approx(np.hypot(0.4, 0.1), rel=0.25)


@pytest.mark.parametrize(
    ("fault", "alarm"), [(lambda tag: tag + 6, "drift"), (lambda tag: tag * np.nan, "inputs")]
)
def test_a_faulty_transmitter_is_caught_without_any_lab_result(cli, fault, alarm):
    table = ageing_plant(1)
    table.loc[table.index[4000] :, "temperature"] = fault(table["temperature"])
    prepare(table)
    table[2000:].drop(columns="purity").to_parquet("new.parquet")
    found = json.loads(cli("monitor", "model", "new.parquet", "--json", code=1).out)
    assert (list(found["alarms"]), found["blamed"]) == ([alarm], ["temperature"])


def fitted(table, lab=None, **options):
    sensor = softsense.fit(
        table, "purity", lab=lab, holdout=0, method="dynamic-pls", max_lag=2, **options
    ).sensor
    sensor.save("model")
    return sensor


def as_released(sensor, **about):
    del sensor.about["sampling"]
    left_out = sensor.about.pop("lab_results")["left_out"]
    sensor.notes = [f"{count} lab samples left out: {reason}." for reason, count in left_out.items()]
    sensor.about |= about
    sensor.save("model")


def health(table):
    table.to_parquet("new.parquet")
    return monitor("model", Sources(history=[Path("new.parquet")]))


def changed(table, rows, change):
    table = table.copy()
    table.loc[table.index[rows], "purity"] = change(table["purity"].iloc[rows])
    return table


@pytest.mark.parametrize("released", [False, True])
def test_results_beyond_the_history_of_the_fit_are_new(cli, released):
    table = ageing_plant(0, 3000)
    sensor = fitted(table[:2000].drop(columns="purity"), table["purity"])
    if released:
        as_released(sensor, fitted_until=table["purity"].last_valid_index().value)
    assert "error" in health(changed(table, slice(2000, None), lambda lab: 3 * lab)).alarms
    assert health(table).verdict == ("cannot tell" if released else "no alarm")


@pytest.mark.parametrize("rows", [slice(0, 500), slice(1000, 1500), slice(2500, 3000)])
@pytest.mark.parametrize("how", ["excluded", "excluded by the release", "not given"])
def test_any_period_that_the_fit_did_not_use_is_new(cli, rows, how):
    table = ageing_plant(0, 3000)
    first, last = table.index[rows][[0, -1]]
    sensor = (
        fitted(table.drop(table.index[rows]))
        if how == "not given"
        else fitted(table, exclude=f"{first}..{last}")
    )
    if "release" in how:
        as_released(sensor)
    found = health(changed(table, rows, lambda lab: 3 * lab))
    assert "error" in found.alarms
    assert 99 <= len(found.scored) <= 101


def test_retraining_keeps_an_old_exclusion_but_not_the_one_that_ended_the_fit(cli):
    table, old = ageing_plant(0, 3000), "2024-01-10..2024-01-19"
    sensor = fitted(table, exclude=[old, "2024-04-01.."])
    table.to_parquet("new.parquet")
    new = NewData.read(Sources(history=[Path("new.parquet")]), sensor)
    assert new.options.clean.exclude == (old,)
    assert len(new.samples) == table["purity"].count() - 48
    assert len(new.scored(sensor, new.seen_until(sensor))[1]) == table["purity"]["2024-04-01":].count()


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (lambda new: new.drop(columns="purity"), "no new lab results"),
        (lambda new: new[:20], "Only 3 new lab results"),
        (lambda new: changed(new, [-5], lambda lab: 3 * lab), "newest lab results was rejected"),
        (lambda new: new.assign(flow=new["flow"].mask(new.index > new.index[-100], -50)), "no estimate"),
    ],
)
def test_without_evidence_it_cannot_tell(cli, harm, words):
    table = ageing_plant(0, 3000)
    fitted(table[:2000], range="purity=0..100", shutdown="flow < -20")
    harm(table[2000:]).to_parquet("new.parquet")
    said = cli("monitor", "model", "new.parquet").out
    assert words in said.partition("Cannot tell.")[2]
    assert "No alarm" not in said


@pytest.mark.parametrize(
    ("options", "words"), [({"range": "purity=0..100"}, "--range"), ({"lab_delay": "2h"}, "lab check")]
)
def test_many_rejected_results_are_an_alarm(cli, options, words):
    table = ageing_plant(0, 3000)
    fitted(table[:2000], **options)
    assert (
        words in health(changed(table[2000:], slice(-400, None, 10), lambda lab: 3 * lab)).alarms["rejected"]
    )


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize("delay", [None, "2h"])
def test_results_are_overdue_unless_it_is_the_weekend_or_the_plant_is_down(cli, delay, released):
    table = ageing_plant(0, 3000)
    table["purity"] = table["purity"].where(table.index.day_of_week < 5)
    sensor = fitted(table[:2000], lab_delay=delay, shutdown="flow < -20")
    if released:
        as_released(sensor)
    for monday in ("2024-03-25 02:00", "2024-04-01 02:00", "2024-04-29 02:00"):
        assert not health(table[:monday]).alarms
    silent = changed(table, slice(-200, None), lambda lab: np.nan)
    assert list(health(silent).alarms) == ["overdue"]
    silent.loc[silent.index[-200:], "flow"] = -50
    assert not health(silent).alarms


def test_a_lab_column_that_stays_empty_is_overdue(cli):
    table = ageing_plant(0, 3000)
    fitted(table[:2000])
    assert list(health(table[2000:].assign(purity=np.nan)).alarms) == ["overdue"]
    assert (
        "never came" in health(changed(table[2000:], slice(100, 900), lambda lab: np.nan)).alarms["overdue"]
    )


@pytest.mark.parametrize(
    ("days", "working"),
    [
        (range(3), range(7)),
        ([0, 1, 2, 28, 29, 30], range(7)),
        ([0, 1, 4, 5, 6, 7, 8], range(7)),
        ([0, 1, 2, 3, 4, 7], range(5)),
        ([0, 2, 7, 9, 14, 16], [0, 2]),
    ],
)
def test_a_day_is_off_only_if_the_fit_saw_it_pass_without_samples(days, working):
    sampled = pd.Timestamp("2024-01-01 08:00") + pd.to_timedelta(list(days), "D")
    assert Sampling.of(sampled.as_unit("ns").asi8, timed=True).weekdays == tuple(working)


@pytest.mark.parametrize(
    ("fault", "alarm"), [(lambda tag: 1.8 * tag + 32, "drift"), (lambda tag: tag * np.nan, "inputs")]
)
def test_an_outage_that_goes_on_is_an_alarm_however_long_the_sound_past(cli, fault, alarm):
    table = ageing_plant(0)
    fitted(table[:2000])

    def broken(rows):
        new = table[2000:].copy()
        new.iloc[rows, 1] = fault(new.iloc[rows, 1])
        return health(changed(new, rows, lambda lab: np.nan))

    found = broken(slice(-20, None))
    assert (list(found.alarms), found.blamed[0]) == ([alarm], "temperature")
    assert found.alarms[alarm].startswith(f"Since {table.index[-20]:%Y-%m-%d}")
    assert broken(slice(-8, None)).verdict == "cannot tell"
    assert broken(slice(-60, -40)).verdict == "no alarm"


@pytest.mark.parametrize(
    ("hours", "wait"), [(range(0, 24, 3), "3h"), (range(8, 17), "16h"), ([8], "24h"), ([8, 9], "23h")]
)
def test_shutdowns_do_not_lengthen_the_labs_usual_wait(hours, wait):
    days = [day for day in range(30) if day not in (4, 5, 6, 20, 21)]
    sampled = pd.to_datetime([24 * day + hour for day in days for hour in hours], unit="h")
    assert Sampling.of(sampled.as_unit("ns").asi8, timed=True).wait == pd.Timedelta(wait).value


@pytest.mark.parametrize("hole", [slice(2500, 2501), slice(2496, 2503)])
def test_a_sample_in_a_hole_of_the_history_is_not_scored(hole):
    table = ageing_plant(0, 3000)
    sensor = static(table[:2000], "flow", "temperature")
    tags = table.drop(columns="purity").drop(table.index[hole])
    new = NewData.of(PlantData.of(tags, table["purity"].dropna()), sensor)
    found, paired = check(sensor, new), new.scored(sensor, new.seen_until(sensor))[1]
    for scored in (found.scored, paired):
        assert scored["lab"].tolist() == table["purity"][tags.index[2000:]].dropna().tolist()
    assert "1 of 200 new lab results had no estimate" in " ".join(found.notes)


def test_a_sample_between_two_rows_is_scored_and_named_by_its_own_time(cli):
    table = ageing_plant(0, 3000)
    sensor = fitted(table[:2000])
    lab = changed(table, [2500], lambda lab: 10 * lab)["purity"][2000:].dropna().shift(freq="59min")
    found = check(sensor, NewData.of(PlantData.of(table.drop(columns="purity"), lab), sensor))
    assert len(found.scored) == 199
    assert f"at {table.index[2500] + pd.Timedelta('59min')}" in " ".join(found.notes)


def test_large_errors_are_no_bias_unless_their_mean_is_beyond_chance():
    def alarms(errors):
        return list(error_alarms(pd.DataFrame({"lab": errors, "estimate": 0, "low": -2, "high": 2}), 1))

    errors = np.tile([6.0, -6.0], 12)
    assert alarms(errors + 1.5) == ["error", "coverage"]
    assert alarms(errors + 8) == ["error", "bias", "coverage"]


def test_an_outage_may_flicker_and_mix_its_kinds_but_must_last_an_hour():
    def outage(minutes):
        status = ["ok"] * 5000 + ["outside", "ok", "bad", "outside", "bad", "ok"] * (minutes // 6)
        index = pd.date_range("2024-01-01", periods=len(status), freq="min")
        return Outage.of(pd.Series(status, index), np.ones(len(status), bool))

    assert outage(72).lasting
    assert not outage(48).lasting


def test_a_long_sound_past_does_not_dilute_the_newest_errors():
    errors = np.random.default_rng(0).normal(size=3000)
    errors[-20:] *= 3
    scored = pd.DataFrame({"lab": errors, "estimate": 0, "low": -1.96, "high": 1.96})
    assert "since 2990" in error_alarms(scored, 1)["error"]
    assert "coverage" in error_alarms(scored, 1)
    assert not error_alarms(scored[:-20], 1)
    assert hidden_offset(np.append(errors[:-20], errors[:20] + 4), 1)[0] > 2


@pytest.mark.parametrize("delay", [None, "2h"])
def test_a_lone_wild_result_is_named_and_set_aside_but_not_a_run_or_many(cli, delay):
    table = ageing_plant(0, 3000)
    fitted(table[:2000], lab_delay=delay)

    def mistyped(rows):
        return health(changed(table[2000:], rows, lambda lab: 10 * lab))

    found = mistyped([500])
    assert found.verdict == "no alarm"
    assert f"{10 * table['purity'].iloc[2500]:.4g} at {table.index[2500]}" in " ".join(found.notes)
    assert mistyped([995]).verdict == "cannot tell"
    assert "error" in mistyped([500, 505]).alarms
    assert "error" in mistyped(slice(0, None, 50)).alarms


def test_a_wild_estimate_is_not_put_down_to_the_lab(cli):
    table = ageing_plant(0, 3000)
    fitted(table[:2000])
    table.iloc[2497:2502, 1] += 30
    assert "mistyped" not in " ".join(health(table).notes)


@pytest.mark.parametrize("sampled", [False, True])
def test_unusual_rows_without_samples_may_be_a_stop_and_are_no_reason_to_retrain(cli, sampled):
    table = ageing_plant(0, 3000)
    fitted(table[:2000])
    table.iloc[-100:, :3] -= 8
    (table if sampled else changed(table, slice(-100, None), lambda lab: np.nan)).to_parquet("new.parquet")
    said = cli("monitor", "model", "new.parquet", code=1).out
    assert ("--shutdown" in said, "retrain" in said) == (not sampled, sampled)


def test_drift_that_the_bias_update_hides_is_an_alarm(cli):
    table = ageing_plant(0, 4000)
    fitted(table[:2000], lab_delay="2h", bias_gain=0.2)
    found = health(changed(table, slice(2000, None), lambda lab: lab + np.linspace(0, 1, 2000)))
    assert list(found.alarms) == ["feedback"]
    assert "too low" in found.alarms["feedback"]


@pytest.mark.parametrize("alike", [0, 0.5, 0.8])
def test_the_cusum_and_the_trend_allow_for_correlated_errors(alike):
    noise = np.random.default_rng(0).normal(size=(500, 300))
    runs, times = lfilter([np.sqrt(1 - alike**2)], [1, -alike], noise), np.arange(300)
    assert sum(bool(Cusum.of(errors, 1).passed) for errors in runs) <= 5
    assert sum(Trend.of(times, errors).beyond_chance for errors in runs) <= 5
    assert sum(Trend.of(times, errors + times / 75).beyond_chance for errors in runs) >= 475
    shifted = [Cusum.of(errors - 2.5 * (times >= 200), 1).passed for errors in runs]
    assert sum(bool(found) and found[0] == "low" and abs(found[1] - 200) < 30 for found in shifted) >= 450


@pytest.mark.slow
def test_the_page_draws_its_charts_and_keeps_names_as_text(cli, page):
    name = "<img src=x onerror=alert(1)>"
    table = ageing_plant(0, 3000).rename(columns={"flow": name})
    fitted(table[:2000], lab_delay="2h", bias_gain=0.05)
    changed(table, slice(2600, None), lambda lab: lab + np.linspace(0.3, 2, 400)).to_parquet("new.parquet")
    assert (
        "belongs to the model"
        in cli("monitor", "model", "new.parquet", "--report", "model/report.html", code=2).err
    )
    cli("monitor", "model", "new.parquet", "--report", "health.html", code=1)
    page.goto(Path("health.html").resolve().as_uri())
    for chart in page.locator(".chart").all():
        chart.scroll_into_view_if_needed()
        chart.locator(".scatterlayer .trace").first.wait_for(state="attached")
    assert page.locator(".chart").count() == 3
    assert name in page.inner_text("article")
    assert "The CUSUM shows that the estimate ran too low from 2024-04-1" in page.inner_text("article")


@pytest.mark.parametrize(
    ("tags", "rows", "fault"),
    [
        (["temperature"], slice(2000, None), lambda tag: 1.8 * tag + 32),
        (["temperature"], np.flatnonzero(np.arange(3000) % 20 < 10)[1000:], lambda tag: 1.8 * tag + 32),
        (["temperature", "level"], slice(2000, None), lambda tag: tag + 273),
    ],
)
def test_a_champion_does_not_fall_to_a_faulty_tag(tags, rows, fault):
    table = ageing_plant(0, 3000)
    champion, challenger = (static(table[:2000], *inputs) for inputs in (table.columns[:3], ["flow"]))
    table.loc[table.index[rows], tags] = fault(table[tags].iloc[rows])
    found = compared(table, champion, challenger)
    assert found.challenger_rmse < found.champion_rmse / 2
    assert not found.better
    assert "'temperature'" in found.reason
    assert "The champion was not `ok` at" in found.reason


def test_a_champion_falls_to_a_challenger_that_has_seen_where_a_tag_moved():
    table = ageing_plant(0, 3000)
    table.iloc[1000:, 1] += 10
    champion, challenger = (static(part, "flow", "temperature") for part in (table[:1000], table[1000:2000]))
    found = compared(table, champion, challenger)
    assert found.better
    assert "not `ok` at 100% of the samples, most often because temperature is unlike" in found.reason


def static(table, *inputs):
    return fit_sensor(table[list(inputs)], table["purity"], FitOptions(method="static-pls"))


def compared(table, *sensors):
    data = PlantData.of(table)
    samples = next(data.observations("purity", None).stretches())
    new = NewData(data, samples, FitOptions(), samples)
    return new.compare(*sensors, new.seen_until(*sensors))


def test_a_challenger_that_is_worse_or_no_different_is_not_better():
    rng = np.random.default_rng(0)

    def wins(ratio, samples):
        return sum(
            compare(rng.normal(0, 1, samples), rng.normal(0, ratio, samples)).better for _ in range(200)
        )

    assert wins(1.3, 60) == 0
    assert wins(1.0, 60) <= 8
    assert wins(0.5, 60) >= 195
    assert wins(0.01, 7) == 0
