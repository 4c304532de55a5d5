"""The lab's own scatter, from several results of one sample time."""

import math

import numpy as np
import pandas as pd

from softsense.data.observations import Observations
from softsense.models.figures import Repeatability

FEWEST_REPEATS = 3
# Replicates so many times further apart than usual hold a typing error.
WILD = 10


def repeatability(observations: Observations) -> Repeatability | None:
    """The pooled standard deviation within samples."""
    parts = []
    for samples in observations.stretches():
        repeated = np.isin(samples.sampled, samples.sampled[1:][np.diff(samples.sampled) == 0])
        parts.append(pd.Series(samples.values[repeated], samples.sampled[repeated]))
    groups = pd.concat(parts).groupby(level=0).agg(["std", "size"])
    groups = groups[groups["std"] <= WILD * groups["std"][groups["std"] > 0].median()]
    repeats = groups["size"] - 1
    if repeats.sum() < FEWEST_REPEATS:
        return None
    return Repeatability(sd=math.sqrt(np.average(groups["std"] ** 2, weights=repeats)), samples=len(groups))
