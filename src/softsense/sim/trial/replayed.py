"""A trial on the plant's own history. Each seed replays a stretch of it, on another plausible plant.

A signal is what was recorded, plus its response to the difference between the trial's moves and the recorded
ones. So the upsets, the noise and the lab's results are real, with all that they have in common.
"""

import copy
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from softsense.arrays import Floats
from softsense.data.spans import in_ticks, length, ticks
from softsense.data.tags import find_tag
from softsense.errors import InputError, some
from softsense.features.kernel import SETTLING_TIME_CONSTANTS
from softsense.models.sensor.soft_sensor import Estimate, SoftSensor
from softsense.sim.identification.advice import check_known
from softsense.sim.identification.model import PlantModel
from softsense.sim.identification.path import Path
from softsense.sim.identification.prediction import Paths
from softsense.sim.identification.records import Records
from softsense.sim.protocols import Signals
from softsense.sim.trial.bench import USUAL_ROWS, Bench, Sampled, rows_of
from softsense.sim.trial.settings import Trial, seconds

# A gain differs from one operating point to the next by about this share, which no fit's bounds show.
GAIN_SPREAD = 0.2
SAMPLES_IN_A_RUN, FEWEST_SAMPLES = 40, 8
# The start of a run, in which the loops take over from those of the history, is not scored.
UNSCORED = 0.15


def identified(
    trial: Trial, sensors: Mapping[str, SoftSensor], history: pd.DataFrame, results: pd.DataFrame
) -> PlantModel:
    """Each sensor's estimate is an output of its own. Put together from models of its tags, it would have
    their errors, many times over.
    """
    moves, disturbances, held = (
        [find_tag(name, history.columns, "the history (`trial`)") for name in names]
        for names in (trial.moves, trial.disturbances, [loop.holds for loop in trial.inner])
    )
    if misspelt := [
        name
        for name in (*trial.moves, *trial.disturbances, *(loop.holds for loop in trial.inner))
        if name not in history
    ]:
        raise InputError(f"Spell {some(misspelt)} in `trial` as `softsense ingest` prints it.")
    targets = [target for target in sensors if trial.holds(target)]
    if not targets:
        raise InputError(f"No loop of the trial holds a target. Let `cascade` hold one of {some(sensors)}.")
    with warnings.catch_warnings(action="ignore"):
        found = {f"{target}_estimate": sensors[target].predict(history) for target in targets}
    estimates = {name: own["estimate"].mask(own["status"] == "warmup") for name, own in found.items()}
    lab = {target: results[results["tag"] == target].set_index("sampled")["value"] for target in targets}
    table = history[list(dict.fromkeys([*moves, *disturbances, *held]))].assign(**estimates)
    records = Records.of(table, [*moves, *disturbances], moves, lab)
    model = PlantModel.of(records, moves, disturbances, [*held, *estimates, *targets])
    check_known(model, [*held, *targets])
    return model


class ReplayedRig:
    uncertain = True

    def __init__(
        self, trial: Trial, sensors: Mapping[str, SoftSensor], history: pd.DataFrame, model: PlantModel
    ) -> None:
        self._trial, self._sensors, self._history, self._model = trial, sensors, history, model
        self.period, self.targets = model.records.step, [target for target in sensors if trial.holds(target)]
        records = model.records
        rarest = min(records.seen[target].mean() for target in self.targets)
        wanted = rows_of(trial.duration or max(USUAL_ROWS, round(SAMPLES_IN_A_RUN / rarest)), self.period)
        self._rows = min(wanted, records.longest)
        if (1 - UNSCORED) * self._rows * rarest < FEWEST_SAMPLES:
            raise InputError(
                f"A run of {self._rows:,} rows holds too few lab samples to judge a loop by. Give a longer "
                "`duration`, or a history with a longer unbroken stretch."
            )

    def at_rest(self) -> Bench:
        records, paths = self._model.records, {name: own.paths for name, own in self._model.outputs.items()}
        rest = {name: float(np.nanmean(values)) for name, values in records.values.items()}
        plant = self._plant(paths, rest, {})
        return Bench(
            plant, {target: _Resting(plant, target) for target in self.targets}, self._setpoints(rest)
        )

    def drawn(self, seed: int) -> Bench:
        model, random = self._model, np.random.default_rng(seed)
        records, count = model.records, self._rows
        starts = np.concatenate([np.arange(part.start, part.stop - count + 1) for part in records.parts])
        rows = slice(start := int(random.choice(starts)), start + count)
        scales = dict(
            zip(model.moves, np.exp(GAIN_SPREAD * random.normal(size=len(model.moves))), strict=True)
        )
        recorded = {name: _filled(values[rows], values) for name, values in records.values.items()}
        rest = {name: float(records.values[name][start]) for name in (*model.moves, *model.disturbances)}
        paths, upsets = {}, {}
        for name, output in model.outputs.items():
            drawn, inputs = output.drawn(random), output.predictor.inputs
            was = sum(
                path.response(inputs[source][rows] - inputs[source][start]) for source, path in drawn.items()
            )
            upsets[name] = recorded[name] - was
            paths[name] = {
                source: replace(path, gain=path.gain * scales.get(source, 1.0))
                for source, path in drawn.items()
            }
        plant = self._plant(paths, rest, upsets)
        sensors = {
            target: _Replayed(self._sensors[target], plant, self._history, records, rows, recorded)
            for target in self.targets
        }
        scored = {
            target: records.seen[target][rows] & (np.arange(count) >= UNSCORED * count)
            for target in self.targets
        }
        disturbances = pd.DataFrame({name: recorded[name] for name in model.disturbances}, range(count))
        means = {name: float(values.mean()) for name, values in recorded.items()}
        return Bench(plant, sensors, self._setpoints(means), disturbances, scored=scored)

    def _setpoints(self, usual: Signals) -> Signals:
        return {
            f"{name}_setpoint": usual[name]
            for name in (*self.targets, *(loop.holds for loop in self._trial.inner))
        }

    def _plant(self, paths: Mapping[str, Paths], rest: Signals, upsets: Mapping[str, Floats]) -> "_Upset":
        """An input with no effect is an input still."""
        none, period_s = (
            dict.fromkeys((*self._model.moves, *self._model.disturbances), Path(0.0, 0.0, (1.0,))),
            seconds(1, self.period),
        )
        functions = {
            _own(output, self.targets): {
                name: path.transfer_function(period_s) for name, path in (none | own).items()
            }
            for output, own in paths.items()
        }
        hidden = [
            name for target in self.targets for name in (target, _own(f"{target}_estimate", self.targets))
        ]
        plant = _Upset(
            functions, rest={_own(name, self.targets): value for name, value in rest.items()}, hidden=hidden
        )
        plant.upsets = {_own(name, self.targets): values for name, values in upsets.items()}
        return plant


class _Upset(Sampled):
    """A plant to whose outputs a record is added, row by row."""

    upsets: Mapping[str, Floats]

    def reset(self) -> Signals:
        self._row = 0
        return self._with_upsets(super().reset())

    def advance(self, inputs: Signals, seconds: float) -> Signals:
        self._row += 1
        return self._with_upsets(super().advance(inputs, seconds))

    def _with_upsets(self, outputs: Signals) -> Signals:
        self.latest = {
            **outputs,
            **{name: outputs[name] + own[self._row] for name, own in self.upsets.items()},
        }
        return self.latest


class _Resting:
    def __init__(self, plant: Sampled, target: str) -> None:
        self._plant, self._name = plant, f"{target}_unaided"

    def reset(self) -> None:
        pass

    def step(self, row: Signals, time: pd.Timestamp | None) -> Estimate:
        return Estimate(self._plant.latest[self._name], math.nan, math.nan, "ok")


class _Replayed:
    """The sensor itself, on the recorded tags. The effect of the trial's moves is added to its estimate.

    So a lab result is handed to it without that addition, and leaves the error that it would have found.
    """

    def __init__(
        self,
        sensor: SoftSensor,
        plant: Sampled,
        history: pd.DataFrame,
        records: Records,
        rows: slice,
        recorded: Mapping[str, Floats],
    ) -> None:
        self._sensor, self._plant, features = copy.copy(sensor), plant, sensor.features
        self._unaided, self._sampled = (
            recorded[f"{sensor.target}_estimate"],
            records.seen[sensor.target][rows],
        )
        slowest = max(in_ticks(feature.filter, features.step) for feature in features.features)
        self._lead_in = (features.reach + (SETTLING_TIME_CONSTANTS + 2) * slowest) // length(features.step)
        places = ticks(history.index).searchsorted(ticks(records.index[rows]), side="right") - 1
        places = np.append(np.arange(places[0] - self._lead_in, places[0]).clip(0), places)
        tags: Sequence[str] = [tag for tag in features.all_tags if tag in history]
        self._rows = history[list(tags)].iloc[places].to_dict("records")

    def reset(self) -> None:
        self._sensor.reset()
        self._row = 0
        for row in self._rows[: self._lead_in]:
            self._sensor.step(row)  # type: ignore[arg-type]

    def step(self, row: Signals, time: pd.Timestamp | None) -> Estimate:
        target, at, latest = self._sensor.target, self._row, self._plant.latest
        added = latest[f"{target}_unaided"] - self._unaided[at]
        sample = {target: latest[target] - added} if self._sampled[at] else {}
        found = self._sensor.step(self._rows[self._lead_in + at] | sample)  # type: ignore[arg-type]
        self._row += 1
        return replace(found, estimate=found.estimate + added)


def _own(name: str, targets: Sequence[str]) -> str:
    """The plant's estimate is without lab results. The runner keeps the plain name for the real one."""
    target = name.removesuffix("_estimate")
    return f"{target}_unaided" if target != name and target in targets else name


def _filled(values: Floats, everywhere: Floats) -> Floats:
    """Straight between the samples, which is only for the plots."""
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return np.full(len(values), np.nanmean(everywhere))
    return np.interp(np.arange(len(values)), known, values[known])
