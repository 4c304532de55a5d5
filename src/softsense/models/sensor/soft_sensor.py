"""The one sensor object. Validation, control loops and the registry all run it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from softsense.data.lab import Samples, lab_samples, target_samples
from softsense.data.spans import Span, format_span, in_ticks, length, parse_span
from softsense.data.tags import find_tag, has_tag
from softsense.errors import InputError
from softsense.features.definition import FeatureSet
from softsense.features.stream import FeatureStream
from softsense.models.design import Design, build_design
from softsense.models.sensor import store
from softsense.models.sensor.inbox import Inbox
from softsense.models.sensor.linear import Regressor, blend_of
from softsense.models.sensor.protocol import BAD, KINDS, STATUSES, Model
from softsense.models.sensor.replay import Replay

Kind = TypeVar("Kind")
Time = datetime | str | int


@dataclass(frozen=True, slots=True)
class Estimate:
    """One row's answer. `estimate` is NaN if `status` is ``bad``; `low` and `high` without an interval."""

    estimate: float
    low: float
    high: float
    status: str
    diagnostics: dict[str, float | str] = field(default_factory=dict)


class SoftSensor:
    """Estimates `target` from a plant's tags. Get one from `fit_sensor`, `fit` or `load`.

    `lab_delay` is how long a result takes when it has no result time; if None, the sensor never reads lab
    values. `notes` says what the fit left out or assumed, and `about` how the sensor was made.
    """

    def __init__(
        self,
        target: str,
        features: FeatureSet,
        model: Model,
        *,
        lab_delay: Span | None = None,
        notes: list[str] | None = None,
        about: dict[str, Any] | None = None,
    ) -> None:
        self.target = target
        self.features = features
        self.lab_delay = lab_delay
        self.notes = notes or []
        self.about = about or {}
        self._model = model
        self._tags = features.needed_tags
        self.reset()

    @classmethod
    def fit(
        cls,
        history: pd.DataFrame,
        lab: pd.Series,
        features: FeatureSet,
        regressor: Regressor,
        *,
        log_target: bool = False,
    ) -> Self:
        """Fit a linear scikit-learn regressor on given features. `lab` is indexed by sample time."""
        design = build_design(features, history, lab_samples(lab, history.index))
        return cls.from_design(design, regressor, log_target)

    @classmethod
    def from_design(cls, design: Design, regressor: Regressor, log_target: bool = False) -> Self:
        design.check_size()
        target = design.samples.target
        if target in design.features.tags:
            raise InputError(f"{target!r} is both the target and an input. Drop it from the inputs.")
        model = blend_of(regressor, design, log_target)
        return cls(target, design.features, model, notes=design.notes(), about={"samples": len(design.X)})

    def predict(self, history: pd.DataFrame, lab: pd.Series | pd.DataFrame | None = None) -> pd.DataFrame:
        """An `Estimate` for every row, as after a reset. What `step` remembers is untouched.

        Lab results are replayed as they would have arrived. They come from `lab`, which is a series by
        sample time or the `results` of `read_lab`, or else from the history's own target column.
        """
        return self._replay(history, self._samples(history, lab))

    def contributions(self, history: pd.DataFrame) -> pd.DataFrame:
        """Each tag's part of every row's T2 and SPE, in the columns ``t2:TAG`` and ``spe:TAG``."""
        chunks = FeatureStream(self.features).chunks(history)
        return Replay(self._model, self.features).contributions(chunks, history.index)

    def step(self, row: Mapping[str, float] | pd.Series, time: Time | None = None) -> Estimate:
        """Take in the next row. Its time defaults to a Series' name, or else to one usual step later.

        A value of the target in the row is a sample taken now, whose result is used `lab_delay` later.
        """
        if time is None and isinstance(row, pd.Series):
            time = row.name  # type: ignore[assignment]
        tick = self._next_tick(time)
        try:
            values = [row[tag] for tag in self._tags]
        except KeyError:
            values = [row[find_tag(tag, row.keys(), "the row")] for tag in self._tags]
        run_tag = self.features.run_tag
        label = math.nan if run_tag is None else row.get(run_tag, math.nan)
        sample = math.nan if self.lab_delay is None else row.get(self.target, math.nan)
        try:
            numbers = np.array([[*values, label, sample]], np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"A row must hold numbers, with NaN for a missing one: {error}") from error
        rows = self._stream.advance(np.array([tick]), numbers[:, :-2], numbers[0, -2:-1])
        *_, answers = self._inbox.feed(self._runner, rows)
        self._queue(numbers.item(-1), tick, None)
        estimate, low, high, *rest = answers.values[0].tolist()
        diagnostics = dict(zip(self._model.diagnostics, rest, strict=True))
        if "suspect" in diagnostics:
            diagnostics["suspect"] = self._tags[int(place)] if (place := diagnostics["suspect"]) >= 0 else ""
        if not math.isfinite(estimate) or answers.status[0] == BAD:
            return Estimate(math.nan, math.nan, math.nan, STATUSES[BAD], diagnostics)
        return Estimate(estimate, low, high, STATUSES[answers.status[0]], diagnostics)

    def add_lab(self, value: float, sampled: Time, known: Time | None = None) -> bool:
        """Hand `step` a result, which it uses from `known` on (by default `lab_delay` after `sampled`).

        Results may come late and in any order. The answer is False for one that is ignored: a repeat, a
        blank, or any at all if the sensor does not read lab values.
        """
        return self._queue(float(value), self._tick(sampled), None if known is None else self._tick(known))

    def reset(self) -> None:
        """Forget the rows and lab results that `step` has seen."""
        self._stream = FeatureStream(self.features)
        self._runner = self._model.start()
        self._inbox = Inbox()

    def save(self, folder: str | Path) -> None:
        """Write the sensor, with what `step` remembers, whole or not at all."""
        model, arrays = self._model.stored()
        content = {
            "target": self.target,
            "lab_delay": None if self.lab_delay is None else format_span(self.lab_delay),
            "notes": self.notes,
            "about": self.about,
            "features": self.features.model_dump(mode="json"),
            "model": model,
        }
        parts = {
            "model": arrays,
            "stream": self._stream.snapshot(),
            "runner": self._runner.snapshot(),
            "inbox": self._inbox.snapshot(),
        }
        store.save(Path(folder), content, store.nested(parts))

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        content, arrays = store.load(Path(folder))
        try:
            kind = resolve_name(KINDS[content["model"]["kind"]])
            sensor = cls(
                content["target"],
                FeatureSet.model_validate(content["features"]),
                kind.restored(content["model"], store.within("model", arrays)),
                lab_delay=None if content["lab_delay"] is None else parse_span(content["lab_delay"]),
                notes=content["notes"],
                about=content["about"],
            )
            sensor._stream.restore(store.within("stream", arrays))
            sensor._runner = sensor._model.start(store.within("runner", arrays))
            sensor._inbox.restore(store.within("inbox", arrays))
        except InputError:
            raise
        except (KeyError, TypeError, ValueError) as error:
            raise store.damaged(Path(folder), error) from error
        return sensor

    def model_as(self, kind: type[Kind], otherwise: str = "This sensor is of another kind.") -> Kind:
        """For softsense's own use: the fitted model, to those who can work with only one kind."""
        if not isinstance(self._model, kind):
            raise InputError(otherwise)
        return self._model

    def replay(self) -> Replay:
        """For softsense's own use: a fresh run, to be given a history in parts."""
        return Replay(self._model, self.features)

    def _samples(self, history: pd.DataFrame, lab: pd.Series | pd.DataFrame | None) -> Samples | None:
        if self.lab_delay is None:
            return None
        if isinstance(lab, pd.DataFrame):
            tags = lab["tag"].unique()
            target = find_tag(self.target, tags, "the lab results") if len(tags) else self.target
            return target_samples(lab, target, history.index, self.lab_delay)
        if lab is None and has_tag(self.target, history.columns):
            lab = history[find_tag(self.target, history.columns)]
        return None if lab is None else lab_samples(lab, history.index, self.lab_delay)

    def _replay(self, history: pd.DataFrame, samples: Samples | None) -> pd.DataFrame:
        replay = Replay(self._model, self.features)
        if samples is not None and self.lab_delay is not None:
            replay.expect(samples)
        return replay.estimates(FeatureStream(self.features).chunks(history), history.index)

    def _queue(self, value: float, sampled: int, known: int | None) -> bool:
        if self.lab_delay is None or not math.isfinite(value):
            return False
        due = sampled + in_ticks(self.lab_delay, self.features.step) if known is None else known
        return self._inbox.add(sampled, due, value)

    def _next_tick(self, time: Time | None) -> int:
        last = self._stream.last_tick
        if time is None:
            return 0 if last is None else last + length(self.features.step)
        tick = self._tick(time)
        if last is not None and tick <= last:
            raise InputError(f"The row at {time} is not later than the last. Send rows in order, or reset().")
        return tick

    def _tick(self, time: Time) -> int:
        if isinstance(time, int | np.integer) == self.features.timed:
            kind = "a time stamp" if self.features.timed else "a row number"
            raise InputError(f"This sensor needs {kind} as a time, not {time!r}.")
        return int(time) if isinstance(time, int | np.integer) else pd.Timestamp(time).value
