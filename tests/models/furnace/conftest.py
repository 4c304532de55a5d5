from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from softsense.models.furnace import fit_fleet
from softsense.sim.plants.furnace import generate_fleet


@cache
def _trial(seed):
    made = generate_fleet(np.random.default_rng(seed))
    unseen = [run for run in made.fleet.runs if run.endswith(("05", "06"))]
    fitting = made.fleet.select(run for run in made.fleet.runs if run not in unseen)
    return SimpleNamespace(
        **vars(made),
        fitting=fitting,
        unseen=made.fleet.select(unseen),
        model=fit_fleet(fitting, parts=seed == 1000),
    )


@pytest.fixture(scope="session")
def trials():
    return [_trial(seed) for seed in (1000, 1001, 1002)]


@pytest.fixture(scope="session")
def trial():
    return _trial(1000)
