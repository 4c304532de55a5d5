import math
import subprocess
import sys

import numpy as np
import pytest

from softsense.errors import InputError
from softsense.models import SoftSensor
from softsense.models.furnace import forecast_limit, limit_day

pytestmark = pytest.mark.slow


@pytest.fixture
def case(trial):
    history, readings = trial.unseen.history("F01-05")
    return {
        "sensor": trial.model.sensor("F01"),
        "days_so_far": history[:40],
        "readings_so_far": readings[: history.index[39]],
        "limit_c": trial.limit_c,
    }


@pytest.mark.parametrize("planned", [True, False])
def test_the_interval_holds_thirty_days_ahead(trials, planned):
    held = []
    for trial in trials:
        for run in trial.unseen.runs:
            day = limit_day(trial.truth.loc[trial.truth["run"] == run, "skin"], trial.limit_c)
            if 45 <= day < math.inf:
                history, readings = trial.unseen.history(run)
                today = int(day) - 30
                feed = history["naphtha_flow"][today:] if planned else None
                found = forecast_limit(
                    trial.model.sensor(run[:3]), history[:today], readings, trial.limit_c, feed
                )
                held.append(found.early <= 30 <= found.late)
    assert len(held) > 70
    assert 0.80 <= np.mean(held) <= 0.97


def test_more_feed_brings_the_limit_nearer(case):
    low, high = (forecast_limit(**case, planned_feed=feed) for feed in (24.5, [27.5] * 5))
    assert 0 < high.early < high.day < high.late
    assert high.day + 5 < low.day
    assert limit_day(high.skin, case["limit_c"]) == high.day
    assert "planned feed is far" in forecast_limit(**case, planned_feed=60).note


def test_the_ends_of_the_horizon(case):
    soon = forecast_limit(**case, horizon_days=2)
    assert (soon.day, soon.late, len(soon.skin)) == (math.inf, math.inf, 2)
    assert forecast_limit(**case | {"limit_c": 900}).day == 0


def test_a_reloaded_sensor_and_a_fleets_tables_give_the_same(trial, case, tmp_path):
    case["sensor"].save(tmp_path / "model")
    run = trial.unseen.select(["F01-05"])
    again = forecast_limit(SoftSensor.load(tmp_path / "model"), run.days[:40], run.readings, trial.limit_c)
    first = forecast_limit(**case)
    assert (again.day, again.early, again.late) == (first.day, first.early, first.late)
    np.testing.assert_allclose(again.skin, first.skin, rtol=0, atol=1e-9)


def test_loading_needs_no_scikit_learn(case, tmp_path):
    case["sensor"].save(tmp_path / "model")
    script = (
        "import sys; from softsense.models import SoftSensor; SoftSensor.load(sys.argv[1]);"
        "sys.exit('sklearn' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "model"], check=True)


def test_bad_input_is_named(trial, case):
    days, readings = case["days_so_far"], case["readings_so_far"]
    for change, message in [
        ({"readings_so_far": readings[-1:]}, "two readings"),
        ({"readings_so_far": readings + 273.15}, "kelvin"),
        ({"limit_c": 1298}, "kelvin"),
        ({"days_so_far": days.assign(ambient_temperature=290.0)}, "kelvin"),
        ({"days_so_far": days.assign(naphtha_flow=0.0)}, "no flow"),
        ({"planned_feed": 0}, "without flow"),
        ({"sensor": trial.model.sensor("F01", "pls")}, "hybrid"),
    ]:
        with pytest.raises(InputError, match=message):
            forecast_limit(**case | change)
