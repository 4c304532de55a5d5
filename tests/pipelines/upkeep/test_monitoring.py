import json
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

import softsense
from softsense.data.sources import Sources
from softsense.models import FitOptions, fit_sensor
from softsense.models.evaluation.comparison import compare
from softsense.models.evaluation.drift import Cusum, Trend
from softsense.pipelines.upkeep.monitoring import monitor
from softsense.pipelines.upkeep.records import NewData
from support.plants import ageing_plant


def prepare(table, delay=None):
    old = table[:2000]
    fit_sensor(old, old["purity"], FitOptions(method="dynamic-pls", max_lag=6), lab_delay=delay).save("model")
    table[2000:].to_parquet("new.parquet")


@pytest.mark.parametrize("delay", [None, "4h"])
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
    assert len(new.errors(sensor, new.seen_until(sensor))) == table["purity"]["2024-04-01":].count()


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
