"""A blend at work: rows in, estimates out, and lab results as they come."""

import copy
import json
import math
from typing import Any

import numpy as np

from softsense.arrays import Floats, Ints, Mask
from softsense.features.stream import FeatureRows
from softsense.models.sensor.blend.ensemble import Ensemble
from softsense.models.sensor.blend.parts import put_together, take_apart
from softsense.models.sensor.blend.recent import RecentRows
from softsense.models.sensor.blend.rowwise import BIAS, REJECTED, SUSPECT, mark_fresh, write_answers
from softsense.models.sensor.protocol import BAD, DEGRADED, Answers, input_status
from softsense.models.sensor.store import Arrays, nested, within

# With more of the target's variance than this lost with its inputs, an estimate is a guess.
MOST_VARIANCE_LOST = 0.5
# Going without lab results is worth a flag if it widens the interval by more than this.
NOTABLY_WIDER = 1.25
NEVER, FOREVER = np.iinfo(np.int64).min, np.iinfo(np.int64).max


class BlendRunner:
    def __init__(self, model: Ensemble, snapshot: Arrays) -> None:
        self._model, timing = model, model.timing
        self._width = 3 + len(model.diagnostics)
        self._members = [copy.copy(member) for member in model.members]
        self._learns = any(member.learns for member in self._members)
        if timing is None:
            return
        self._bias, self._interval = copy.copy(model.correction.bias), copy.copy(model.correction.interval)
        self._check, self._past = model.correction.check(), timing.past_labs()
        self._recent = RecentRows(timing.horizon, timing.reach, timing.window, within("recent", snapshot))
        self._run_start = NEVER
        if snapshot:
            self._restore(snapshot)

    def answer(self, rows: FeatureRows) -> Answers:
        model, monitor = self._model, self._model.monitor
        values, status = np.full((len(rows), self._width), np.nan), input_status(rows)
        features, lost = rows.values, None
        if np.count_nonzero(np.isnan(features)):
            features, lost = monitor.rebuilt(features, model.slopes)
            self._flag(status, np.isnan(rows.values[:, model.relied_on]).any(axis=1), DEGRADED)
            self._flag(status, lost > MOST_VARIANCE_LOST * model.spread**2, BAD)
        if model.timing is None or not len(rows):
            estimate, half = (
                self._blend(features, None),
                np.full(len(rows), model.correction.interval.calibrated),
            )
        else:
            estimate, half = self._with_feedback(rows, features, values, status)
        if lost is not None:
            half = np.sqrt(half**2 + 1.96**2 * lost)
        outside, limits = np.empty(len(rows), np.bool_), (monitor.t2_limit, monitor.spe_limit)
        if write_answers(values, status, estimate, half, monitor.distances(features), limits, outside):
            values[outside, SUSPECT] = monitor.suspects(features[outside])
        return Answers(values, status)

    def learn(self, sampled: int, value: float) -> None:
        timing = self._model.timing
        if timing is None:
            return
        row = self._recent.at(sampled)
        if row is None or math.isnan(row[0]):
            self._past.learn(sampled, value)
            return
        (uncorrected, estimate, half), inputs = row[:3].tolist(), row[3:]
        verdict = self._check.judge(value, estimate)
        if verdict == "rejected":
            return
        self._past.learn(sampled, value)
        self._bias.learn(sampled, value - uncorrected, shift=verdict == "shift")
        if timing.was_fitted(sampled, value):
            return
        if verdict == "plausible" and not math.isnan(half):
            self._interval.learn(value - estimate, half)
        for member in self._members:
            if member.learns and np.isfinite(inputs[member.columns]).all():
                member.learn(inputs, value)

    def snapshot(self) -> Arrays:
        if self._model.timing is None:
            return {}
        content, arrays = take_apart(self._changing())
        text = json.dumps(content | {"run_start": self._run_start})
        return (
            arrays
            | nested({"recent": self._recent.snapshot()})
            | {"json": np.frombuffer(text.encode(), np.uint8)}
        )

    def _changing(self) -> dict[str, Any]:
        members = {f"member{at}": member for at, member in enumerate(self._members) if member.learns}
        return members | {name: getattr(self, f"_{name}") for name in ("bias", "interval", "check", "past")}

    def _restore(self, snapshot: Arrays) -> None:
        content = json.loads(snapshot["json"].tobytes())
        self._run_start = content["run_start"]
        for name, part in self._changing().items():
            vars(part).update(vars(put_together(type(part), name, content, snapshot)))

    def _with_feedback(
        self, rows: FeatureRows, features: Floats, values: Floats, status: Ints
    ) -> tuple[Floats, Floats]:
        model, past = self._model, self._past
        fresh = self._fresh(rows)
        inputs = (
            np.hstack([features, np.where(fresh[:, None], past.inputs(), np.nan)]) if past.count else features
        )
        all_fresh = np.count_nonzero(fresh) == len(rows)
        uncorrected = self._blend(inputs, None if all_fresh else features)
        uncorrected[status == BAD] = np.nan
        values[:, BIAS], values[:, REJECTED] = self._bias.at(rows.clock), self._check.rejected
        estimate, half = uncorrected + values[:, BIAS], self._interval.half
        if not all_fresh and model.unaided_half > NOTABLY_WIDER * model.correction.interval.calibrated:
            self._flag(status, ~fresh, DEGRADED)
        # Only sound rows teach the members and the interval.
        warmup = rows.warmup
        remembered = np.array([uncorrected, estimate, np.where(fresh & ~warmup, half, np.nan)]).T
        if self._learns:
            remembered = np.hstack([remembered, np.where(warmup[:, None], np.nan, inputs)])
        self._recent.add(rows.clock, remembered)
        return estimate, np.where(fresh, half, max(half, model.unaided_half))

    def _fresh(self, rows: FeatureRows) -> Mask:
        """Whether the lab results are recent; and, if they are inputs, all there and from the row's run."""
        past, timing = self._past, self._model.timing
        assert timing is not None
        until, latest_start = NEVER, FOREVER
        if len(past.sampled) >= max(past.count, 1):
            until = min(past.sampled[-1] + timing.stale_after, FOREVER)
            latest_start = past.sampled[0] if past.count else FOREVER
        fresh = np.empty(len(rows), np.bool_)
        self._run_start = mark_fresh(fresh, rows.clock, rows.starts_run, self._run_start, until, latest_start)
        return fresh

    def _blend(self, inputs: Floats, features: Floats | None) -> Floats:
        """With `features`, the linear model stands in for any member that has no answer."""
        total = np.zeros(len(inputs))
        for member, weight in zip(self._members, self._model.weights, strict=True):
            found = member.estimate(inputs)
            if features is not None and (blank := np.isnan(found)).any():
                found = np.where(blank, self._model.linear.estimate(features), found)
            total += weight * found
        return total

    @staticmethod
    def _flag(status: Ints, rows: Mask | np.bool_, at_least: int) -> None:
        status[rows] = np.maximum(status[rows], at_least)
