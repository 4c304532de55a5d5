"""Fitting a challenger the way the champion was fitted, on newer data."""

import math
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from softsense.data.history import History
from softsense.data.observations import Observations
from softsense.data.spans import ticks
from softsense.data.tags import has_tag
from softsense.errors import InputError
from softsense.features.formula import parse_definition, tags_of
from softsense.models.evaluation.comparison import FEWEST_TO_COMPARE
from softsense.models.evaluation.result import FitResult
from softsense.models.options import FitOptions
from softsense.models.search.bounds import Bound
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
    fit = fit_challenger(champion, new, _best_start(champion, new, seen, fresh[:-held], split), split)
    return register(name, fit), split


def fit_challenger(champion: SoftSensor, new: NewData, start: float, end: int) -> Fit:
    """On the samples after `start` whose results were in at `end`."""
    origin = new.data.origin().in_study(champion.provenance.study)
    return Fit(FitResult.of(_between(champion, new, start, end), _options(champion, new), 0, origin))


def register(name: str, fit: Fit, **tags: str) -> str:
    """As challenger. Returns the version."""
    with tempfile.TemporaryDirectory() as scratch:
        fit.save(folder := Path(scratch) / "challenger")
        with open_registry(Path(), name) as registry:
            name = registry.spelt(name)
            version = registry.register(fit.sensor.provenance.study or name, name, folder)
            registry.tag(name, version, **tags)
            registry.set_alias(name, CHALLENGER, version)
    return version


def _best_start(champion: SoftSensor, new: NewData, seen: int, fresh: np.ndarray, split: int) -> float:
    """After a change, old samples mislead. Try all, the new ones, and the later half of those."""
    trial = int(fresh[int((1 - LAST_SHARE_FOR_CHOOSING) * len(fresh))]) - 1
    errors, options = {-math.inf: math.inf}, _options(champion, new).model_copy(update={"spec": ()})
    for start in (-math.inf, seen, int(fresh[len(fresh) // 2])):
        try:
            sensor = fit_observations(_between(champion, new, start, trial), options)
        except InputError:
            continue  # Too few samples from there on.
        paired = new.scored(sensor, trial)[1]
        paired = paired[ticks(paired.index) <= split]
        errors[start] = np.nan_to_num(((paired["estimate"] - paired["lab"]) ** 2).mean(), nan=math.inf)
    # More history is the safer choice, so less must win by a margin.
    return next(start for start, error in errors.items() if error <= 1.2 * min(errors.values()))


def _between(champion: SoftSensor, new: NewData, start: float, end: int) -> Observations:
    whole = new.data.history
    table = whole.frame(range(len(whole)), whole.columns)
    clock = ticks(table.index)
    samples = new.samples.without(new.samples.sampled <= start, "before the period that predicts best")
    samples = samples.without(samples.usable_from > end + 1, "kept for the comparison with the champion")
    if champion.lab_delay is None:  # A journal has result times, even for a sensor that reads no lab value.
        samples = replace(samples, known=None)
    return Observations(History.of(table[(clock > start) & (clock <= end)], whole.states), samples)


def _options(champion: SoftSensor, new: NewData) -> FitOptions:
    """A shutdown rule that the champion found still holds, though the newer data may show no shutdown."""
    options = new.options
    rules = options.clean.model_copy(
        update={"shutdown": options.clean.shutdown or tuple(map(str, champion.features.shutdown))}
    )
    options = options.model_copy(update={"clean": rules})
    # A journal has only the tags that were read in service. A file that lacks one is a mistake.
    return options if new.data.sources else _for_tags(options, [*new.data.history.columns, champion.target])


def _for_tags(options: FitOptions, tags: list[str]) -> FitOptions:
    """Without what they say of any other tag."""
    formulas, known = [], list(tags)
    for text in options.calc:
        name, tree = parse_definition(text)
        if all(has_tag(tag, known) for tag in tags_of(tree)):
            formulas.append(text)
            known.append(name)

    def kept(texts: Iterable[str], tag_of: Callable[[str], str] = str) -> tuple[str, ...]:
        return tuple(text for text in texts if has_tag(tag_of(text), known))

    ranges = kept(options.clean.range, lambda text: text.rpartition("=")[0].strip())
    return options.model_copy(
        update={name: kept(getattr(options, name)) for name in ("inputs", "ignore", "manipulated", "instant")}
        | {
            "calc": tuple(formulas),
            "gain": kept(options.gain, lambda text: Bound.parse(text).tag),
            "shapes": {tag: options.shapes[tag] for tag in kept(options.shapes)},
            "clean": options.clean.model_copy(update={"range": ranges}),
        }
    )
