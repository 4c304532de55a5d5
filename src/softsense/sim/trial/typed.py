"""A trial's plant as the user typed it, under random upsets."""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from softsense.arrays import Floats
from softsense.data.spans import Span
from softsense.errors import InputError, some, suggest
from softsense.models.sensor.inputs import input_tags
from softsense.models.sensor.soft_sensor import Estimate, SoftSensor
from softsense.sim.plants.linear import LinearPlant
from softsense.sim.protocols import Signals
from softsense.sim.trial.bench import USUAL_ROWS, Bench, rows_of
from softsense.sim.trial.settings import Trial


class Sampled(LinearPlant):
    """A plant from which a lab can take samples."""

    latest: Signals

    def reset(self) -> Signals:
        self.latest = super().reset()
        return self.latest

    def advance(self, inputs: Signals, seconds: float) -> Signals:
        self.latest = super().advance(inputs, seconds)
        return self.latest


class TypedRig:
    """`usual` has the history's typical value of each tag and target, where the plant rests by default.

    `states` has, for each tag of text states or grades, the share of the time that each word stood.
    `lab_noise` is the standard deviation of each target's results, unless the trial gives another.
    """

    def __init__(
        self,
        trial: Trial,
        sensors: Mapping[str, SoftSensor],
        usual: Signals,
        lab_every: Span,
        states: Mapping[str, pd.Series],
        lab_noise: Signals,
    ) -> None:
        self.period = next(iter(sensors.values())).features.step
        self.targets = [target for target in sensors if target in trial.plant]
        if not self.targets:
            raise InputError(f"The trial's `plant` has no target. Add the responses of {some(sensors)}.")
        responses = [response for row in trial.plant.values() for response in row.values()]
        self.doubt = ""
        self.uncertain = any(one.gain_range or one.lag_range or one.dead_time_range for one in responses)
        signals = {*trial.plant, *(name for row in trial.plant.values() for name in row)}
        for name in (
            *(loop.holds for loop in (*trial.inner, *trial.cascade)),
            *trial.disturbances,
            *trial.noise,
        ):
            if name not in signals:
                raise InputError(f"The trial's plant has no {name!r}. {suggest(name, signals)}")
        self._trial, self._sensors, self._states = trial, sensors, states
        self._rest = {name: usual[name] for name in signals & usual.keys()} | trial.rest
        # An input that the historian lacks and no loop moves is a disturbance that nothing measures.
        moved = {loop.moves for loop in (*trial.inner, *trial.cascade)}
        metered = {
            *usual,
            *moved,
            *trial.plant,
            *((*trial.mpc.moves, *trial.mpc.feedforward) if trial.mpc else ()),
        }
        self._hidden = {*self.targets, *(signals - metered)}
        needed = {tag for target in self.targets for tag in sensors[target].features.needed_tags}
        self._held = {tag: usual[tag] for tag in sorted(needed - signals)}
        self._lab_every, self._noise = (
            rows_of(trial.lab_every or lab_every, self.period),
            {**lab_noise, **trial.noise},
        )

    def at_rest(self) -> Bench:
        return self._bench(None, dict.fromkeys(self.targets, np.zeros(1)))

    def drawn(self, seed: int) -> Bench:
        trial, rng = self._trial, np.random.default_rng(seed)
        steps, upsets = rows_of(trial.duration or USUAL_ROWS, self.period), {}
        for name, upset in trial.disturbances.items() if isinstance(trial.disturbances, dict) else ():
            hold = rows_of(upset.hold, self.period)
            levels = rng.uniform(-upset.size, upset.size, math.ceil(steps / hold))
            upsets[name] = self._rest.get(name, 0.0) + np.repeat(levels, hold)[:steps]
        noise = {
            name: rng.normal(0, sd, steps) for name, sd in trial.noise.items() if name not in self.targets
        }
        lab_errors = {target: rng.normal(0, self._noise.get(target, 0.0), steps) for target in self.targets}
        bench = self._bench(rng, lab_errors)
        return replace(
            bench, disturbances=pd.DataFrame(upsets), noise=pd.DataFrame(noise, index=range(steps))
        )

    def _bench(self, random: np.random.Generator | None, lab_errors: Mapping[str, Floats]) -> Bench:
        paths = {
            output: {name: response.transfer_function(self.period, random) for name, response in row.items()}
            for output, row in self._trial.plant.items()
        }
        plant = Sampled(paths, rest=self._rest, hidden=self._hidden)
        sensors = {
            name: _Installed(
                self._sensors[name], plant, self._held, self._lab_every, self._states, lab_errors[name]
            )
            for name in self.targets
        }
        start, held = (
            {**plant.reset(), **plant.inputs},
            (*self.targets, *(loop.holds for loop in self._trial.inner)),
        )
        return Bench(plant, sensors, {f"{name}_setpoint": start[name] for name in held})


class _Installed:
    """A sensor on the simulated plant. Tags that are not simulated stay put, and lab results come late."""

    def __init__(
        self,
        sensor: SoftSensor,
        plant: Sampled,
        held: Signals,
        lab_every: int,
        states: Mapping[str, pd.Series],
        lab_errors: Floats,
    ) -> None:
        self._sensor = copy.copy(sensor)
        # A simulated tag may truly stand still.
        guards = {
            tag: guard.model_copy(update={"frozen_rows": None})
            for tag, guard in sensor.features.guards.items()
        }
        self._sensor.features = sensor.features.model_copy(update={"guards": guards})
        # A simulated state is a number already, and one that is held gets this sensor's number for it.
        self._sensor.about = sensor.about | {"states": {}}
        coded = {tag: _usual_state(sensor, tag, states[tag]) for tag in held if tag in states}
        self._plant, self._held, self._lab_every = plant, {**held, **coded}, lab_every
        self._lab_errors = lab_errors

    def reset(self) -> None:
        self._sensor.reset()
        self._rows = 0

    def step(self, row: Signals, time: pd.Timestamp | None) -> Estimate:
        self._rows += 1
        target = self._sensor.target
        result = self._plant.latest[target] + self._lab_errors[self._rows % len(self._lab_errors)]
        sample = {} if self._rows % self._lab_every else {target: result}
        return self._sensor.step({**self._held, **row, **sample})


def _usual_state(sensor: SoftSensor, tag: str, shares: pd.Series) -> float:
    """An input rests at its mean, as the target does. Any other tag is in its commonest state."""
    codes = pd.Series([sensor.vocabulary.number(tag, word) for word in shares.index], shares.index).dropna()
    if codes.empty:
        return math.nan
    if tag in input_tags(sensor.features):
        return float(np.average(codes, weights=shares[codes.index]))
    return float(codes.iloc[shares[codes.index].argmax()])
