"""`useful` means that the tags help, on plants where it is known whether they do."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import softsense
from softsense.registry.opening import open_registry
from speed_cases.verdict_plants import KINDS, plant
from support.plants import delayed_plant

QUICK = {"method": "dynamic-pls", "max_lag": 5}


def noise(rows, seed, pole=0.0):
    return lfilter([1], [1, -pole], np.random.default_rng(seed).normal(size=rows))


def irrelevant(y):
    return pd.DataFrame({"a": noise(len(y), 1, 0.9), "b": noise(len(y), 2), "y": y})


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_each_kind_of_plant_gets_its_verdict(kind):
    verdicts = [
        softsense.fit(table, "y", lab_delay=delay, **QUICK).verdict
        for table, delay in (plant(kind, seed) for seed in range(8))
    ]
    assert verdicts.count("useful") == (8 if kind == "useful tags" else 0)


def test_smoothing_a_drifting_noisy_lab_is_not_useful():
    fit = softsense.fit(irrelevant(0.3 * noise(600, 3, 1.0) + noise(600, 4)), "y", lab_delay=1, **QUICK)
    rmse = fit.scores["rmse"]
    assert rmse["the sensor"] < 0.95 * min(rmse["the mean"], rmse["the last lab value"])
    assert fit.verdict == "useless"


@pytest.mark.parametrize(
    ("y", "least"),
    [
        # A random walk in noise: the Kalman filter's steady error.
        (0.3 * noise(4000, 3, 1.0) + noise(4000, 4), np.sqrt(1 + (0.09 + np.sqrt(0.09**2 + 4 * 0.09)) / 2)),
        (noise(4000, 5, 0.6), 1),
        (lfilter([1], [1, -1.5, 0.8], noise(4000, 6)), 1),
    ],
)
def test_the_filter_of_lab_values_is_as_good_as_theory_allows(y, least):
    scores = softsense.fit(irrelevant(y), "y", method="static-pls").scores
    assert scores.loc["the best filter of lab values", "rmse"] == pytest.approx(least, rel=0.04)


def test_no_baseline_reads_a_result_before_it_is_in():
    table = irrelevant(noise(300, 3, 0.9))
    spoilt = table.assign(y=table["y"] + 2.0 * (table.index >= 260))
    first, second = (
        softsense.fit(t, "y", lab_delay=7, **QUICK).result.held.table.drop(columns="lab")
        for t in (table, spoilt)
    )
    pd.testing.assert_frame_equal(first.loc[:266], second.loc[:266])
    assert (first.loc[267:] != second.loc[267:]).any().drop("mean").all()


def test_a_tag_that_only_drifts_the_same_way_proves_nothing():
    rise = np.linspace(0, 10, 200)
    table = pd.DataFrame({"age": rise + 0.01 * noise(200, 1), "y": np.minimum(rise, 7) + noise(200, 2)})
    fit = softsense.fit(table, "y", method="static-pls")
    assert fit.scores.loc["the sensor", "rmse"] < 0.6 * fit.scores.loc["the mean", "rmse"]
    assert fit.verdict == "unproven"


def test_a_few_samples_are_unproven_and_about_so_many_more_do_tell():
    table = delayed_plant(noise=1.0).eval("purity = purity - 2 * flow.shift(3)")
    few = softsense.fit(table[:20], "purity", method="static-pls")
    more = int(re.search(r"About (\d+) more lab samples", repr(few))[1])
    assert (few.verdict, 10 <= more <= 200) == ("unproven", True)
    assert softsense.fit(table[: 20 + 2 * more + 40], "purity", method="static-pls").verdict == "useful"
    assert softsense.fit(table, "purity", method="static-pls", holdout=0).verdict == "unproven"


def test_a_mistyped_result_in_the_held_out_time_does_not_hide_good_tags():
    table = delayed_plant()
    table.iloc[550, -1] = 5000
    fit = softsense.fit(table, "purity", **QUICK)
    assert fit.verdict == "useful"
    assert "1 more set aside as wild" in repr(fit)


def test_without_feedback_the_mean_is_the_rival_and_the_advice_on_feedback_is_true():
    table = irrelevant(0.1 * noise(900, 3, 0.99) + 0.1 * noise(900, 4))
    table["y"] += noise(900, 5, 0.98) + 0.8 * table["a"]
    table["y"] += 3 * (slow := noise(900, 6, 0.97))
    fit = softsense.fit(table.assign(slow=slow), "y", method="static-pls")
    assert fit.scores.loc["the last lab value", "rmse"] < fit.scores.loc["the sensor", "rmse"]
    assert fit.verdict == "useful"
    promised = float(re.search(r"--lab-delay.* near ([\d.]+) in", " ".join(fit.notes))[1])
    got = softsense.fit(table.assign(slow=slow), "y", method="static-pls", lab_delay=1).scores["rmse"]
    assert got["the sensor"] == pytest.approx(promised, rel=0.35)


@pytest.mark.slow
def test_the_digester_is_told_of_the_delay_with_which_it_wins(datasets):
    data = softsense.read(datasets / "kamyr-digester.csv")
    assert "With --lab-delay" in " ".join(softsense.fit(data, "Y-Kappa").notes)
    assert softsense.fit(data, "Y-Kappa", lab_delay=1).verdict == "useful"


@pytest.mark.integration
@pytest.mark.parametrize(("target", "verdict"), [("purity", "useful"), ("level", "useless")])
@pytest.mark.slow
def test_every_place_shows_the_same_verdict_and_errors(cli, target, verdict):
    delayed_plant().to_csv("plant.csv")
    fit = ("fit", "plant.csv", "--target", target, "--method", "ridge", "--max-lag", "5", "--lab-delay", "3")
    printed = cli(*fit, "--out", "m", "--no-track").out
    facts = json.loads(cli(*fit, "--out", "m", "--json").out)
    exported = cli("export", "m", "--format", "python", "--out", "m.py").out
    sentence = f"Verdict: {verdict}. {facts['verdict_reason']}"
    assert facts["verdict"] == verdict
    assert all(sentence in text for text in (printed, exported, Path("m/report.html").read_text("utf-8")))
    errors = {
        name: facts["holdout"][name]["rmse"] for name in ("mean", "last_lab", "lab_filter", "without_tags")
    }
    assert all(f"{error:.4g}" in text for error in errors.values() for text in (printed, exported))
    with open_registry(Path()) as registry:
        run = registry.client.get_run(registry.client.get_model_version("m", "1").run_id).data
    assert run.params["verdict"] == verdict
    assert errors == {name: run.metrics[f"holdout_rmse_{name}"] for name in errors}
