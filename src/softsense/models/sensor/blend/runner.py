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
from softsense.models.sensor.protocol import Answers
from softsense.models.sensor.reasons import (
    BRIDGED,
    MISSING,
    NO_NUMBER,
    NONE,
    REBUILT,
    STALE_LAB,
    UNUSUAL,
    input_reasons,
    worsen,
)
from softsense.models.sensor.store import Arrays, nested, within

# With more of the target's variance than this lost with its inputs, an estimate is a guess.
MOST_VARIANCE_LOST = 0.5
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
        values, (reasons, named) = np.full((len(rows), self._width), np.nan), input_reasons(rows.flags)
        features, lost = rows.values, None
        if np.count_nonzero(np.isnan(features)):
            features, lost = monitor.rebuilt(features, model.slopes)
        if lost is not None or np.count_nonzero(rows.stood_in):
            self._doubt_inputs(rows, lost, reasons, named)
        if model.timing is None or not len(rows):
            estimate, half = (
                self._blend(features, None),
                np.full(len(rows), model.correction.interval.calibrated),
            )
        else:
            estimate, half = self._with_feedback(rows, features, values, reasons)
        if lost is not None:
            half = np.sqrt(half**2 + 1.96**2 * lost)
        outside, limits = np.empty(len(rows), np.bool_), (monitor.t2_limit, monitor.spe_limit)
        if write_answers(values, reasons, estimate, half, monitor.distances(features), limits, outside):
            suspects = monitor.suspects(features[outside])
            values[outside, SUSPECT] = suspects
            blamed = np.where(suspects < 0, NONE, monitor.owners.argmax(axis=0)[suspects])
            named[outside] = np.where(reasons[outside] == UNUSUAL, blamed, named[outside])
        return Answers(values, reasons, named)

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

    def _doubt_inputs(self, rows: FeatureRows, lost: Floats | None, reasons: Ints, named: Ints) -> None:
        """Flag the rows whose bridged and rebuilt inputs add notably to the error, with the main culprit."""
        model, missing = self._model, np.isnan(rows.values)
        costs = np.where(rows.stood_in & ~missing, model.hold_costs, 0.0)
        bridged, rebuilt = costs.sum(axis=1), np.zeros(len(rows))
        if lost is not None:
            rebuilt = lost + missing @ model.bend_costs
            # A tag that is missing and of no weight must still come before one that is there.
            culprit = model.costliest(np.where(missing, model.stakes + np.finfo(float).tiny, 0.0))
            worsen(reasons, named, missing.all(axis=1), MISSING)
            worsen(reasons, named, lost > MOST_VARIANCE_LOST * model.spread**2, MISSING, culprit)
            notable = bridged + rebuilt > model.notable_variance
            worsen(reasons, named, notable & (rebuilt >= bridged), REBUILT, culprit)
        worsen(reasons, named, bridged + rebuilt > model.notable_variance, BRIDGED, model.costliest(costs))

    def _with_feedback(
        self, rows: FeatureRows, features: Floats, values: Floats, reasons: Ints
    ) -> tuple[Floats, Floats]:
        model, past = self._model, self._past
        fresh = self._fresh(rows)
        inputs = (
            np.hstack([features, np.where(fresh[:, None], past.inputs(), np.nan)]) if past.count else features
        )
        all_fresh = np.count_nonzero(fresh) == len(rows)
        uncorrected = self._blend(inputs, None if all_fresh else features)
        uncorrected[reasons >= NO_NUMBER] = np.nan
        values[:, BIAS], values[:, REJECTED] = self._bias.at(rows.clock), self._check.rejected
        estimate, half = uncorrected + values[:, BIAS], self._interval.half
        if not all_fresh and model.labs_matter:
            np.maximum(reasons, STALE_LAB, out=reasons, where=~fresh)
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
