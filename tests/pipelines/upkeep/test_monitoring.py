import json
from pathlib import Path

import numpy as np
import pytest

from softsense.data.sources import Sources
from softsense.models import FitOptions, fit_sensor
from softsense.models.evaluation.comparison import compare
from softsense.pipelines.upkeep.monitoring import monitor
from support.plants import ageing_plant


def prepare(table, delay=None):
    old = table[:2000]
    fit_sensor(old, old["purity"], FitOptions(method="dynamic-pls", max_lag=6), lab_delay=delay).save("model")
    table[2000:].to_parquet("new.parquet")


@pytest.mark.parametrize("delay", [None, "4h"])
def test_a_steady_plant_raises_at_most_one_false_alarm_in_twenty(cli, delay):
    alarmed = 0
    for seed in range(20):
        prepare(ageing_plant(seed, rows=2400 + 100 * seed), delay)
        alarmed += bool(monitor("model", Sources(history=[Path("new.parquet")])).facts["alarms"])
    assert alarmed <= 1
    assert "No alarm" in cli("monitor", "model", "new.parquet").out


def test_a_changed_gain_is_caught_and_its_tag_blamed(cli):
    prepare(ageing_plant(0, change=0.4))
    found = json.loads(cli("monitor", "model", "new.parquet", "--json", code=1).out)
    assert {"error", "coverage"} <= set(found["alarms"])
    assert found["blamed"] == ["flow"]
    assert found["periods"][-1]["rmse"] == pytest.approx(np.hypot(0.4, 0.1), rel=0.25)


@pytest.mark.parametrize(
    ("fault", "alarm"), [(lambda tag: tag + 6, "drift"), (lambda tag: tag * np.nan, "inputs")]
)
def test_a_faulty_transmitter_is_caught_without_any_lab_result(cli, fault, alarm):
    table = ageing_plant(1)
    table.loc[table.index[4000] :, "temperature"] = fault(table["temperature"])
    table.loc[table.index[2000] :, "purity"] = np.nan
    prepare(table)
    found = json.loads(cli("monitor", "model", "new.parquet", "--json", code=1).out)
    assert (list(found["alarms"]), found["blamed"]) == ([alarm], ["temperature"])


def test_a_challenger_that_is_worse_or_no_different_is_not_better():
    rng = np.random.default_rng(0)

    def wins(ratio, samples):
        return sum(
            compare(rng.normal(0, 1, samples), rng.normal(0, ratio, samples)).better for _ in range(200)
        )

    assert wins(1.3, 60) == 0
    assert wins(1.0, 60) <= 8
    assert wins(0.5, 60) >= 195
    assert wins(0.01, 7) == 0
