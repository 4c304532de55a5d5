"""Identification, on plants that SciPy simulates."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from softsense.errors import InputError
from softsense.sim.identification.advice import check_known
from softsense.sim.identification.high_order import HighOrder
from softsense.sim.identification.holdout import simulations
from softsense.sim.identification.model import PlantModel
from softsense.sim.identification.path import Path
from softsense.sim.identification.records import Records
from support.loops import Truth, closed_loop_history

KNOWN = Truth(1.7, (12.0,), 4)


def model_of(table, moves=("valve",), results=None):
    records = Records.of(table, moves, moves, results or {})
    return PlantModel.of(records, moves, [], [tag for tag in records.values if tag not in moves])


def simulated(numerator, denominator, changes, dead_time=0):
    """SciPy's response to an input that is held between rows."""
    late = np.append(np.zeros(dead_time), changes)[: len(changes)]
    return signal.lsim((numerator, denominator), late, np.arange(len(late)), interp=False)[1]


def steps(random, rows=3000, hold=60):
    return np.repeat(np.append(0, random.uniform(-1, 1, rows // hold)), hold)[:rows]


@pytest.mark.parametrize(
    ("path", "numerator", "denominator"),
    [
        (Path(2.0, 2.5, (7.0,)), [2], [7, 1]),
        (Path(-1.0, 0.5, (9.0, 3.0), lead=-4.0), [4, -1], [27, 12, 1]),
        (Path(0.1, 1.5, (5.0,), integrates=True), [0.1], [5, 1, 0]),
    ],
)
def test_a_path_responds_as_scipy_does_at_half_the_step(path, numerator, denominator):
    changes = np.random.default_rng(0).normal(size=80)
    late = np.append(np.zeros(int(2 * path.dead_time)), np.repeat(changes, 2))[:160]
    exact = signal.lsim((numerator, denominator), late, np.arange(160) / 2, interp=False)[1]
    assert path.response(changes) == pytest.approx(exact[::2], abs=1e-9)


@pytest.mark.parametrize("logged_late", [False, True])
def test_set_point_moves_reveal_the_plant_under_its_controller(logged_late):
    table = closed_loop_history(KNOWN, np.random.default_rng(1))
    model = model_of(table.assign(valve=table["valve"].shift(int(logged_late))).dropna())
    [found] = model.estimates()
    assert model.excitations["valve"].feedback
    assert found.path.gain == pytest.approx(1.7, rel=0.15)
    assert found.gain[0] < 1.7 < found.gain[1]
    assert sum(found.path.lags) + found.path.dead_time == pytest.approx(16, rel=0.25)
    held = simulations(model, 0.3)["level"]
    assert held.rmse < 0.7 * held.spread


@pytest.mark.parametrize("logging_noise", [0, 0.05])
def test_a_loop_that_nothing_excited_is_refused_with_a_step_test(logging_noise):
    table = closed_loop_history(KNOWN, np.random.default_rng(1), moves=0, logging_noise=logging_noise)
    with pytest.raises(InputError, match=r"(?s)cannot tell.*in manual and step 'valve'"):
        check_known(model_of(table), ["level"])


def test_a_short_step_test_gives_the_gain_of_a_slow_plant():
    random, heat = np.random.default_rng(2), np.repeat([0.0, 60, 10], [20, 250, 200])
    warmth = simulated([0.6], [140 * 15, 155, 1], heat, 3) + random.normal(0, 0.05, len(heat))
    [found] = model_of(pd.DataFrame({"valve": heat, "warmth": np.round(3 * (20 + warmth)) / 3})).estimates()
    assert found.path.gain == pytest.approx(0.6, rel=0.05)
    assert not found.path.integrates


def test_a_level_is_found_to_integrate():
    random = np.random.default_rng(3)
    valve = steps(random)
    level = simulated([0.02], [2, 1, 0], valve, 2) + random.normal(0, 0.02, len(valve))
    [found] = model_of(pd.DataFrame({"valve": valve, "level": level})).estimates()
    assert found.path.integrates
    assert found.path.gain == pytest.approx(0.02, rel=0.1)


def test_lab_values_give_a_gain_within_its_range():
    random = np.random.default_rng(4)
    valve = pd.Series(steps(random, 9000, 200), pd.date_range("2025-01-06", periods=9000, freq="min"))
    purity = pd.Series(simulated([-3], [40, 1], valve.to_numpy(), 10), valve.index).iloc[::60]
    results = {"purity": purity + random.normal(0, 0.2, len(purity))}
    [found] = model_of(valve.to_frame("valve"), results=results).estimates()
    assert found.gain[0] < -3 < found.gain[1]
    assert found.grade == "A"


def test_moves_that_always_go_together_are_not_told_apart():
    random = np.random.default_rng(5)
    valve = steps(random)
    level = simulated([1], [10, 1], valve) + random.normal(0, 0.02, len(valve))
    with pytest.raises(InputError, match="cannot tell"):
        check_known(
            model_of(pd.DataFrame({"a": valve, "b": 2 * valve, "level": level}), ("a", "b")), ["level"]
        )


def test_the_high_order_model_follows_a_form_that_no_path_has():
    random, ringing = np.random.default_rng(6), ([1.5], [9, 1.5, 1])
    valve = steps(random, hold=25)
    level = simulated(*ringing, valve) + random.normal(0, 0.01, len(valve))
    records = Records.of(pd.DataFrame({"valve": valve, "level": level}), ["valve"], ["valve"], {})
    found = HighOrder.of(records, ["valve"], ["level"], []).steps(60)[0, 0]
    assert found == pytest.approx(simulated(*ringing, np.ones(60)), abs=0.15)


def test_two_loops_that_upset_each_other_are_told_apart():
    random, gains, poles = np.random.default_rng(7), np.array([[2.0, -1.2], [0.9, 1.5]]), np.exp(-1 / 10)
    setpoints = np.column_stack([steps(random, 4000, 170), steps(random, 4000, 230)])
    upsets = signal.lfilter([0.02], [1, -0.99], random.normal(size=(4000, 2)), axis=0)
    state, total, rows = np.zeros(2), np.zeros(2), []
    for wanted, upset in zip(setpoints, upsets + random.normal(0, 0.02, upsets.shape), strict=True):
        total += (error := wanted - state - upset) / 10
        rows.append([*(moves := 0.6 * (error + total)), *(state + upset)])
        state = poles * state + (1 - poles) * gains @ moves
    found = model_of(pd.DataFrame(rows, columns=["a", "b", "x", "y"]), ("a", "b")).outputs
    assert np.array([[found[one].paths[move].gain for move in "ab"] for one in "xy"]) == pytest.approx(
        gains, rel=0.15
    )


def test_a_targets_response_is_the_labs_though_its_estimate_has_the_other_sign():
    random = np.random.default_rng(8)
    valve, upset = steps(random, 6000), simulated([1], [30, 1], steps(random, 6000, 45))
    effect = simulated([1.5], [15, 1], valve)
    table = pd.DataFrame({"valve": valve, "estimate": upset - effect + random.normal(0, 0.01, 6000)})
    lab = pd.Series(upset + effect + random.normal(0, 0.05, 6000)).iloc[::30]
    records = Records.of(table, ["valve"], ["valve"], {"purity": lab})
    model = HighOrder.of(records, ["valve"], [], ["purity", "estimate"])
    settled = dict(zip(model.outputs, model.steps(150)[:, 0, -1], strict=True))
    assert settled == pytest.approx({"purity": 1.5, "estimate": -1.5}, rel=0.15)


def test_a_slow_second_response_of_the_lab_values_is_found():
    random = np.random.default_rng(9)
    valve = steps(random, 12_000, 170)
    tray = simulated([1], [10, 1], valve)
    lab = pd.Series(2 * tray + simulated([5], [900, 1], valve) + random.normal(0, 0.1, 12_000)).iloc[::60]
    table = pd.DataFrame({"valve": valve, "tray": tray + random.normal(0, 0.02, 12_000)})
    [found] = model_of(table, results={"purity": lab}).outputs["purity"].estimates()
    assert found.path.gain == pytest.approx(7, rel=0.2)


def with_deadband(values, width):
    kept = values.to_numpy().copy()
    for row in range(1, len(kept)):
        kept[row] = kept[row] if abs(kept[row] - kept[row - 1]) > width else kept[row - 1]
    return kept


def test_a_historians_deadband_does_not_pass_for_excitation():
    idle, moved = (closed_loop_history(KNOWN, np.random.default_rng(1), moves) for moves in (0, 20))
    assert not model_of(idle.assign(level=with_deadband(idle["level"], 0.2))).excitations["valve"].own
    assert model_of(moved.assign(level=with_deadband(moved["level"], 0.2))).excitations["valve"].own
