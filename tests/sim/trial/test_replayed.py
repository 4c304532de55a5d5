"""A trial from the column's history, against the rigorous simulator."""

import numpy as np
import pytest

import history_trial as column
from softsense.sim.trial.replayed import ReplayedRig, identified
from softsense.sim.trial.verdict import run_trial

pytestmark = pytest.mark.slow


def verdicts(seed, larger, sensor, strategies):
    """For each strategy, on so many seeds: the trial's verdict, and whether the simulator found it safe."""
    history = column.history_of(np.random.default_rng(seed), larger)
    tags, results = column.as_exported(history)
    sensors = column.fitted(history.iloc[: 60 * column.ROUTINE_HOURS], column.SENSORS[sensor])
    trials = {
        one: column.trial_of(one, column.USUAL, seed).model_copy(update={"seeds": seeds})
        for one, seeds in strategies.items()
    }
    model = identified(trials["cascade"], sensors, tags, results)
    alone = column.errors("temperature", column.USUAL, {}, seed)
    for strategy, trial in trials.items():
        safe = (column.errors(strategy, column.USUAL, sensors, seed) < alone).all()
        yield run_trial(trial, ReplayedRig(trial, sensors, tags, model))[0], safe


def test_one_sensor_holds_in_cascade_and_is_lost_in_direct_control():
    (cascade, safe), (direct, safe_too) = verdicts(103, 1, "dynamic", {"cascade": 20, "direct": 4})
    assert (safe, cascade.held) == (True, True)
    assert (safe_too, direct.held, direct.unsure) == (False, False, False)


def test_a_history_in_which_a_loop_ran_to_its_limit_condemns_no_sensor():
    [(verdict, safe)] = verdicts(103, 2, "dynamic", {"cascade": 4})
    assert (safe, verdict.unsure) == (True, True)
    assert "'reflux' sat at 200" in verdict.reason
