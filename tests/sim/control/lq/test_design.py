import math

import control
import numpy as np
import pandas as pd
import pytest

from softsense.errors import InputError
from softsense.sim import LinearPlant, TransferFunction, run_loop
from softsense.sim.control.lq import StateSpace, design_lq
from softsense.sim.plants.hopper import WEIGHT_CASES, Hopper

# Two pumps, each feeding one lower tank directly and the other through an upper tank.
TANKS = StateSpace(
    dynamics=[[-1 / 60, 0, 1 / 20, 0], [0, -1 / 90, 0, 1 / 30], [0, 0, -1 / 20, 0], [0, 0, 0, -1 / 30]],
    drive=[[0.08, 0, -0.02, 0], [0, 0.06, 0, -0.02], [0, 0.05, 0, 0], [0.03, 0, 0, 0]],
    states=["low_1", "low_2", "high_1", "high_2"],
    inputs=["pump_1", "pump_2", "leak_1", "leak_2"],
    outputs={"level_1": [0.5, 0, 0, 0], "level_2": [0, 0.5, 0, 0]},
    rest={"level_1": 6, "level_2": 7, "pump_1": 3, "pump_2": 3},
)
LEVELS, LEAKS = ["level_1", "level_2"], ["leak_1", "leak_2"]
TARGETS = {"target_1": 7.0, "target_2": 6.5}


def tanks_design(**changes):
    settings = {
        "period_s": 5.0,
        "setpoints": {"level_1": "target_1", "level_2": "target_2"},
        "weights": {"level_1": 8, "level_2": 4},
        "input_weights": {"pump_1": 1, "pump_2": 2},
        "measured": LEVELS,
    }
    return design_lq(TANKS, **settings | changes)


def run_tanks(design, leaks=(0, 0), setpoints=TARGETS):
    matrix = control.tf(control.ss(TANKS.dynamics, TANKS.drive, TANKS.readout(LEVELS), 0))
    paths = {
        level: {
            name: TransferFunction(matrix.num[i][j], matrix.den[i][j]) for j, name in enumerate(TANKS.inputs)
        }
        for i, level in enumerate(LEVELS)
    }
    plant = LinearPlant(paths, rest={name: TANKS.rest[name] for name in (*LEVELS, *TANKS.inputs)})
    upsets = dict(zip(LEAKS, leaks, strict=True))
    return run_loop(
        plant, design.controller, steps=200, period_s=5, setpoints=setpoints, disturbances=upsets
    ).table


def hopper_design(**changes):
    settings = {
        "period_s": 2.0,
        "setpoints": {"weight_kg": "target"},
        "weights": WEIGHT_CASES["equal"],
        "input_weights": {"motor": 1},
        "measured": ["weight_kg", "valve_m"],
    }
    return design_lq(Hopper().model, **settings | changes)


@pytest.mark.parametrize("weights", WEIGHT_CASES.values(), ids=WEIGHT_CASES)
def test_the_hoppers_gains_are_python_controls_and_the_papers_equation_8(weights):
    design = hopper_design(weights=weights)
    transition, drive = Hopper().model.discretise(2.0)
    gain, _, poles = control.dlqr(transition, drive[:, :1], np.diag(list(weights.values())), 1)
    np.testing.assert_allclose(design.feedback, -gain, rtol=1e-8)
    np.testing.assert_allclose(np.poly(design.poles), np.poly(poles), atol=1e-8)
    (k1, k2, k3), (_, a1, a2), (_, p, a3) = -gain[0], *transition[:2]
    assert design.setpoint_gain.loc["motor", "target"] == pytest.approx(-k1)
    l2 = 2.0 * (a3 * k2 + (1 - p) * k3) / (a1 * a3 + a2 * (1 - p))
    assert design.disturbance_gain.loc["motor", "inflow_kg_s"] == pytest.approx(l2)


def test_the_deadbeat_gain_is_ackermanns():
    observer = hopper_design(observer="deadbeat", measured=["weight_kg"]).observer
    expected = control.acker(observer.transition.T, observer.readout.T, [0, 0, 0])
    np.testing.assert_allclose(observer.gain.ravel(), np.ravel(expected))


@pytest.mark.parametrize(("pole", "expected"), [(None, math.exp(-2)), (0.3, 0.3)])
def test_the_minimal_order_observer_has_one_pole_which_is_the_outflows_unless_given(pole, expected):
    assert sorted(abs(hopper_design(observer_pole=pole).observer.poles)) == pytest.approx([0, 0, expected])


def test_the_observer_is_a_soft_sensor_for_both_flows():
    controller = hopper_design(estimated=["inflow_kg_s"], observer_pole=0).controller
    table = run_loop(
        Hopper(),
        controller,
        steps=9,
        period_s=2,
        setpoints={"target": 8.8},
        disturbances={"inflow_kg_s": 0.7},
    ).table
    for flow in ("inflow_kg_s", "outflow_kg_s"):
        np.testing.assert_allclose(table[f"{flow}_estimate"][2:], table[flow][2:])


def test_two_input_gains_are_python_controls():
    sampled = control.c2d(control.ss(TANKS.dynamics, TANKS.drive[:, :2], np.eye(4), 0), 5.0)
    gain, _, _ = control.dlqr(sampled, np.diag([2, 1, 0, 0]), np.diag([1, 2]))
    np.testing.assert_allclose(tanks_design().feedback, -gain, rtol=1e-8)


def test_two_measurements_settle_four_states_in_two_steps():
    observer = tanks_design(observer="deadbeat").observer
    error = observer.transition - observer.gain @ observer.readout
    np.testing.assert_allclose(error @ error, 0, atol=1e-10)


@pytest.mark.parametrize(
    "choice",
    [{"measured": LEVELS + LEAKS}, {"estimated": LEAKS}, {"estimated": LEAKS, "observer": "deadbeat"}],
)
def test_measured_or_estimated_disturbances_leave_no_offset(choice):
    table = run_tanks(tanks_design(**choice), leaks=(1.0, 0.5))
    assert table[LEVELS].iloc[-1].tolist() == pytest.approx(list(TARGETS.values()), abs=1e-6)


def test_an_ignored_disturbance_leaves_an_offset():
    assert run_tanks(tanks_design(), leaks=(1.0, 0.5))["level_1"].iloc[-1] < 6.99


def test_spare_inputs_share_the_load_at_the_least_cost():
    table = run_tanks(tanks_design(setpoints={"level_1": "target_1"}))
    # Steady gains of 2.4 and 1.5 on weights of 1 and 2.
    share = np.array([2.4, 1.5 / 2])
    np.testing.assert_allclose(
        table[["pump_1", "pump_2"]].iloc[-1] - 3, share / (share @ [2.4, 1.5]), rtol=1e-5
    )


def test_a_limit_holds_and_does_not_mislead_the_observer():
    table = run_tanks(tanks_design(estimated=LEAKS, limits={"pump_1": (0, 4.5)}))
    assert table["pump_1"].max() == 4.5
    np.testing.assert_allclose(table[["leak_1_estimate", "leak_2_estimate"]], 0, atol=1e-6)
    assert table["level_1"].iloc[-1] == pytest.approx(7, abs=1e-6)


def test_the_move_holds_through_a_missing_measurement_and_the_observer_keeps_up():
    hopper, controller = Hopper(), hopper_design().controller
    signals = {**hopper.reset(), **hopper.inputs, "target": 8.8}
    controller.reset(signals, 2.0)
    rows = []
    for step in range(60):
        answer = controller.step(signals | ({"weight_kg": math.nan} if step in (2, 3) else {}))
        rows.append(signals | answer)
        signals |= hopper.advance(signals | answer, 2.0)
    table = pd.DataFrame(rows)
    assert table["motor"][1] == table["motor"][2] == table["motor"][3] != table["motor"][4]
    np.testing.assert_allclose(table["outflow_kg_s_estimate"], table["outflow_kg_s"])
    assert signals["weight_kg"] == pytest.approx(8.8)


def test_a_controller_forgets_its_last_run():
    design = tanks_design(estimated=LEAKS)
    pd.testing.assert_frame_equal(run_tanks(design, (1, 0)), run_tanks(design, (1, 0)))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"input_weights": {"inflow_kg_s": 1}}, "unstabilisable.*'valve_m'"),
        ({"measured": ["valve_m"]}, "unobservable.*'weight_kg'"),
        ({"measured": ["outflow_kg_s"], "observer": "deadbeat"}, "unobservable: a change in 'weight_kg' can"),
        ({"measured": ["weight_kg"], "estimated": ["inflow_kg_s"]}, "unobservable.*'valve_m', 'inflow_kg_s'"),
        ({"setpoints": {"weight_kg": "a", "valve_m": "b"}}, "infeasible"),
        ({"setpoints": {"outflow_kg_s": "a"}}, "infeasible"),
        ({"weights": {"valve_m": 1}}, "'weight_kg' never decays and costs nothing"),
        ({"weights": {}}, "costs nothing"),
        ({"weights": {"weight": 1}}, "Did you mean 'weight_kg'"),
        ({"weights": {"weight_kg": -1}}, "weight of -1"),
        ({"input_weights": {"motor": 0}}, "weight of 0"),
        ({"input_weights": {}}, "nothing to move"),
        ({"measured": []}, "needs a measurement"),
        ({"measured": ["weight_kg", "weight_kg"]}, "follows from the others"),
        ({"estimated": ["motor"]}, "known already"),
        ({"observer": "dead_beat"}, "Did you mean 'deadbeat'"),
        ({"observer": "deadbeat", "observer_pole": 0.5}, "Leave out"),
        ({"observer_pole": 1}, "never settles"),
        ({"period_s": 0}, "positive period"),
        ({"limits": {"valve_m": (0, 1)}}, "not moved"),
        ({"limits": {"motor": (1, 0)}}, "low < high"),
    ],
)
def test_an_impossible_design_is_refused_with_its_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        hopper_design(**changes)


@pytest.mark.parametrize(
    ("period_s", "name", "cause"), [(1, "target", "period of 2 s"), (2, "aim", "needs 'target'")]
)
def test_a_loop_that_does_not_fit_the_design_is_refused(period_s, name, cause):
    with pytest.raises(InputError, match=cause):
        run_loop(Hopper(), hopper_design().controller, steps=2, period_s=period_s, setpoints={name: 8})


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"dynamics": [[1, 2]]}, "dynamics must be 1 by 1"),
        ({"drive": [[math.nan]]}, "drive must be"),
        ({"outputs": {"x": [1]}}, "'x' twice"),
        ({"rest": {"y": 1}}, "no signal 'y'"),
    ],
)
def test_a_malformed_model_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        StateSpace(**{"dynamics": [[-1]], "drive": [[1]], "states": ["x"], "inputs": ["u"]} | changes)


@pytest.mark.parametrize("period_s", [0.001, 0.1, 2, 30])
@pytest.mark.parametrize("pole", [0, 0.5, 0.9])
def test_observer_poles_land_where_asked_although_the_valve_says_nothing_of_the_flows(period_s, pole):
    observer = hopper_design(period_s=period_s, estimated=["inflow_kg_s"], observer_pole=pole).observer
    np.testing.assert_allclose(np.poly(observer.poles), np.poly([0, 0, pole, pole]), atol=1e-6)


PATHS = {"level": {"pump": TransferFunction([1], [1, 1])}}


@pytest.mark.parametrize("model", [PATHS, PATHS["level"]["pump"], LinearPlant(PATHS), Hopper()])
def test_a_model_without_named_states_is_refused(model):
    with pytest.raises(InputError, match=rf"is a {type(model).__name__} .*Give a softsense.sim.StateSpace"):
        design_lq(
            model,
            period_s=1,
            setpoints={"level": "target"},
            weights={"level": 1},
            input_weights={"pump": 1},
            measured=["level"],
        )
