"""With grades, the baselines know them too; and the lab's replicates give a floor."""

import numpy as np
import pandas as pd
import pytest

import softsense
from support.known_plant import OFFSETS, known_plant

QUICK = {"method": "ridge", "max_lag": 30, "grade": "Grade"}


@pytest.mark.parametrize("delay", [None, "30min"])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_a_plant_where_only_the_grade_matters_is_not_useful(seed, delay):
    history, _, lab = known_plant(seed)
    offsets = history["Grade"].map(OFFSETS)
    # A set point that goes with the grade seems to explain it all.
    history["steam"] += 10 * offsets
    lab[:] = offsets[lab.index] + np.random.default_rng(seed).normal(0, 0.1, len(lab))
    fit = softsense.fit(history, "purity", lab=lab, lab_delay=delay, **QUICK)
    assert fit.verdict != "useful"
    assert fit.scores["rmse"].max() < 0.17


def test_errors_and_baselines_by_grade():
    history, _, lab = known_plant()
    history.loc[history.index[5300:5600], "Grade"] = "XX9"
    fit = softsense.fit(history, "purity", lab=lab, **QUICK)
    held, grades = fit.result.held.table, history["Grade"][lab.index]
    early = lab[lab.index < held.index[0]]
    known = grades[held.index] != "XX9"
    means = grades[held.index].map(early.groupby(grades).mean())
    np.testing.assert_allclose(held["mean"], means.fillna(early.mean()))
    np.testing.assert_allclose(held["last_lab"][known], lab.groupby(grades).shift()[held.index][known])
    errors = ((held["estimate"] - held["lab"]) ** 2).groupby(grades).mean() ** 0.5
    found = fit.result.assessment.holdout.by_grade
    assert {one.grade: one.rmse for one in found} == pytest.approx(errors.to_dict())
    assert [one.grade for one in found if one.new] == ["XX9"]
    assert "XX9 (new)" in repr(fit)
    assert fit.verdict == "useful"


def test_the_repeatability_is_the_labs_noise_whatever_one_typist_did():
    history, truth, _ = known_plant(grades=None)
    twice = pd.concat([truth[::20]] * 2)
    lab = twice + np.random.default_rng(0).normal(0, 0.2, len(twice))
    lab.iloc[7] *= 10
    options = {"method": "static-pls", "holdout": 0}
    found = softsense.fit(history, "purity", lab=lab, **options).result.assessment.repeatability
    assert (found.sd, found.samples) == (pytest.approx(0.2, rel=0.1), 299)
    assert "repeatability" not in repr(softsense.fit(history, "purity", lab=truth[::20], **options))
