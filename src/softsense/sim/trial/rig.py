"""The plant, instruments and controllers of a trial, put together for the loop runner."""

import copy
import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from softsense.data.spans import Span, in_ticks, length
from softsense.errors import InputError, some, suggest
from softsense.models.sensor.inputs import input_tags
from softsense.models.sensor.soft_sensor import Estimate, SoftSensor
from softsense.sim.control import Cascade, Parallel
from softsense.sim.control.mpc import MPC
from softsense.sim.loop import LoopResult, run_loop
from softsense.sim.plants.linear import LinearPlant
from softsense.sim.protocols import Controller, Signals
from softsense.sim.step_tests import step_tests
from softsense.sim.trial.settings import Trial, seconds

BASELINE = "without the sensor"


class Rig:
    """`usual` has the history's typical value of each tag and target, where the plant rests by default.

    `states` has, for each tag of text states or grades, the share of the time that each word stood.
    """

    def __init__(
        self,
        trial: Trial,
        sensors: Mapping[str, SoftSensor],
        usual: Signals,
        lab_every: Span,
        states: Mapping[str, pd.Series] | None = None,
    ) -> None:
        self.trial = trial
        self.period = next(iter(sensors.values())).features.step
        self.period_s = seconds(1, self.period)
        paths = {
            output: {name: response.transfer_function(self.period) for name, response in row.items()}
            for output, row in trial.plant.items()
        }
        self.targets = [target for target in sensors if target in paths]
        if not self.targets:
            raise InputError(f"The trial's `plant` has no target. Add the responses of {some(sensors)}.")
        signals = {*paths, *(name for row in paths.values() for name in row)}
        rest = {name: usual[name] for name in signals & usual.keys()} | trial.rest
        # An input that the historian lacks and no loop moves is a disturbance that nothing measures.
        moved = {loop.moves for loop in (*trial.inner, *trial.cascade)} | set(
            trial.mpc.moves if trial.mpc else ()
        )
        metered = {*usual, *moved, *paths, *(trial.mpc.feedforward if trial.mpc else ())}
        self.plant = _Sampled(paths, rest=rest, hidden={*self.targets, *(signals - metered)})
        needed = {tag for target in self.targets for tag in sensors[target].features.needed_tags}
        self.held = {tag: usual[tag] for tag in sorted(needed - signals)}
        every = self.rows(trial.lab_every or lab_every)
        self.sensors = {
            name: _Installed(sensors[name], self.plant, self.held, every, states or {})
            for name in self.targets
        }
        start = {**self.plant.reset(), **self.plant.inputs}
        for name in (*(loop.holds for loop in (*trial.inner, *trial.cascade)), *trial.disturbances):
            if name not in start:
                raise InputError(f"The trial's plant has no {name!r}. {suggest(name, start)}")
        held = (*self.targets, *(loop.holds for loop in trial.inner))
        self.setpoints = {f"{name}_setpoint": start[name] for name in held}

    def rows(self, span: Span) -> int:
        return max(in_ticks(span, self.period) // length(self.period), 1)

    def controllers(self) -> dict[str, Controller]:
        trial = self.trial
        inner = Parallel(*(loop.controller(loop.holds, self.period) for loop in trial.inner))
        found: dict[str, Controller] = {BASELINE: inner}
        if trial.cascade:
            outer = (loop.controller(f"{loop.holds}_estimate", self.period) for loop in trial.cascade)
            found["cascade"] = Cascade(Parallel(*outer), inner)
        if trial.mpc:
            estimates = [f"{target}_estimate" for target in self.targets]
            tested = step_tests(
                self.plant,
                inner,
                trial.mpc.moves,
                estimates,
                period_s=self.period_s,
                length=self.rows(trial.mpc.settling),
                setpoints=self.setpoints,
                sensors=self.sensors,
                disturbances={name: {name: size} for name, size in trial.mpc.feedforward.items()},
            )
            setpoints = {f"{target}_estimate": f"{target}_setpoint" for target in self.targets}
            found["mpc"] = Cascade(MPC(tested, trial.mpc.tuning, setpoints=setpoints), inner)
        return found

    def run(self, controller: Controller, seed: int) -> LoopResult:
        """One seed gives every controller the same disturbances and noise."""
        trial, rng = self.trial, np.random.default_rng(seed)
        steps = self.rows(trial.duration)
        upsets = {}
        for name, upset in trial.disturbances.items():
            hold = self.rows(upset.hold)
            levels = rng.uniform(-upset.size, upset.size, math.ceil(steps / hold))
            upsets[name] = self.plant.inputs.get(name, 0.0) + np.repeat(levels, hold)[:steps]
        noise = {name: rng.normal(0, sd, steps) for name, sd in trial.noise.items()}
        with np.errstate(over="ignore", invalid="ignore"):
            return run_loop(
                self.plant,
                controller,
                steps=steps,
                period_s=self.period_s,
                setpoints=self.setpoints,
                disturbances=pd.DataFrame(upsets),
                noise=pd.DataFrame(noise, index=range(steps)),
                sensors=self.sensors,
                envelope=trial.allowed,
            )


class _Sampled(LinearPlant):
    """A plant from which a lab can take samples."""

    latest: Signals

    def reset(self) -> Signals:
        self.latest = super().reset()
        return self.latest

    def advance(self, inputs: Signals, seconds: float) -> Signals:
        self.latest = super().advance(inputs, seconds)
        return self.latest


class _Installed:
    """A sensor on the simulated plant. Tags that are not simulated stay put, and lab results come late."""

    def __init__(
        self,
        sensor: SoftSensor,
        plant: _Sampled,
        held: Signals,
        lab_every: int,
        states: Mapping[str, pd.Series],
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

    def reset(self) -> None:
        self._sensor.reset()
        self._rows = 0

    def step(self, row: Signals, time: pd.Timestamp | None) -> Estimate:
        self._rows += 1
        target = self._sensor.target
        sample = {} if self._rows % self._lab_every else {target: self._plant.latest[target]}
        return self._sensor.step({**self._held, **row, **sample})


def _usual_state(sensor: SoftSensor, tag: str, shares: pd.Series) -> float:
    """An input rests at its mean, as the target does. Any other tag is in its commonest state."""
    codes = pd.Series([sensor.vocabulary.number(tag, word) for word in shares.index], shares.index).dropna()
    if codes.empty:
        return math.nan
    if tag in input_tags(sensor.features):
        return float(np.average(codes, weights=shares[codes.index]))
    return float(codes.iloc[shares[codes.index].argmax()])
