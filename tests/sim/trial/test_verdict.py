"""What the runs on plausible plants must show, before a loop is said to hold or to be lost."""

import numpy as np
import pandas as pd
import pytest

from softsense.models.sensor.soft_sensor import Estimate
from softsense.sim import LinearPlant, TransferFunction
from softsense.sim.trial.bench import Bench
from softsense.sim.trial.settings import Trial
from softsense.sim.trial.verdict import run_trial


class Biased:
    def __init__(self, bias):
        self.bias = bias

    def reset(self):
        pass

    def step(self, row, time):
        return Estimate(row["purity"] + self.bias, np.nan, np.nan, "ok")


class Rig:
    """An upset of 1, and a sensor off by the root of each seed's ratio. So the loop leaves that MSE ratio."""

    period, targets, doubt = 1, ("purity",), ""

    def __init__(self, ratios, uncertain):
        self.ratios, self.uncertain = ratios, uncertain

    def drawn(self, seed):
        lag = TransferFunction([1], [1, 1])
        plant, sensor = LinearPlant({"purity": {"steam": lag, "feed": lag}}), Biased(self.ratios[seed] ** 0.5)
        upset, scored = pd.DataFrame({"feed": np.ones(40)}), {"purity": np.arange(40) > 30}
        return Bench(plant, {"purity": sensor}, {"purity_setpoint": 0.0}, upset, scored=scored)


@pytest.mark.parametrize(
    ("ratios", "uncertain", "said"),
    [
        ([0.4, 0.5, 0.6], True, "Held"),
        ([0.2, 0.6, 1.4], True, "Cannot tell, though no run failed"),
        ([0.2, 0.6, 1.4], False, "Held"),
        ([0.5, 2, 2], True, "Cannot tell: 2 of 3 runs failed"),
        ([0.5, 0.5, 2], False, "Lost"),
        ([2, 2, 2], True, "Lost"),
    ],
)
def test_the_verdict(ratios, uncertain, said):
    loop = {"holds": "purity", "moves": "steam", "gain": 0.5, "integral_time": 2}
    verdict, _ = run_trial(Trial(moves="steam", cascade=loop, seeds=3), Rig(ratios, uncertain))
    assert verdict.reason.startswith(said)
    assert (verdict.held, verdict.unsure) == (said == "Held", said.startswith("Cannot"))
