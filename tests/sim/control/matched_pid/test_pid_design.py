import subprocess
import sys
from dataclasses import replace

import control
import numpy as np
import pandas as pd
import pytest

from softsense.errors import InputError
from softsense.pipelines.studies.controllers.pid import PAPER_PLANT, WOOD_BERRY, Settings, lags, paper_targets
from softsense.sim.control.matched_pid import FrequencyResponse, LoopTarget, design_pid
from softsense.sim.control.matched_pid.plant import square_plant
from softsense.sim.control.matched_pid.stability import check_stability
from softsense.sim.control.matched_pid.target import phase_crossovers
from softsense.sim.control.mpc import StepResponses
from softsense.sim.loop import run_loop
from softsense.sim.plants.linear import LinearPlant, TransferFunction

THREE = {
    "a": {"u": lags(2, 10, 3, dead_time_s=1), "v": lags(1, 12, dead_time_s=3), "w": lags(-0.8, 8, 4)},
    "b": {"u": lags(1.2, 15, dead_time_s=2), "v": lags(-3, 9, 2, dead_time_s=1), "w": lags(1, 10, 5)},
    "c": {"u": lags(0.7, 9, 5), "v": lags(1, 14, dead_time_s=3), "w": lags(2.5, 11, dead_time_s=2)},
}
STRICT = LoopTarget(0.005, tolerance=0.01, clearance=1e9)


@pytest.fixture(scope="module")
def paper():
    return design_pid(PAPER_PLANT, paper_targets(Settings()))


def measured(paths, frequencies):
    plant = square_plant(paths)
    return FrequencyResponse(frequencies, plant.at(frequencies), plant.outputs, plant.manipulated)


def scaled(gains, factor):
    terms = ("proportional", "integral", "derivative")
    return replace(gains, **{term: factor * getattr(gains, term) for term in terms})


def reference_loop(paths, gains):
    """GC by python-control, with each dead time as a Pade fraction. Time is in units of the first filter."""
    unit_s, size = gains.filter_s[0], len(paths)
    loop = 0
    for j in range(size):
        a = np.diag([0, -unit_s / gains.filter_s[j]])
        quick = gains.derivative[:, j] / gains.filter_s[j]
        c = np.column_stack([gains.integral[:, j] * unit_s, a[1, 1] * quick])
        pick = np.eye(size)[[j]]
        loop += control.ss(a, np.ones((2, 1)) @ pick, c, (gains.proportional[:, j] + quick)[:, None] @ pick)
    blocks = []
    for path in (path for row in paths.values() for path in row.values()):
        denominator = path.denominator / unit_s ** np.arange(len(path.denominator))[::-1]
        delay = control.tf(*control.pade(path.dead_time_s / unit_s, 8))
        blocks.append(control.ss(control.tf(path.numerator, denominator)) * control.ss(delay))
    gather, spread = np.kron(np.eye(size), np.ones(size)), np.tile(np.eye(size), (size, 1))
    return control.ss([], [], [], gather) * control.append(*blocks) * control.ss([], [], [], spread) * loop


def unstable_poles(paths, gains):
    return (control.feedback(reference_loop(paths, gains), np.eye(len(paths))).poles().real > 0).sum()


def test_the_plant_has_the_papers_crossovers(paper):
    np.testing.assert_allclose(phase_crossovers(paper.plant), [[7.07, 11.18], [11.18, 4.77]], atol=5e-3)


def test_the_gains_match_an_independent_computation_and_the_papers_integral_gains(paper):
    np.testing.assert_allclose(paper.gains.proportional, [[0.452, 0.091], [0.056, 0.009]], atol=5e-4)
    np.testing.assert_allclose(paper.gains.integral, [[-1.411, 1.874], [0.591, -0.232]], atol=5e-4)
    np.testing.assert_allclose(paper.gains.derivative, [[-0.293, 0.089], [0.041, -0.007]], atol=5e-4)
    np.testing.assert_allclose(paper.gains.integral, [[-1.37, 1.87], [0.58, -0.23]], atol=0.05)


def test_least_squares_is_stable_but_breaks_the_constraints(paper):
    assert paper.meets_constraints
    assert not paper.least_squares.meets_constraints
    assert paper.least_squares.stability.stable
    assert unstable_poles(PAPER_PLANT, paper.least_squares.gains) == 0


def test_a_demanding_clearance_binds_on_the_sum_of_the_moduli():
    target = LoopTarget(0.3, clearance=5000)
    design = design_pid(THREE, dict.fromkeys(THREE, target))
    loop = design.loop(target.disc_frequencies)
    ratios = abs(1 + loop[:, 0, 0]) / (abs(loop[:, 1, 0]) + abs(loop[:, 2, 0]))
    assert ratios.min() ** 2 == pytest.approx(5000, rel=1e-4)


def test_the_peak_sensitivity_agrees_with_python_control(paper):
    loop = reference_loop(PAPER_PLANT, paper.gains)
    sensitivity = control.feedback(control.ss([], [], [], np.eye(2)), loop)
    peak = control.singular_values_response(sensitivity, np.geomspace(0.01, 10, 500)).magnitude.max()
    assert paper.stability.peak_sensitivity == pytest.approx(peak, rel=1e-3)


@pytest.mark.parametrize("paths", [PAPER_PLANT, WOOD_BERRY, THREE])
def test_nyquist_counts_the_unstable_poles_that_python_control_finds(paths):
    design = design_pid(paths)
    variants = [scaled(design.gains, factor) for factor in (1, 2, 5, 12, -0.5)]
    counts = [check_stability(design.plant, gains).unstable_poles for gains in variants]
    assert counts == [unstable_poles(paths, gains) for gains in variants]
    assert counts[0] == 0 < counts[-1]


def test_the_check_of_step_responses_finds_the_sampled_loops_own_limit():
    paths = {"y": {"u": lags(2, 5, dead_time_s=1.5)}}
    design = design_pid(StepResponses.from_transfer_functions(paths, ["u"], period_s=1.0))
    factors = np.geomspace(1, 30, 80)
    limit = next(f for f in factors if not check_stability(design.plant, scaled(design.gains, f)).stable)
    for factor, grows in ((0.93 * limit, False), (1.03 * limit, True)):
        pid = replace(design, gains=scaled(design.gains, factor)).controller()
        table = run_loop(LinearPlant(paths), pid, steps=900, period_s=1, setpoints={"y_setpoint": 1}).table
        assert ((table["y"][-50:] - 1).abs().max() > 1) == grows


@pytest.mark.parametrize(
    ("paths", "description", "period_s"),
    [
        (PAPER_PLANT, PAPER_PLANT, 0.02),
        (WOOD_BERRY, WOOD_BERRY, 15),
        (WOOD_BERRY, measured(WOOD_BERRY, np.geomspace(1e-5, 0.05, 70)), 15),
        (WOOD_BERRY, StepResponses.from_transfer_functions(WOOD_BERRY, ["reflux", "steam"], period_s=60), 60),
        (THREE, THREE, 0.2),
    ],
)
def test_an_automatic_design_settles_each_output_and_leaves_the_others(paths, description, period_s):
    design = design_pid(description)
    for moved in paths:
        steps = pd.DataFrame({f"{y}_setpoint": (np.arange(700) > 0) * float(y == moved) for y in paths})
        loop = run_loop(
            LinearPlant(paths), design.controller(), steps=700, period_s=period_s, setpoints=steps
        )
        assert loop.table[moved].iloc[-1] == pytest.approx(1, abs=0.01)
        assert loop.table[moved].max() < 1.1
        assert loop.table[[y for y in paths if y != moved]].abs().max(axis=None) < 0.2


def test_data_give_the_gains_of_the_model_behind_them(paper):
    design = design_pid(measured(PAPER_PLANT, np.geomspace(0.01, 100, 80)), paper_targets(Settings()))
    np.testing.assert_allclose(design.gains.integral, paper.gains.integral, atol=2e-3)
    assert design.stability.stable


def test_a_lower_peak_sensitivity_slows_the_loops():
    usual, calm = design_pid(WOOD_BERRY), design_pid(WOOD_BERRY, peak_sensitivity=1.3)
    assert calm.stability.peak_sensitivity <= 1.3 < usual.stability.peak_sensitivity
    assert calm.targets[0].speed < usual.targets[0].speed


def test_an_unstable_design_is_reported_and_gives_no_controller():
    design = design_pid({"y": {"u": lags(1, 1, dead_time_s=5)}}, {"y": LoopTarget(5, tolerance=100)})
    assert not design.stability.stable
    with pytest.raises(InputError, match="Lower the speeds"):
        design.controller()


def both(**settings):
    return dict.fromkeys(PAPER_PLANT, LoopTarget(4, **settings))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: design_pid({y: {"u": lags(1, 2), "v": lags(2, 3)} for y in "ab"}), "gain is singular"),
        (lambda: design_pid({"y": {"u": lags(1, 2), "v": lags(2, 3)}}), "1 outputs and 2 inputs"),
        (lambda: design_pid({"y": {"u": TransferFunction([1], [1, 0])}}), "needs a stable plant"),
        (lambda: design_pid(WOOD_BERRY, manipulated=["reflux", "stem"]), "Did you mean 'steam'"),
        (lambda: design_pid(WOOD_BERRY, {"top": LoopTarget(1)}), "one target for each"),
        (lambda: design_pid(WOOD_BERRY, peak_sensitivity=1.001), "No speed gives"),
        (lambda: design_pid(PAPER_PLANT, both(fit_at=[0.1, 1])), "3 or more"),
        (lambda: design_pid(WOOD_BERRY, dict.fromkeys(WOOD_BERRY, STRICT)), "infeasible"),
        (lambda: design_pid(measured(PAPER_PLANT, np.geomspace(0.01, 5, 30)), both()), "data end at 5"),
        (lambda: design_pid(measured(PAPER_PLANT, np.geomspace(2, 50, 30))), "far from steady state"),
        (lambda: FrequencyResponse([2, 1], np.ones((2, 1, 1)), "y", "u"), "rising order"),
        (lambda: design_pid(lags(1, 1)), "this TransferFunction. Give transfer functions by name"),
        (lambda: design_pid({"u": lags(1, 1)}), "by name"),
        (lambda: LoopTarget(1, damping=1), "`damping` = 1"),
    ],
)
def test_a_problem_without_an_answer_is_refused_with_its_cause(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


def test_designing_does_not_need_matplotlib():
    code = "import sys, softsense.sim.control.matched_pid; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
