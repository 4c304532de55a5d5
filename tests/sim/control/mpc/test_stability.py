"""The pole check against simulation, and no offset wherever it finds the loop stable."""

import numpy as np
import pandas as pd
import pytest

from softsense.errors import InputError
from softsense.sim.control.mpc import MPC, MpcTuning, StepResponses
from softsense.sim.control.mpc.filters import FILTERS
from softsense.sim.loop import run_loop
from softsense.sim.plants.linear import LinearPlant, TransferFunction


def random_loop(random, outputs, inputs, integrators, mismatch, **settings):
    """A plant with a disturbance `v` on every output, and an MPC whose model is somewhat wrong."""
    model, plant = {}, {}
    for row in range(outputs):
        model[f"y{row}"], plant[f"y{row}"] = {}, {"v": TransferFunction([random.uniform(0.5, 2)], [1])}
        for column in range(inputs):
            gain = random.choice([-1, 1]) * random.uniform(1, 2) * (1 if row == column else 0.3)
            believed = np.array([gain, random.uniform(0.5, 2.5), random.uniform(0, 3)])
            true = believed * np.exp(random.uniform(-mismatch, mismatch, 3))
            for paths, (size, lag_s, dead_time_s) in ((model, believed), (plant, true)):
                denominator = [lag_s, 1, 0] if row < integrators else [lag_s, 1]
                paths[f"y{row}"][f"u{column}"] = TransferFunction([size], denominator, dead_time_s)
    names = [f"u{column}" for column in range(inputs)]
    tuning = MpcTuning(
        horizon=int(random.integers(8, 15)),
        moves=[1, 3, (0, 2, 5)][random.integers(3)],
        filter_steps=int(random.integers(1, 12)),
        reference=str(random.choice(["measured", "predicted"])),
        reference_decay=random.uniform(0, 0.7),
        move_change_weights=dict.fromkeys(names, random.uniform(0.01, 0.5)),
        **settings,
    )
    return LinearPlant(plant), MPC(StepResponses.from_transfer_functions(model, names, period_s=1), tuning)


def errors(plant, controller, disturbance):
    outputs = list(controller.model.outputs)
    table = run_loop(
        plant,
        controller,
        steps=len(disturbance),
        period_s=1,
        setpoints={f"{name}_setpoint": 0 for name in outputs},
        disturbances=pd.DataFrame({"v": disturbance}),
    ).table
    return table[outputs].to_numpy()


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.slow
def test_no_ramp_offset_remains_in_a_stable_loop(name):
    random, checked = np.random.default_rng(FILTERS.index(name)), 0
    for shape in [(1, 1, 0), (1, 1, 1), (2, 2, 0), (2, 2, 1), (2, 2, 2)] * 3:
        # Inputs that ramp for a stable output would turn a wrong integrator's error into a parabola.
        mismatch = 0 if shape == (2, 2, 1) else 0.15
        plant, controller = random_loop(random, *shape, mismatch, filter=name)
        if (poles := controller.check_poles(plant)).stable:
            steps = 50 + int(np.log(1e-9) / np.log(poles.radius))
            assert np.abs(errors(plant, controller, 0.05 * np.arange(steps))[-1]).max() < 1e-6
            checked += 1
    assert checked >= 6


@pytest.mark.filterwarnings("ignore:`move_weights`")
@pytest.mark.parametrize("type2", [False, True])
@pytest.mark.parametrize("shape", [(1, 1, 0), (1, 1, 1), (2, 2, 0), (2, 2, 1), (1, 2, 0), (1, 2, 1)])
def test_the_largest_pole_is_the_rate_that_a_simulation_shows(shape, type2):
    random = np.random.default_rng(shape)
    for _ in range(4):
        weights = {f"u{column}": 0.1 for column in range(shape[1])}
        plant, controller = random_loop(random, *shape, mismatch=0.8, type2=type2, move_weights=weights)
        radius = controller.check_poles(plant).radius
        steps = int(np.clip(20 / abs(np.log(radius)), 45, 600))
        sizes = np.abs(np.diff(errors(plant, controller, np.ones(steps + 1)), axis=0)).max(axis=1)
        peaks = sizes[steps % 3 :].reshape(3, -1).max(axis=1)
        assert 1 / 3 < peaks[2] / peaks[1] / radius ** (steps // 3) < 3
        assert (peaks[2] < peaks[1]) == (radius < 1)


def test_a_plant_that_does_not_answer_is_not_stable():
    _, controller = random_loop(np.random.default_rng(0), 1, 1, 0, mismatch=0, type2=False)
    assert not controller.check_poles(StepResponses(np.zeros(5), ["y0"], ["u0"], period_s=1)).stable


def test_the_plant_must_match_the_model():
    _, controller = random_loop(np.random.default_rng(0), 1, 1, 0, mismatch=0)
    with pytest.raises(InputError, match="has no 'y0'"):
        controller.check_poles(StepResponses(np.ones(5), ["z"], ["u0"], period_s=1))
    with pytest.raises(InputError, match="control period"):
        controller.check_poles(StepResponses(np.ones(5), ["y0"], ["u0"], period_s=2))
