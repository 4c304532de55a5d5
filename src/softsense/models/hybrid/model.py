"""A physical model, plus a linear estimate of its error, as a `SoftSensor` holds and runs it."""

from dataclasses import asdict, dataclass
from typing import Self

import numpy as np

from softsense.arrays import Floats, Rows
from softsense.features.stream import FeatureRows
from softsense.models.hybrid.interval import Interval
from softsense.models.hybrid.physics import Physics, find_physics, next_state, simulate
from softsense.models.hybrid.tracking import READINGS_TO_START, Prior, Track, candidate_starts, follow
from softsense.models.sensor import reasons as why
from softsense.models.sensor.linear import LinearModel
from softsense.models.sensor.protocol import Answers
from softsense.models.sensor.store import Arrays, Content


@dataclass(frozen=True, eq=False)
class HybridModel:
    """`inputs` names the features, among them the physics' tags. Beyond `bounds` a row is ``outside``.

    `habit` is the error that repeats in every run: some rows since the start, then its values there.
    Without an `interval`, `low` and `high` are blank.
    """

    physics: Physics
    inputs: tuple[str, ...]
    correction: LinearModel
    bounds: Floats
    prior: Prior
    habit: Floats
    interval: Interval | None = None

    @property
    def diagnostics(self) -> tuple[str, ...]:
        return "physical", "correction", "drift", "state", "readings"

    def start(self, snapshot: Arrays | None = None) -> "HybridRunner":
        return HybridRunner(self, snapshot)

    def paths(self, starts: Floats, values: Floats) -> Floats:
        """(rows, starts): physics plus correction, over the features of a run from its first row."""
        tags = dict(zip(self.inputs, values.T, strict=True))
        correction = self.corrections(values, np.arange(len(values)))
        return simulate(self.physics, starts, tags, len(values)) + correction[:, None]

    def corrections(self, values: Floats, rows: Rows | int) -> Floats:
        return np.asarray(self.correction.estimate(values) + np.interp(rows, self.habit[0], self.habit[1]))

    def path(self, track: Track, values: Floats) -> Floats:
        """Every row's estimate in the light of all that the track knows."""
        return self.paths(np.array([track.start]), values)[:, 0] + track.drift(np.arange(len(values)))

    def track(self, values: Floats, rows: Rows, readings: Floats) -> Track:
        starts = candidate_starts(self.physics)
        errors = readings[:, None] - self.paths(starts, values)[rows]
        return follow(self.prior, starts, errors, rows)

    def stored(self) -> tuple[Content, Arrays]:
        correction, arrays = self.correction.stored()
        content = {
            "kind": "hybrid",
            "physics": self.physics.name,
            "parameters": self.physics.parameters(),
            "inputs": list(self.inputs),
            "correction": correction,
            "prior": asdict(self.prior),
        }
        if self.interval is not None:  # A model saved without one must keep its checksum.
            content["interval"] = asdict(self.interval)
        return content, arrays | {"bounds": self.bounds, "habit": self.habit}

    @classmethod
    def restored(cls, content: Content, arrays: Arrays) -> Self:
        return cls(
            find_physics(content["physics"]).from_parameters(content["parameters"]),
            tuple(content["inputs"]),
            LinearModel.restored(content["correction"], arrays),
            arrays["bounds"],
            Prior(**content["prior"]),
            arrays["habit"],
            Interval(**content["interval"]) if "interval" in content else None,
        )


class HybridRunner:
    """Remembers the present run, since each reading revises its start and so every state after it."""

    _state: Floats
    _last_state: Floats
    _clock: list[int]
    _values: list[Floats]
    _estimated: list[bool]
    _readings: list[tuple[int, float]]

    def __init__(self, model: HybridModel, snapshot: Arrays | None = None) -> None:
        self.model = model
        self._begin_run()
        if snapshot is not None and len(snapshot["clock"]):
            self._clock = snapshot["clock"].tolist()
            self._values = list(snapshot["values"])
            self._estimated = snapshot["estimated"].tolist()
            rows, readings = snapshot["reading_rows"].tolist(), snapshot["readings"].tolist()
            self._readings = list(zip(rows, readings, strict=True))
            self._retrack()

    @property
    def values(self) -> Floats:
        """The features of the present run."""
        return np.array(self._values).reshape(-1, len(self.model.inputs))

    @property
    def readings(self) -> int:
        return len(self._readings)

    def prepare(self, rows: FeatureRows) -> FeatureRows:
        return rows

    def answer(self, rows: FeatureRows) -> Answers:
        model = self.model
        answers = np.full((len(rows), 3 + len(model.diagnostics)), np.nan)
        reasons, named = why.input_reasons(rows.flags)
        outside = (rows.values < model.bounds[0]) | (rows.values > model.bounds[1])
        # The interval makes no allowance for a bridged input, so any counts.
        for marked, reason in ((rows.stood_in, why.BRIDGED), (outside, why.UNUSUAL)):
            why.worsen(reasons, named, marked.any(axis=1), reason, marked.argmax(axis=1))
        between = rows.between & ~rows.starts_run
        for row, (starts_run, values) in enumerate(zip(rows.starts_run, rows.values.copy(), strict=True)):
            if starts_run:
                self._begin_run()
            if between[row]:
                # The physics moves once a step, so a finer row is answered from that step's state.
                answers[row] = self._answer(values, len(self._clock) - 1, self._last_state)
            else:
                answers[row] = self._answer(values, len(self._clock), self._state)
                self._last_state, self._state = (
                    self._state,
                    next_state(model.physics, self._state, self._tags(values)),
                )
                self._clock.append(int(rows.clock[row]))
                self._values.append(values)
                self._estimated.append(bool(np.isfinite(answers[row, 0])))
            reasons[row] = max(reasons[row], self._standing())
        missing = np.isnan(rows.values)
        why.worsen(
            reasons, named, missing.any(axis=1) & np.isnan(answers[:, 0]), why.MISSING, missing.argmax(axis=1)
        )
        return Answers(answers, reasons, named)

    def learn(self, sampled: int, value: float) -> None:
        row = int(np.searchsorted(self._clock, sampled, side="right")) - 1
        # The first row is the start-up, and anything before it belongs to an earlier run.
        if row >= 1 and self._estimated[row]:
            self._readings = sorted([*self._readings, (row, value)])
            self._retrack()

    def snapshot(self) -> Arrays:
        return {
            "clock": np.array(self._clock, np.int64),
            "values": self.values,
            "estimated": np.array(self._estimated, np.bool_),
            "reading_rows": np.array([row for row, _ in self._readings], np.int64),
            "readings": np.array([value for _, value in self._readings], np.float64),
        }

    def _begin_run(self) -> None:
        self._clock, self._values, self._estimated, self._readings = [], [], [], []
        self.track = Track(self.model.prior.start)
        self._state = self._last_state = np.array([self.track.start])

    def _tags(self, values: Floats) -> dict[str, Floats]:
        return dict(zip(self.model.inputs, values[:, None], strict=True))

    def _answer(self, values: Floats, row: int, state: Floats) -> list[float]:
        with np.errstate(all="ignore"):
            physical = self.model.physics.output(state, self._tags(values)).item()
        correction, drift = float(self.model.corrections(values, row)), float(self.track.drift(row))
        estimate, interval = physical + correction + drift, self.model.interval
        half_width = np.nan if interval is None else interval.half_width(self.track, row)
        return [
            estimate,
            estimate - half_width,
            estimate + half_width,
            physical,
            correction,
            drift,
            state.item(),
            self.readings,
        ]

    def _retrack(self) -> None:
        values, physics = self.values, self.model.physics
        if self._readings:
            taken, readings = map(np.array, zip(*self._readings, strict=True))
            self.track = self.model.track(values, taken, readings)
        tags = dict(zip(self.model.inputs, values.T[:, :, None], strict=True))
        with np.errstate(all="ignore"):
            last = physics.states(np.array([self.track.start]), tags, len(values))[-1]
        self._last_state = last
        self._state = next_state(physics, last, {tag: column[-1] for tag, column in tags.items()})

    def _standing(self) -> int:
        """How far the readings vouch for the newest estimate."""
        if not self._estimated[-1]:
            return why.NO_NUMBER
        if self.readings < READINGS_TO_START:
            return why.FEW_READINGS
        if self.track.sound < self.readings / 2:
            return why.CONTRADICTED
        # The state may have moved unseen in a row without an estimate, until a reading checks it.
        unchecked = not all(self._estimated[self._readings[-1][0] :])
        return why.UNCONFIRMED if unchecked or self.track.sound < READINGS_TO_START else why.SOUND
