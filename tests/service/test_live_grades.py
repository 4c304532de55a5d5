"""A calculated tag, grades and a specification on a real OPC UA server."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import softsense
from softsense.service.journal import Result, open_journal

pytestmark = pytest.mark.integration


def write_model(first, second, **options):
    """Purity is 10 times the flow over the level, and 5 more in the second grade."""
    random = np.random.default_rng(0)
    index = pd.date_range("2024-01-01", periods=400, freq="h", tz="UTC")
    table = pd.DataFrame(random.uniform(1, 3, (400, 2)), index, ["flow", "level"])
    table["grade"] = np.where(np.arange(400) // 50 % 2, second, first)
    table["purity"] = 10 * table["flow"] / table["level"] + 5 * (table["grade"] == second)
    table["purity"] += random.normal(0, 0.1, 400)
    options |= {"calc": "ratio = flow / level", "inputs": "ratio", "grade": "grade", "bias_gain": 1}
    softsense.fit(table, "purity", method="static-pls", lab_delay="1h", holdout=0, **options).save("model")


@pytest.mark.parametrize("grades", [("A", "B", "new"), (24, 55, 7)])
@pytest.mark.slow
def test_each_grade_keeps_its_bias_through_restarts(cli, new_plant, journal, grades):
    first, second, new = grades
    plant = new_plant()
    plant.nodes["grade"] = plant.call(plant.server.nodes.objects.add_variable("ns=2;s=grade", "grade", first))
    results = {1: 10.3, 2: 14.7, 5: 20.0, 6: 20.0}
    config = plant.config(checkpoint_rows=2)
    for hour, grade in enumerate([first, first, second, first, second, new, new, new, first]):
        # The journal begins with a sensor that has no limits, as one of an earlier release does.
        if hour < 2:
            write_model(first, second, **({"spec": "..17"} if hour else {}))
        plant.set("flow", 2 + hour / 50)
        plant.set("level", 2 + hour / 50)
        plant.set("grade", grade)
        plant.set("clock", plant.time(hour))
        said = cli("watch", "model", config, "--steps", 1).out
        if hour in results:
            with open_journal(Path("live.state")) as opened:
                opened.add_results([Result(pd.Timestamp(plant.time(hour)).value, results[hour])], "file")
    estimates, statuses = zip(*journal("SELECT estimate, status FROM rows ORDER BY time"), strict=True)
    np.testing.assert_allclose(estimates, [10, 10, 15, 10.3, 14.7, 12.5, 20, 20, 10.3], atol=0.06)
    assert [status == "outside" for status in statuses] == [False] * 5 + [True, True, False, False]
    assert "0% off spec" in said
    cli("watch", "model", config, "--tables", "out")
    chances = pd.read_csv("out/estimates.csv")["off_spec"]
    np.testing.assert_allclose(chances.round(), [np.nan, 0, 0, 0, 0, 0, 1, 1, 0])
