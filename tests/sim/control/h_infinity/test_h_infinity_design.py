import math

import control
import numpy as np
import pytest

from softsense.errors import InputError
from softsense.sim import FrequencyResponse, LinearPlant, StateSpace, TransferFunction
from softsense.sim.control.h_infinity import design_h_infinity
from softsense.sim.plants.reactor import Reactor

REACTOR = {
    "plant": Reactor().linearised(),
    "sensitivity_weight": ([1], [1, 0.0025]),
    "complementary_weight": ([1e-5, 11e-5, 1e-4], [1]),
}
HEATER = {
    "plant": TransferFunction([2], [5000, 150, 1]),
    "sensitivity_weight": ([0.5, 0.02], [1, 2e-5]),
    "complementary_weight": ([20, 0.2], [1]),
    "effort_weight": ([0.05], [1]),
}
UNSTABLE = {
    "plant": TransferFunction([1], [1, 1, -2]),
    "sensitivity_weight": ([0.5, 2], [1, 0.01]),
    "complementary_weight": ([1, 1], [0.1, 10]),
    "effort_weight": ([0.01], [1]),
}
INVERSE = UNSTABLE | {"plant": TransferFunction([-1, 5], [1, 3, 2])}
DIRECT = UNSTABLE | {"plant": TransferFunction([0.2, 3], [1, 1]), "effort_weight": ([0.3, 0.3], [1, 2])}
PROBLEMS = [REACTOR | {"gamma": 1}, REACTOR, HEATER, UNSTABLE, UNSTABLE | {"gamma": 2}, INVERSE, DIRECT]
MODEL = TransferFunction([400], [1, 32, 400])


def tf(path):
    return control.tf(list(path.numerator), list(path.denominator))


def rounded(coefficients, digits):
    return [float(f"{c:.{digits}g}") for c in coefficients]


def test_the_reactors_controllers_and_margins_are_the_papers():
    design = design_h_infinity(**REACTOR, gamma=1, reference_model=MODEL)
    assert rounded(design.feedback.numerator, 3) == [4, 575, 2050, 5750, 12100, 8370, 554]
    assert rounded(design.feedback.denominator, 3) == [1, 96.1, 4580, 11800, 32800, 9420, 566, 1.36]
    assert rounded(design.feedforward.numerator[::4], 5) == [400, 7.5358e9, 9.2664e11, 2.2467e10]
    assert rounded(design.feedforward.denominator[1::4], 5) == [3.2677e6, 3.2539e11, 1.4706e12, 1.7039e6]
    assert design.margins.gain_db == pytest.approx(12.1, abs=0.05)
    assert design.margins.phase_deg == pytest.approx(60.6, abs=0.05)


def test_the_reactors_least_gamma():
    assert design_h_infinity(**REACTOR).gamma == pytest.approx(0.0290, abs=5e-5)


def test_the_least_gamma_is_the_bound_that_an_unstable_pole_and_zero_set():
    plant = TransferFunction([-1, 1], [1, 1, -6])
    design = design_h_infinity(plant, sensitivity_weight=1, effort_weight=1e-5)
    assert design.gamma == pytest.approx((2 + 1) / (2 - 1), rel=2e-3)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_stability_norm_and_margins_agree_with_python_control(problem):
    design = design_h_infinity(**problem)
    plant, feedback = tf(design.plant), tf(design.feedback)
    assert control.feedback(plant * feedback).poles().real.max() < 0

    s = 1j * np.geomspace(1e-8, 1e7, 30_000)
    shapes = {
        "sensitivity_weight": 1,
        "complementary_weight": (plant * feedback)(s),
        "effort_weight": feedback(s),
    }
    weighted = [control.tf(*problem[name])(s) * shape for name, shape in shapes.items() if name in problem]
    peak = (np.linalg.norm(weighted, axis=0) / abs(1 + plant(s) * feedback(s))).max()
    assert design.norm == pytest.approx(peak, rel=1e-4)
    assert peak <= design.gamma * (1 + 1e-5)

    gain, phase, _, _ = control.margin(plant * feedback)
    assert design.margins.gain_db == pytest.approx(20 * math.log10(gain), rel=1e-5)
    assert design.margins.phase_deg == pytest.approx(phase, rel=1e-5)


@pytest.mark.parametrize("problem", [REACTOR, HEATER, UNSTABLE, INVERSE, DIRECT])
def test_a_gamma_just_under_the_least_is_infeasible(problem):
    with pytest.raises(InputError, match=r"infeasible at gamma = .*the least is"):
        design_h_infinity(**problem, gamma=0.99 * design_h_infinity(**problem).gamma)


@pytest.mark.parametrize("problem", [REACTOR, UNSTABLE, DIRECT])
def test_the_feedforward_matches_the_model(problem):
    design = design_h_infinity(**problem, reference_model=MODEL)
    s = 1j * np.geomspace(0.01, 100, 9)
    response = control.feedback(tf(design.plant), tf(design.feedback))(s) * tf(design.feedforward)(s)
    assert response == pytest.approx(tf(MODEL)(s))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"plant": TransferFunction([1], [1, 2, 1], dead_time_s=3)}, "dead time of 3 s"),
        ({"plant": TransferFunction([0], [1, 1])}, "gain is zero"),
        ({"plant": TransferFunction([2], [1])}, "pure gain"),
        ({"plant": TransferFunction([1, -1], [1, 2, -1, -2])}, "unstabilisable or undetectable.*s = 1"),
        ({"plant": TransferFunction([1], [1, 1, 0])}, "rank condition.*set point to error.*s = 0"),
        ({"plant": TransferFunction([1], [1, 0, 4])}, "rank condition.*set point to error.*2j"),
        ({"plant": TransferFunction([1, 0], [1, 3, 3, 1])}, "rank condition.*move to cost.*s = 0"),
        ({"complementary_weight": 0.1}, "rank condition on D12.*2 more zeros"),
        ({"complementary_weight": ([1, 1, 1, 1], [1])}, "3 more zeros than poles"),
        ({"sensitivity_weight": ([1], [1, 0])}, "sensitivity_weight.*undetectable"),
        ({"sensitivity_weight": 0}, "is zero"),
        ({"sensitivity_weight": TransferFunction([1], [1, 1], 2)}, "dead time"),
        *(({"effort_weight": bad}, "Give a number") for bad in (math.nan, "high", [1, 2], ([1], [0]), None)),
        *(({"gamma": bad}, "Gamma is") for bad in (0, math.nan, math.inf)),
        (
            {"plant": TransferFunction([-1, 2], [1, 3, 3, 1]), "reference_model": MODEL},
            "unstable zero at s = 2",
        ),
        ({"reference_model": TransferFunction([1], [1, 1])}, "Add a lag"),
        ({"reference_model": TransferFunction([1], [1, -1, 1])}, "unstable pole"),
        ({"reference_model": TransferFunction([1], [1, 1, 1], 2)}, "delay the set point"),
    ],
)
def test_a_bad_problem_is_refused_by_name(change, cause):
    with pytest.raises(InputError, match=cause):
        design_h_infinity(**REACTOR | change)


LAG = TransferFunction([1], [1, 1])
TWO_INPUTS = {"outlet": {"steam": LAG, "feed": LAG}}
TWO_OUTPUTS = {"top": {"steam": LAG}, "bottom": {"steam": LAG}}


@pytest.mark.parametrize("argument", ["plant", "reference_model"])
@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (TWO_INPUTS, r"2 inputs \('steam', 'feed'\).*paths\[output\]\[input\].*design_pid"),
        (TWO_INPUTS["outlet"], r"2 inputs \('steam', 'feed'\).*paths\[input\]"),
        (TWO_OUTPUTS, r"2 outputs \('top', 'bottom'\)"),
        ({"outlet": {"steam": LAG}}, "paths by name, and.*Pick one path"),
        (LinearPlant(TWO_INPUTS | TWO_OUTPUTS), "LinearPlant with 2 inputs .* and 3 outputs"),
        (LinearPlant({"outlet": {"steam": LAG}}), r"LinearPlant, and.*\.paths\["),
        (StateSpace([[-1]], [[1, 1]], states=["level"], inputs=["in", "out"]), "StateSpace with 2 inputs"),
        (FrequencyResponse([1, 2], np.ones((2, 1, 2)), ["level"], ["in", "out"]), "Response with 2 inputs"),
        (control.tf([1], [1, 1]), "of control.*Give a softsense.sim.TransferFunction"),
        (Reactor(), "a Reactor, and"),
        (([1], [1, 1]), "a tuple, and"),
    ],
)
def test_anything_but_one_path_is_refused_by_name(argument, given, cause):
    with pytest.raises(InputError, match=f"The {argument.replace('_', ' ')} is .*{cause}"):
        design_h_infinity(**REACTOR | {argument: given})
