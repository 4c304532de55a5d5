"""Building the search's features once, at the sample times."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from softsense.data.history import History
from softsense.data.lab import Samples
from softsense.data.observations import Observations
from softsense.features.definition import FeatureSet
from softsense.models.design import FEWEST_SAMPLES, Design, build_design
from softsense.models.search.inputs import Inputs
from softsense.models.search.structures import Structure
from softsense.models.sensor.blend.monitor import Monitor

MOST_SAMPLES = 10_000
MOST_SAMPLES_LOST = 0.15
MOST_FEATURES_MISSING = 0.2


def searched_samples(observations: Observations) -> Samples:
    """More add time and nothing else. Feedback needs them unbroken; without it, all periods should count."""
    count, feedback = observations.count(), next(observations.stretches()).known is not None
    every = max(-(-count // MOST_SAMPLES), 1)
    samples = observations.taken(range(count)[-MOST_SAMPLES:] if feedback else range(0, count, every))
    how = f"the last {MOST_SAMPLES}" if feedback else f"one in {every}"
    return samples.noting(f"Of {count} lab samples, the search used {how}.") if every > 1 else samples


def build_pool(
    history: History, samples: Samples, inputs: Inputs, deepest: int, make: Callable[[int], list[Structure]]
) -> tuple[list[Structure], Design]:
    """All structures are compared on the same samples, so the deepest must not use many up in warming up."""
    shallow = filled_design(inputs.set_of(inputs.shaped([0])), history, samples)
    shallow.check_size()
    needed = max(FEWEST_SAMPLES, (1 - MOST_SAMPLES_LOST) * len(shallow.samples))
    while True:
        structures = make(deepest)
        features = inputs.set_of(feature for structure in structures for feature in structure.features)
        pool = shallow if features == shallow.features else filled_design(features, history, samples)
        if len(pool.samples) >= needed or not deepest:
            return structures, pool
        deepest, pool = deepest * 3 // 5, shallow


def filled_design(features: FeatureSet, history: History, samples: Samples) -> Design:
    """Among many tags one is nearly always out. It is rebuilt, if dropping the samples would cost much."""
    design = build_design(features, history, samples, most_missing=MOST_FEATURES_MISSING)
    holes = np.isnan(design.X)
    incomplete = np.asarray(holes.any(axis=1))
    if not incomplete.any():
        return design
    if incomplete.mean() <= 0.05 or holes.all(axis=0).any() or len(holes) < FEWEST_SAMPLES:
        return design.without(incomplete, "an input is missing")
    monitor = Monitor.fit(design.X, [feature.tag for feature in features.features])
    rebuilt, _ = monitor.rebuilt(design.X, np.zeros(holes.shape[1]))
    note = f"Missing inputs of {incomplete.sum()} lab samples were rebuilt from the other tags."
    return replace(design, X=rebuilt, samples=design.samples.noting(note))
