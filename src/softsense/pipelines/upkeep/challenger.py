"""Fitting a challenger the way the champion was fitted, on newer data."""

import math
import tempfile
from pathlib import Path

import numpy as np

from softsense.data.history import History
from softsense.data.observations import Observations
from softsense.data.spans import ticks
from softsense.errors import InputError
from softsense.models.evaluation.comparison import FEWEST_TO_COMPARE
from softsense.models.evaluation.result import FitResult
from softsense.models.search.fitting import fit_observations
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.front_door.result import Fit
from softsense.pipelines.upkeep.records import NewData
from softsense.registry.opening import open_registry
from softsense.registry.version import CHALLENGER

LAST_SHARE_FOR_CHOOSING = 0.25


def register_challenger(name: str, champion: SoftSensor, new: NewData, holdout: float) -> tuple[str, int]:
    """Fit on all but the last `holdout` of the new samples. Returns the version, and where those begin."""
    seen = new.seen_until(champion)
    fresh = new.samples.sampled[new.samples.sampled > seen]
    held = max(round(holdout * len(fresh)), FEWEST_TO_COMPARE)
    if len(fresh) <= held:
        raise InputError(
            f"Only {len(fresh)} lab samples are newer than the champion's fit, and over {held} are needed. "
            "Give newer data; without times, give the old rows first and the new ones after them."
        )
    split = int(fresh[-held]) - 1
    observations = _between(new, _best_start(new, seen, fresh[:-held], split), split)
    study = champion.provenance.study
    fit = Fit(FitResult.of(observations, new.options, 0, new.data.origin().in_study(study)))
    with tempfile.TemporaryDirectory() as scratch:
        fit.save(folder := Path(scratch) / "challenger")
        with open_registry(Path()) as registry:
            name = registry.spelt(name)
            version = registry.register(study or name, name, folder)
            registry.set_alias(name, CHALLENGER, version)
    return version, split


def _best_start(new: NewData, seen: int, fresh: np.ndarray, split: int) -> float:
    """After a change, old samples mislead. Try all, the new ones, and the later half of those."""
    trial = int(fresh[int((1 - LAST_SHARE_FOR_CHOOSING) * len(fresh))]) - 1
    errors, options = {-math.inf: math.inf}, new.options.model_copy(update={"spec": ()})
    for start in (-math.inf, seen, int(fresh[len(fresh) // 2])):
        try:
            sensor = fit_observations(_between(new, start, trial), options)
        except InputError:
            continue  # Too few samples from there on.
        paired = new.scored(sensor, trial)[1]
        paired = paired[ticks(paired.index) <= split]
        errors[start] = np.nan_to_num(((paired["estimate"] - paired["lab"]) ** 2).mean(), nan=math.inf)
    # More history is the safer choice, so less must win by a margin.
    return next(start for start, error in errors.items() if error <= 1.2 * min(errors.values()))


def _between(new: NewData, start: float, end: int) -> Observations:
    whole = new.data.history
    table = whole.frame(range(len(whole)), whole.columns)
    clock = ticks(table.index)
    samples = new.samples.without(new.samples.sampled <= start, "before the period that predicts best")
    samples = samples.without(samples.usable_from > end + 1, "kept for the comparison with the champion")
    return Observations(History.of(table[(clock > start) & (clock <= end)], whole.states), samples)
