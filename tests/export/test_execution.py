"""Executed, every export answers as `predict` does."""

from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from support.exported import running
from support.exported.cases import (
    AWKWARD,
    MATCHING,
    awkward_names,
    case,
    coarser_rows,
    dead_inputs,
    timed_log,
)
from support.exported.knowing import GRADED, KNOWING, PLAIN_CASES, plain_grades, vast_steps

RUNNERS = {"python": 1e-6, "lreal": 1e-6, "real": 1e-4, "xlsx": 1e-6}


def swap_headings(book):
    history = book["Inputs"]
    history["B1"], history["C1"] = history["C1"].value, history["B1"].value


def edit(book):
    book["Coefficients"]["F2"] = book["Coefficients"]["F2"].value + 1
    book["Inputs"]["A41"] = book["Inputs"]["A2"].value


def plain_faults():
    history = case(plain_grades).history[:60].copy()
    history.iloc[15, 2], history.iloc[30, 1], history.iloc[45, -1] = 0, np.nan, None
    return replace(case(plain_grades), history=history, labs=[])


@pytest.fixture(scope="module")
def workbooks(recalculate, tmp_path_factory):
    folder = tmp_path_factory.mktemp("books")
    paths = {
        make: running.filled_workbook(case(make), folder / f"{make.__name__}.xlsx")
        for make in (*MATCHING, *KNOWING, *PLAIN_CASES, plain_faults, dead_inputs, coarser_rows)
    }
    paths[swap_headings] = running.filled_workbook(case(dead_inputs), folder / "a.xlsx", 9, swap_headings)
    paths[edit] = running.filled_workbook(case(dead_inputs), folder / "b.xlsx", 45, edit)
    return dict(zip(paths, recalculate(*paths.values()), strict=True))


@pytest.fixture(
    params=[pytest.param(one, marks=[pytest.mark.slow] if one == "xlsx" else []) for one in RUNNERS]
)
def runner(request, tmp_path):
    def run(make):
        if request.param == "xlsx":
            return running.read_estimates(request.getfixturevalue("workbooks")[make])
        if request.param == "python":
            return running.run_python(case(make), tmp_path)
        return running.run_block(case(make), single=request.param == "real")

    return run, RUNNERS[request.param]


@pytest.mark.parametrize("make", MATCHING)
def test_matches_predict(runner, make):
    (run, tolerance), expected = runner, case(make).predicted()
    found = run(make)
    np.testing.assert_allclose(found["estimate"], expected["estimate"], rtol=0, atol=tolerance)
    inside = (expected["status"] != "outside").to_numpy()
    assert found["status"][inside].tolist() == expected["status"][inside].tolist()
    if case(make).labs:
        assert found["labs_rejected"].tolist() == expected["labs_rejected"].tolist()
        assert expected["labs_rejected"].iloc[-1] >= 2
        assert expected["bias"].max() > 5
        assert {"ok", "degraded", "warmup", "bad"} <= set(expected["status"])


@pytest.mark.parametrize("make", KNOWING + PLAIN_CASES)
def test_calculated_tags_grades_and_plain_equations_match_predict(runner, make):
    (run, tolerance), expected = runner, case(make).predicted()
    found, plain = run(make), case(make).plain
    if make is vast_steps and tolerance == RUNNERS["real"]:
        return  # A REAL cannot hold them. It is enough that nothing overflowed.
    np.testing.assert_allclose(
        found["estimate"], expected["estimate"], rtol=0, atol=tolerance * (5 if plain else 1)
    )
    new = expected["reason"].str.contains("grade that is new")
    statuses = expected["status"].replace("degraded", "ok") if plain else expected["status"]
    shared = ((expected["status"] != "outside") | new).to_numpy()
    assert found["status"][shared].tolist() == statuses[shared].tolist()
    assert (found["status"] == "outside").tolist() == new.tolist()
    if case(make).labs:
        assert found["labs_rejected"].tolist() == expected["labs_rejected"].tolist()
        assert expected["bias"].abs().max() > 0.05 or not case(make).form.feedback.gain
    if make in GRADED:
        assert {"ok", "outside", "warmup", "bad"} <= set(found["status"])


def test_a_plain_export_starts_again_after_a_missing_value_or_a_division_by_zero(runner):
    found = runner[0](plain_faults)
    assert np.flatnonzero(found["estimate"].isna()).tolist() == [15, 30, 45]
    assert found["status"][14:].tolist() == ["ok", *(["bad"] + ["warmup"] * 8 + ["ok"] * 6) * 3]


def test_a_dead_or_frozen_input_gives_no_number(runner):
    (run, tolerance), expected = runner, case(dead_inputs).predicted()
    found = run(dead_inputs)
    # Two rows are held, or four stand still, and the lag of three rows draws each fault out.
    bad = [*range(22, 29), *range(54, 60)]
    assert np.flatnonzero(found["status"] == "bad").tolist() == bad
    assert np.flatnonzero(found["estimate"].isna()).tolist() == bad
    sound = np.delete(np.arange(len(found)), bad)
    inside = sound[expected["status"].iloc[sound] != "outside"]
    assert found["status"][inside].tolist() == expected["status"].iloc[inside].tolist()
    # The held temperature matters, and the filter that settles afterwards does not.
    assert found["status"][[20, 21, 30]].tolist() == ["degraded", "degraded", "ok"]
    np.testing.assert_allclose(found["estimate"][sound], expected["estimate"].iloc[sound], atol=tolerance)


@pytest.mark.filterwarnings("ignore:The sensor was fitted at a step")
@pytest.mark.slow
def test_coarser_rows_are_not_ok_in_an_export_either(workbooks, tmp_path):
    expected = case(coarser_rows).predicted()["status"]
    assert expected[8:].tolist() == ["ok"] * 3 + ["outside"] * 4
    for found in (
        running.run_python(case(coarser_rows), tmp_path),
        running.read_estimates(workbooks[coarser_rows]),
    ):
        assert (found["status"] == "ok").tolist() == (expected == "ok").tolist()


@pytest.mark.slow
def test_names_are_text_in_the_workbook(workbooks):
    book = openpyxl.load_workbook(workbooks[awkward_names])
    for cells in (book["Inputs"][1][1:], book["Coefficients"]["A"][1:], book["Limits"]["A"][1:]):
        assert [(cell.value, cell.data_type) for cell in cells] == [(tag, "s") for tag in AWKWARD]


def state(path):
    return openpyxl.load_workbook(path, data_only=True, read_only=True)["Instructions"]["A3"].value


@pytest.mark.slow
def test_the_workbook_refuses_swapped_columns(workbooks):
    assert state(workbooks[timed_log]) == "Ready."
    assert "headings" in state(workbooks[swap_headings])
    assert set(running.read_estimates(workbooks[swap_headings])["status"]) == {"bad"}


@pytest.mark.slow
def test_the_workbook_is_live_and_minds_its_times(workbooks):
    found, before = (running.read_estimates(workbooks[key]) for key in (edit, dead_inputs))
    change = (found["estimate"] - before["estimate"])[:20]
    flow = case(dead_inputs).history["flow"][:20] - case(dead_inputs).sensor._model.linear.centre[0]
    np.testing.assert_allclose(change, flow, atol=1e-9)
    assert found["status"][38:41].tolist() == ["ok", "bad", "warmup"]
    assert "--rows" in state(workbooks[edit])
