"""Fitting a hybrid, with the number of PLS components chosen on runs that the fit has not seen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from softsense.arrays import Floats
from softsense.data.spans import SpanLike, parse_span, usual_step
from softsense.errors import InputError
from softsense.features.definition import Feature, FeatureSet
from softsense.features.spacing import is_regular
from softsense.models.hybrid.backtest import unseen_misses
from softsense.models.hybrid.interval import FEWEST_READINGS, Interval
from softsense.models.hybrid.iteration import Iteration, Models
from softsense.models.hybrid.physics import Physics, find_physics
from softsense.models.hybrid.runs import Run, split_runs, usable_runs
from softsense.models.sensor.soft_sensor import SoftSensor

MOST_ROUNDS = 40
# A further component must earn its place: the fewest within this share of the least error are kept.
GOOD_ENOUGH = 0.001


@dataclass(frozen=True, eq=False)
class HybridFit:
    """The error curves run from 0 components up."""

    models: Models
    runs: list[Run]
    starts: dict[str, float]
    components: int
    rounds: int
    notes: list[str]
    rmse_by_components: Floats
    loo_rmse_by_components: Floats


def fit_runs(
    runs: Sequence[Run],
    physics: Mapping[str, Physics],
    components: int | None = None,
    *,
    most_rounds: int = MOST_ROUNDS,
    curves: bool = True,
    habits: bool = True,
    backtests: bool = True,
) -> HybridFit:
    """`physics` is each group's first guess. With `components` given, `curves=False` saves the search.

    A model that is only there to be compared with needs no `backtests`: it then has no interval, and no
    models that are blind to a run.
    """
    kept, notes = usable_runs(runs, physics)
    most = len(kept[0].inputs)
    if components is not None and not 0 <= components <= most:
        raise InputError(f"components is {components}. Give 0 to {most}, or none to have it chosen.")
    fit = Iteration(kept, physics)
    spare = fit.spare_readings
    if spare < 2 * (components or 1):
        raise InputError(
            f"{len(fit.weights)} readings are too few for {len(fit.unknowns)} starts and parameters and "
            "a correction. Give more readings per run, or fewer components."
        )

    by_run = by_reading = np.zeros(0)
    if curves or components is None:
        # Wrong readings are told by the richest model: the physics alone would count every upset as one.
        most = min(most, spare // 2)
        fit.settle(most, most_rounds)
        problem = fit.linearised()
        by_run, by_reading = problem.rmse_leaving_out_runs(most), problem.rmse_leaving_out_readings(most)
    if components is None:
        components = int(np.argmax(by_run <= (1 + GOOD_ENOUGH) * by_run.min()))
        fit = Iteration(kept, physics)
    fit.settle(components, most_rounds)
    if not fit.settled:
        raise InputError(
            f"The fit did not settle in {fit.rounds} rounds. Check the tags' units, where each run starts "
            "and the physics' first guess, or try fewer components."
        )
    if wrong := int((fit.weights < 0.5).sum()):
        notes.append(f"{wrong} of {len(fit.weights)} readings lie far from the fit and were set aside.")
    starts = dict(zip((run.name for run in kept), fit.unknowns.tolist(), strict=False))
    models = fit.models(habits, blind=backtests)
    if backtests:
        interval = Interval.fit(list(unseen_misses(fit, components, habits)))
        models = models.with_interval(interval)
        if interval is None:
            notes.append(
                f"There is no interval: it takes {FEWEST_READINGS} sound readings, in runs that can be "
                "estimated from the other runs. Give more runs or readings."
            )
    return HybridFit(models, kept, starts, components, fit.rounds, notes, by_run, by_reading)


def fit_hybrid(
    history: pd.DataFrame,
    readings: pd.Series,
    physics: Physics,
    *,
    inputs: Sequence[str] = (),
    components: int | None = None,
    run_tag: str = "run",
    max_gap: SpanLike = 10,
) -> SoftSensor:
    """Fit a physical model, and PLS on its error, as one sensor with a 95% interval.

    Args:
        history: The tags, indexed by time or by row number.
        readings: The target's values, indexed by sample time and named after the target.
        physics: The first guess. Its class must be registered, or installed under the entry point.
        inputs: Tags that PLS reads besides those of the physics.
        components: The number of PLS components. By default it is chosen by leaving out whole runs.
        run_tag: A run starts when this column changes, if the history has it.
        max_gap: A run also starts after more than this without a row: in rows, or a time such as "2h".

    Example:
        The readings rise by 0.2 for each unit of load, which the fit finds from a guess of 0.1.

        >>> from dataclasses import dataclass
        >>> import numpy as np, pandas as pd
        >>> from softsense.models.hybrid import Physics, fit_hybrid, register_physics
        >>> @register_physics
        ... @dataclass(frozen=True)
        ... class Wear(Physics):
        ...     name, tags, fitted, start_range = "wear", ("load",), ("rate",), (-1.0, 1.0)
        ...     rate: float
        ...     def advance(self, state, tags): return state + self.rate * tags["load"]
        ...     def output(self, state, tags): return state
        >>> history = pd.DataFrame({"load": np.tile([1.0, 2.0], 40), "run": np.arange(80) // 20})
        >>> worn = 0.2 * (history.groupby("run")["load"].cumsum() - history["load"])
        >>> sensor = fit_hybrid(history, worn.rename("worn"), Wear(rate=0.1), components=0)
        >>> sensor.predict(history, worn[1:3])["estimate"][[10, 12]].round(2).tolist()
        [3.0, 3.6]
    """
    find_physics(physics.name)  # A sensor that could not be loaded again should fail now.
    target, tags = str(readings.name), dict.fromkeys([*physics.tags, *inputs])
    if readings.name is None or target in tags:
        raise InputError("Name the readings after the target, which must not be one of the inputs.")
    features = FeatureSet(
        features=tuple(Feature(tag=tag) for tag in tags),
        step=usual_step(history.index),
        max_gap=parse_span(max_gap),
        run_tag=run_tag,
        regular=is_regular(history.index, usual_step(history.index)),
    )
    fit = fit_runs(list(split_runs(features, history, readings)), {"": physics}, components, curves=False)
    model = fit.models.by_unit[""]
    about = {"method": "hybrid", "components": fit.components, "physics": model.physics.parameters()}
    return SoftSensor(target, features, model, lab_delay=0, notes=fit.notes, about=about)
