import numpy as np
import pytest

from softsense.errors import InputError
from softsense.sim import Column, run_loop
from softsense.sim.column.control import TemperatureTuning, level_loops, steady_setpoints, temperature_loops
from softsense.sim.control import Parallel
from softsense.sim.plants.column import FEEDS, OperatingPoint
from softsense.sim.plants.column.dynamics import State, rates, settle
from softsense.sim.plants.column.hardware import vapour_flow
from softsense.sim.plants.column.properties import properties
from speed_cases.reference_column import ReferenceColumn

UPSET = dict(zip(FEEDS, (36.0, 33.0, 38.0, 34.0), strict=True))


def boilup(column, stage=-1):
    return vapour_flow(column.state.pressure[stage] - column.state.pressure[stage - 1])[0]


def net_inflow(column, inputs):
    liquid = settle(column.state).liquid
    feed = np.array([inputs[name] for name in FEEDS])
    return feed - inputs["distillate"] * liquid[0] - inputs["bottoms"] * liquid[-1]


def test_steady_state_matches_the_thesis():
    column = Column()
    rest = column.reset() | column.inputs | {"boilup": boilup(column)}
    thesis = {"reflux": 110.66, "boilup": 160.26, "duty": 6.755, "pressure": 133.2, "distillate": 64.0}
    assert {name: rest[name] for name in thesis} == pytest.approx(thesis, rel=0.02)
    assert (rest["T1"], rest["T30"]) == pytest.approx((343.77, 386.47), abs=0.5)


@pytest.mark.parametrize("point", [OperatingPoint(), OperatingPoint((20, 40, 25, 35), 0.0003, 0.004)])
def test_the_steady_solver_finds_a_rest_point_of_the_dynamics(point):
    column = Column(point, drum_m3=3.0, reboiler_m3=1.0)
    rest = column.reset()
    held = [rest[name] for name in ("top", "bottom", "drum_holdup", "reboiler_holdup")]
    assert held == pytest.approx([point.top, point.bottom, 3.0, 1.0], rel=1e-8)
    assert net_inflow(column, column.inputs) == pytest.approx(np.zeros(4), abs=1e-8)
    assert column.advance(column.inputs, 3600) == pytest.approx(rest, rel=1e-7)


def test_each_component_is_conserved_through_an_upset():
    column = Column()
    inputs = column.inputs | UPSET | {"reflux": 120.0, "duty": 7.2}
    before, entered = column.state.moles.sum(axis=0), 0.0
    for _ in range(1800):
        entered += net_inflow(column, inputs) / 3600
        column.advance(inputs, 1)
    assert np.abs(entered).min() > 0.1
    np.testing.assert_allclose(column.state.moles.sum(axis=0) - before, entered, atol=1e-8)


def test_energy_is_conserved_below_the_condenser():
    column = Column()
    inputs = column.inputs | UPSET | {"duty": 7.5}
    column.advance(inputs, 20)
    state, streams = column.state, column.streams(inputs)
    gain, pressure_rate = rates(state, streams)

    def enthalpy(hours):
        moved = State(state.moles + hours * gain, state.pressure + hours * pressure_rate, state[2].copy())
        settle(moved)
        return (moved.moles * properties(moved.temperature).enthalpy)[1:].sum()

    stages = settle(state)
    entering = streams.feed_heat + streams.reboiler_heat + streams.reflux * stages.liquid_enthalpy[0]
    leaving = streams.bottoms * stages.liquid_enthalpy[-1] + boilup(column, 1) * stages.vapour_enthalpy[1]
    assert (enthalpy(1e-7) - enthalpy(-1e-7)) / 2e-7 == pytest.approx(entering - leaving, rel=1e-6)


def test_the_fast_method_agrees_with_scipy():
    def run(column):
        controller = Parallel(level_loops(column), temperature_loops(TemperatureTuning()))
        setpoints = steady_setpoints(column)
        result = run_loop(column, controller, steps=30, period_s=60, setpoints=setpoints, disturbances=UPSET)
        return result.table[["top", "bottom"]].to_numpy()

    fast, exact = run(Column()), run(ReferenceColumn())
    assert np.ptp(exact, axis=0).min() > 1e-4
    np.testing.assert_allclose(fast, exact, rtol=0, atol=1e-6)


@pytest.mark.parametrize(("reflux", "duty", "throughput"), [(200, 11, 1.3), (200, 3, 1.3), (40, 11, 1.3)])
def test_the_fast_method_stays_stable_at_the_controllers_limits(reflux, duty, throughput):
    def temperatures(period_s):
        column = Column(drum_m3=8.0, reboiler_m3=8.0)
        feed = {name: throughput * column.inputs[name] for name in FEEDS}
        for _ in range(round(600 / period_s)):
            column.advance(column.inputs | feed | {"reflux": reflux, "duty": duty}, period_s)
        return column.state.temperature

    np.testing.assert_allclose(temperatures(60), temperatures(0.25), atol=0.1)


def test_a_drum_that_runs_dry_is_a_divergence():
    result = run_loop(Column(), Parallel(), steps=60, period_s=60, disturbances={"distillate": 200})
    assert "ran dry" in result.divergence
    assert result.table["drum_holdup"].iloc[-1] < 0.15


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Column(drum_m3=0), "positive volumes"),
        (lambda: OperatingPoint(feed=(32, 32, 32)), "positive flow for each"),
        (lambda: OperatingPoint(top=0), "between 0 and 1"),
        (lambda: Column(OperatingPoint(top=1e-9, bottom=1e-9)), "no steady state"),
    ],
)
def test_impossible_columns_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
