"""`make install` runs this, so that Numba compiles then, and not during a user's first command."""

import numpy as np
import pandas as pd

from softsense.models import PLSCV
from softsense.pipelines.front_door.fitting import fit
from softsense.sim.plants.column.plant import Column


def compile_kernels() -> None:
    column = Column()
    column.advance(column.inputs, 60)
    noise = np.random.default_rng(0).normal(size=(300, 4))
    for folds in (None, 5, len(noise)):
        PLSCV(cv=folds).fit(noise, noise[:, :2])
    table = pd.DataFrame(noise, pd.date_range("2025-01-06", periods=300, freq="min"), list("abcd"))
    table["target"] = table.sum(axis=1)
    fit(table.drop(columns="d"), "target", lab_delay=2).sensor.step(table.iloc[0])


if __name__ == "__main__":
    compile_kernels()
