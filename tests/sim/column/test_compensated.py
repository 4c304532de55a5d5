"""The fair baseline."""

import numpy as np
import pytest

from softsense.errors import InputError
from softsense.sim.column.compensated import CompensatedLoops, CompensatedTuning
from softsense.sim.column.trials import closed_loop

REST = {
    "T9": 350,
    "T9_setpoint": 350,
    "T22": 375,
    "T22_setpoint": 375,
    "reflux": 100,
    "duty": 6,
    "pressure": 133,
    "feed": 128,
}


@pytest.fixture
def loops():
    loops = CompensatedLoops(CompensatedTuning(reflux_lag_min=3), REST)
    loops.reset(REST, period_s=60)
    return loops


def test_a_temperature_that_only_follows_the_pressure_moves_nothing(loops):
    moves = loops.step(REST | {"pressure": 135, "T9": 350.13, "T22": 375.34})
    assert moves == pytest.approx({"reflux": 100, "duty": 6})


def test_reflux_and_duty_follow_the_feed_through_their_lags(loops):
    moves = [loops.step(REST | {"feed": 1.1 * 128}) for _ in range(60)]
    assert moves[2]["reflux"] == pytest.approx(110 - 10 / np.e)
    assert moves[-1] == pytest.approx({"reflux": 110, "duty": 6.6})


def test_the_ratio_keeps_to_the_limits(loops):
    assert [loops.step(REST | {"feed": 400}) for _ in range(30)][-1] == {"reflux": 200, "duty": 11}


def test_taking_over_at_another_feed_is_bumpless(loops):
    loops.reset(REST | {"feed": 150}, period_s=60)
    assert loops.step(REST | {"feed": 150}) == pytest.approx({"reflux": 100, "duty": 6})


def test_it_beats_temperature_control_without_a_sensor():
    def mse(strategy):
        table = closed_loop(strategy, np.random.default_rng(500), {}, hours=10).table
        return ((table[["top", "bottom"]] - 0.001) ** 2).mean()

    assert (mse("compensated") / mse("temperature") < [0.3, 0.11]).all()


def test_the_cascade_on_it_needs_sensors():
    with pytest.raises(InputError, match="acts on estimates"):
        closed_loop("cascade_compensated", np.random.default_rng(0), {}, hours=1)
