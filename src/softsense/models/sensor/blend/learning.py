"""What a running blend learns from lab results, and the recent rows that it needs for that."""

import copy
import json
import math
from typing import Any

import numpy as np

from softsense.arrays import Floats, Mask
from softsense.features.stream import FeatureRows
from softsense.models.sensor.blend.ensemble import Ensemble, LabTiming
from softsense.models.sensor.blend.grading import NO_GRADE, GradeBiases
from softsense.models.sensor.blend.members import Fixed
from softsense.models.sensor.blend.parts import put_together, take_apart
from softsense.models.sensor.blend.recent import RecentRows
from softsense.models.sensor.blend.rowwise import mark_fresh
from softsense.models.sensor.store import Arrays, nested, within

NEVER, FOREVER = np.iinfo(np.int64).min, np.iinfo(np.int64).max


class Learner:
    """A remembered row has the estimate before and after its bias, and the interval's half-width. Then come,
    where the model has a use for them: its `Width` factor; its grade's place, and the square of that; the
    members' estimates; those that the mixture scores; and the inputs.
    """

    def __init__(self, model: Ensemble, timing: LabTiming, members: list[Fixed], snapshot: Arrays) -> None:
        self._timing, self._members, self._shaped = timing, members, model.correction.width is not None
        self._learners = [member for member in members if member.learns]
        self.bias, self.interval = copy.copy(model.correction.bias), copy.copy(model.correction.interval)
        self.check, self.past = model.correction.check(), timing.past_labs()
        self.mixture = copy.copy(model.mixture)
        self.grades = model.grading and GradeBiases(list(model.grading.codes), len(model.grading.codes))
        self._recent = RecentRows(timing.horizon, timing.reach, timing.window, within("recent", snapshot))
        self._run_start, self.seen_negative = NEVER, False
        if snapshot:
            content = json.loads(snapshot["json"].tobytes())
            self._run_start, self.seen_negative = content["run_start"], "negative" in content
            for name, part in self._changing().items():
                vars(part).update(vars(put_together(type(part), name, content, snapshot)))

    def fresh(self, rows: FeatureRows) -> Mask:
        """Whether the lab results are recent; and, if they are inputs, all there and from the row's run."""
        past, until, latest_start = self.past, NEVER, FOREVER
        if len(past.sampled) >= max(past.count, 1):
            until = min(past.sampled[-1] + self._timing.stale_after, FOREVER)
            latest_start = past.sampled[0] if past.count else FOREVER
        fresh = np.empty(len(rows), np.bool_)
        self._run_start = mark_fresh(fresh, rows.clock, rows.starts_run, self._run_start, until, latest_start)
        return fresh

    def remember(self, rows: FeatureRows, first: list[Floats], scored: list[Floats], inputs: Floats) -> None:
        kept = np.concatenate([np.array(first).T, *scored, *([inputs] if self._learners else [])], 1)
        # Only sound rows teach the members, their weights and the interval.
        if np.count_nonzero(warmup := rows.warmup):
            kept[warmup, 2] = np.nan
            if self._learners:
                kept[warmup, -inputs.shape[1] :] = np.nan
        self._recent.add(rows.clock, kept)

    def learn(self, sampled: int, value: float) -> None:
        row = self._recent.at(sampled)
        if row is None or math.isnan(row[0]):
            self.past.learn(sampled, value)
            return
        (uncorrected, estimate, half), rest = row[:3].tolist(), row[3 + self._shaped :]
        grade = NO_GRADE
        if self.grades:
            # A composite sample across a change of grade is of neither.
            (place, square), rest = rest[:2].tolist(), rest[2:]
            if place == NO_GRADE or square != place**2:
                return
            grade = int(place)
        # Nothing is known of a new grade's level, so its first result cannot be doubted.
        first = self.grades and self.grades.is_first(grade)
        verdict = "shift" if first else self.check.judge(value, estimate)
        if verdict == "rejected":
            return
        self.past.learn(sampled, value)
        self.seen_negative |= value < 0 and self._shaped
        is_new, shift = not self._timing.was_fitted(sampled, value), verdict == "shift"
        if self.grades:
            self.grades.learn(grade, sampled, value - uncorrected, shift)
        elif self.mixture is None:
            self.bias.learn(sampled, value - uncorrected, shift)
        else:
            count = len(self._members)
            stop = count + len(self.mixture.scores)
            errors, rest = value - rest[:stop], rest[stop:]
            self.mixture.learn_biases(sampled, errors[:count], shift)
            if is_new and not math.isnan(half):
                self.mixture.learn_scores(errors[count:])
        if not is_new:
            return
        if not shift and not math.isnan(half):
            self.interval.learn((value - estimate) / (row.item(3) if self._shaped else 1.0), half)
        for member in self._learners:
            if np.isfinite(rest[member.columns]).all():
                member.learn(rest, value)

    def snapshot(self) -> Arrays:
        content, arrays = take_apart(self._changing())
        if self.seen_negative:
            content["negative"] = True
        text = json.dumps(content | {"run_start": self._run_start})
        arrays["json"] = np.frombuffer(text.encode(), np.uint8)
        return arrays | nested({"recent": self._recent.snapshot()})

    def _changing(self) -> dict[str, Any]:
        members = {f"member{at}": member for at, member in enumerate(self._members) if member.learns}
        parts = {
            name: getattr(self, name) for name in ("bias", "interval", "check", "past", "mixture", "grades")
        }
        return members | {name: part for name, part in parts.items() if part is not None}
