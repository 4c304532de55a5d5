import numpy as np
import pytest

from softsense.data import read_history
from softsense.models import fit_sensor


@pytest.mark.slow
def test_with_lab_feedback_the_interval_covers_the_debutanizer(datasets):
    table = read_history(datasets / "debutanizer.txt").table
    found = fit_sensor(table[:1197], table["c8"][:1197], lab_delay=8).predict(table)[1197:]
    truth = table["c8"][1197:]
    assert 0.91 <= truth.between(found["low"], found["high"]).mean() <= 0.985
    assert np.sqrt(np.mean((found["estimate"] - truth).to_numpy() ** 2)) <= 1.1 * 0.0352


@pytest.mark.parametrize("delay", [1, None])
@pytest.mark.slow
def test_the_tower_survives_any_one_dead_tag(datasets, delay):
    table = read_history(datasets / "distillation-tower.csv").table
    truth = table["VapourPressure"]
    sensor = fit_sensor(table[:177], truth[:177], lab_delay=delay)

    def run(history):
        found = sensor.predict(history)[177:]
        return found, np.sqrt(np.mean((found["estimate"] - truth[177:]).to_numpy() ** 2))

    healthy, error = run(table)
    for tag in table.columns.drop("VapourPressure"):
        found, grown = run(table.assign(**{tag: table[tag][:177]}))
        assert grown <= 1.25 * error, tag
        assert "bad" not in set(found["status"]), tag
        if tag not in sensor.features.tags:
            np.testing.assert_allclose(found["estimate"], healthy["estimate"])
