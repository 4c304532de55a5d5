"""A trial on the plant's own history. Each seed replays a stretch of it, on another plausible plant.

A signal is what was recorded, plus its response to the difference between the trial's moves and the recorded
ones. So the upsets, the noise and the lab's results are real, with all that they have in common.
"""

import copy
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from softsense.arrays import Floats
from softsense.data.spans import in_ticks, length, ticks
from softsense.data.tags import find_tag
from softsense.errors import InputError, some
from softsense.features.kernel import SETTLING_TIME_CONSTANTS
from softsense.models.sensor.soft_sensor import Estimate, SoftSensor
from softsense.sim.identification.advice import at_limits, check_known
from softsense.sim.identification.high_order import HighOrder, Run
from softsense.sim.identification.model import PlantModel
from softsense.sim.identification.records import Records
from softsense.sim.protocols import Signals
from softsense.sim.trial.bench import USUAL_ROWS, Bench, lab_noise, rows_of
from softsense.sim.trial.settings import Trial

# A gain differs from one operating point to the next by about this share, which no fit's bounds show.
GAIN_SPREAD = 0.2
SAMPLES_IN_A_RUN, FEWEST_SAMPLES = 40, 8
# The start of a run, in which the loops take over from those of the history, is not scored.
UNSCORED = 0.15
# In standard deviations, how far noise goes among the lab results of all a trial's runs.
NOISE_REACH = 4


class Identified(NamedTuple):
    """`paths` are for the user to check. A trial runs on the model of `high_order`."""

    paths: PlantModel
    high_order: HighOrder


def identified(
    trial: Trial, sensors: Mapping[str, SoftSensor], history: pd.DataFrame, results: pd.DataFrame
) -> Identified:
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
    model = PlantModel.of(records, moves, disturbances, [*held, *targets])
    high_order = HighOrder.of(model.records, [*moves, *disturbances], held, [*estimates, *targets])
    # Loops act on a response's beginning, which can be sure though the path's final gain is not.
    check_known(model, [*held, *targets], high_order.clear())
    return Identified(model, high_order)


class ReplayedRig:
    uncertain = True

    def __init__(
        self, trial: Trial, sensors: Mapping[str, SoftSensor], history: pd.DataFrame, found: Identified
    ) -> None:
        self._trial, self._sensors, self._history, self._model = trial, sensors, history, found.high_order
        self._records = records = found.paths.records
        self.period, self.targets = records.step, [target for target in sensors if trial.holds(target)]
        self.doubt = " ".join([*at_limits(found.paths), *self._within_noise()])
        rarest = min(records.seen[target].mean() for target in self.targets)
        wanted = rows_of(trial.duration or max(USUAL_ROWS, round(SAMPLES_IN_A_RUN / rarest)), self.period)
        self._rows = min(wanted, records.longest)
        if (1 - UNSCORED) * self._rows * rarest < FEWEST_SAMPLES:
            raise InputError(
                f"A run of {self._rows:,} rows holds too few lab samples to judge a loop by. Give a longer "
                "`duration`, or a history with a longer unbroken stretch."
            )

    def at_rest(self) -> Bench:
        rest = {name: np.nanmean(values, keepdims=True) for name, values in self._records.values.items()}
        plant = _Record(self._model, self._model.taps(), rest, self.targets)
        return Bench(
            plant, {target: _Resting(plant, target) for target in self.targets}, self._setpoints(rest)
        )

    def drawn(self, seed: int) -> Bench:
        model, records, count, random = self._model, self._records, self._rows, np.random.default_rng(seed)
        starts = np.concatenate([np.arange(part.start, part.stop - count + 1) for part in records.parts])
        rows = slice(start := int(random.choice(starts)), start + count)
        recorded = {name: _filled(values[rows], values) for name, values in records.values.items()}
        taps = model.taps(random)
        taps[:, len(model.outputs) :] *= np.exp(GAIN_SPREAD * random.normal(size=(len(model.inputs), 1)))
        plant = _Record(model, taps, recorded, self.targets)
        sensors = {
            target: _Replayed(self._sensors[target], plant, self._history, records, rows, recorded)
            for target in self.targets
        }
        late = np.arange(count) >= UNSCORED * count
        scored = {target: records.seen[target][rows] & late for target in self.targets}
        disturbances = pd.DataFrame({name: recorded[name] for name in self._trial.disturbances}, range(count))
        return Bench(plant, sensors, self._setpoints(recorded), disturbances, scored=scored)

    def _within_noise(self) -> Iterator[str]:
        for target in self._trial.allowed.keys() & self.targets:
            results = pd.Series(self._records.values[target]).dropna()
            room = np.abs(np.array(self._trial.allowed[target]) - results.mean()).min()
            if room < NOISE_REACH * (noise := lab_noise(results)):
                yield (
                    f"A replayed {target!r} has its lab's noise, of about {noise:.2g}, which alone can "
                    "take it out of `allowed`. Widen that range."
                )

    def _setpoints(self, recorded: Mapping[str, Floats]) -> Signals:
        held = (*self.targets, *(loop.holds for loop in self._trial.inner))
        return {f"{name}_setpoint": float(recorded[name].mean()) for name in held}


class _Record:
    """A plant that does what was `recorded`, but for the effect of other inputs. The last row lasts."""

    def __init__(
        self, model: HighOrder, taps: Floats, recorded: Mapping[str, Floats], targets: Sequence[str]
    ) -> None:
        self._taps = taps
        self._inputs, self._outputs = (
            np.column_stack([recorded[name] for name in names]) for names in (model.inputs, model.outputs)
        )
        # The runner keeps the plain name for the estimate that has had lab results.
        unaided = {f"{target}_estimate": f"{target}_unaided" for target in targets}
        self._names = [unaided.get(name, name) for name in model.outputs]
        self.inputs = dict(zip(model.inputs, self._inputs[0].tolist(), strict=True))
        self.hidden = frozenset([*targets, *unaided.values()])
        self.latest = self.reset()

    def reset(self) -> Signals:
        self._row, self._run = 0, Run(self._taps)
        self.latest = dict(zip(self._names, self._outputs[0].tolist(), strict=True))
        return self.latest

    def advance(self, inputs: Signals, seconds: float) -> Signals:
        added = self._run.advance(np.array([inputs[name] for name in self.inputs]) - self._inputs[self._row])
        self._row = min(self._row + 1, len(self._inputs) - 1)
        self.latest = dict(zip(self._names, (self._outputs[self._row] + added).tolist(), strict=True))
        return self.latest


class _Resting:
    def __init__(self, plant: _Record, target: str) -> None:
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
        plant: _Record,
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


def _filled(values: Floats, everywhere: Floats) -> Floats:
    """Straight between the samples, which is only for the plots."""
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return np.full(len(values), np.nanmean(everywhere))
    return np.interp(np.arange(len(values)), known, values[known])
