"""The one sensor object. Validation, control loops and the registry all run it."""

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from softsense.data.cleaning.calm import calm_warning
from softsense.data.cleaning.filled import find_filling
from softsense.data.history import History
from softsense.data.lab import lab_samples
from softsense.data.observations import Observations
from softsense.data.origin import Habits
from softsense.data.plant import Lab, PlantData
from softsense.data.reading import Reading
from softsense.data.spans import Span, format_span, in_ticks, parse_span
from softsense.data.tags import has_tag
from softsense.data.translation import in_codes, in_units
from softsense.data.vocabulary import Vocabulary
from softsense.errors import InputError, some
from softsense.features.definition import FeatureSet
from softsense.features.kernel import COARSE
from softsense.features.spacing import FEWEST_ROWS_TO_WARN, coarser_rows, is_regular, step_warning
from softsense.features.stream import FeatureStream
from softsense.models.design import Design, build_design
from softsense.models.options import FitOptions
from softsense.models.sensor import store
from softsense.models.sensor.about import About
from softsense.models.sensor.inbox import Inbox
from softsense.models.sensor.inputs import suspect_names
from softsense.models.sensor.linear import Regressor, blend_of
from softsense.models.sensor.live_row import Time, as_numbers, as_tick, in_own_headings, next_tick
from softsense.models.sensor.protocol import KINDS, Model
from softsense.models.sensor.reasons import NO_NUMBER, REASONS, in_words
from softsense.models.sensor.replay import OFF_SPEC, replay
from softsense.models.spec import Spec, parse_spec, spec_of
from softsense.settings import validated

Kind = TypeVar("Kind")
Data = PlantData | Reading | pd.DataFrame
Limits = str | tuple[float | None, float | None]


@dataclass(frozen=True, slots=True)
class Estimate:
    """One row's answer, from `SoftSensor.step`.

    Attributes:
        estimate: In the target's units; NaN if the status is ``bad``.
        low: The lower end of the 95% interval; NaN without one.
        high: Its upper end.
        status: ``ok``, ``degraded``, ``outside``, ``warmup`` or ``bad``.
        diagnostics: What `predict` writes after the status, by name. `reason` says why it is not ``ok``,
            and `off_spec`, if the sensor has a specification, is the chance of being off it.

    Example:
        >>> from softsense.models import Estimate
        >>> answer = Estimate(0.93, 0.91, 0.95, "ok")
        >>> answer.status == "ok" and answer.low > 0.9
        True
    """

    estimate: float
    low: float
    high: float
    status: str
    diagnostics: dict[str, float | str] = field(default_factory=dict)


class SoftSensor:
    """Estimates `target` from a plant's tags. Get one from `softsense.fit` or `softsense.load`.

    Args:
        target: The name of what it estimates.
        features: What it reads.
        model: What was fitted.
        lab_delay: How long a result takes when it has no result time. If None, no lab value is ever read.
        notes: What the fit left out or assumed.
        about: How the sensor was made, as it is stored in JSON.

    Example:
        >>> import pandas as pd
        >>> from sklearn.linear_model import LinearRegression
        >>> from softsense.features import FeatureSet, tag_features
        >>> from softsense.models import SoftSensor
        >>> history = pd.DataFrame({"flow": [float(row % 7) for row in range(30)]})
        >>> lab = (5 + 2 * history["flow"]).rename("purity")
        >>> features = FeatureSet(features=tag_features("flow"))
        >>> sensor = SoftSensor.fit(history, lab, features, LinearRegression())
        >>> answer = sensor.step({"flow": 3.0})
        >>> round(answer.estimate, 6), answer.status
        (11.0, 'ok')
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
        self._model, self._format = model, store.FORMAT
        self._tags, self._suspects = features.needed_tags, suspect_names(features)
        self._coarse_rows = 0
        self._known: tuple[dict[str, Any], Vocabulary] | None = None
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
        """Fit a linear scikit-learn `regressor` on given `features` of the `history`.

        `lab` is named for the target, and indexed by sample time. `log_target` fits its logarithm.
        """
        features = features.model_copy(update={"regular": is_regular(history.index, features.step)})
        coded = History.of(history)
        coded.check_inputs(features.read_tags)
        design = build_design(features, coded, lab_samples(lab, history.index))
        sensor = cls.from_design(design, regressor, log_target)
        sensor.about = (sensor.provenance | Habits.of_tags(coded, features.all_tags)).stored()
        return sensor

    @classmethod
    def from_design(cls, design: Design, regressor: Regressor, log_target: bool = False) -> Self:
        """For softsense's own use: `fit`, on features that are built already."""
        design.check_size()
        target = design.samples.target
        if target in [*design.features.tags, *design.features.measured_tags]:
            raise InputError(f"{target!r} is both the target and an input. Drop it from the inputs.")
        model = blend_of(regressor, design, log_target)
        return cls(
            target, design.features, model, notes=design.notes(), about=About(samples=len(design.X)).stored()
        )

    def predict(self, history: Data, lab: Lab | None = None, *, spec: Limits | None = None) -> pd.DataFrame:
        """An `Estimate` for every row, as after a reset. What `step` remembers is untouched.

        Args:
            history: What `softsense.read` or `read_history` returns, or a DataFrame by time or row number.
            lab: Results to replay as they would have arrived: a series by sample time, a table with the
                target's column, or what `read_lab` returns. By default they are those in `history`.
            spec: Limits for the column `off_spec` in place of the fit's, such as "94.5..96" or "..0.5".
        """
        limits, data = self.specification(spec), self._prepared(history, lab)
        if self.lab_delay is not None and data.lab is not None and len(data.lab):
            data.spelt(self.target)
        observations = self.observations(data)
        for warning in [*data.conversions, *data.doubts, *self.doubts(observations)]:
            warnings.warn(warning, stacklevel=2)
        return pd.concat(self.replay(observations, spec=limits))

    def contributions(self, history: Data) -> pd.DataFrame:
        """Each tag's part of the T2 and SPE of every row of `history`, as ``t2:TAG`` and ``spe:TAG``."""
        parts = self.replay(Observations.without_results(self._prepared(history).history), contributions=True)
        return pd.concat(parts).filter(regex="^(t2|spe):")

    def step(self, row: Mapping[str, float | str] | pd.Series, time: Time | None = None) -> Estimate:
        """Take in the next `row`. Its `time` defaults to a Series' name, or else to one usual step later.

        A value of the target in the row is a sample taken now, whose result is used `lab_delay` later.
        A tag of text states takes its words.
        """
        if time is None and isinstance(row, pd.Series):
            time = row.name  # type: ignore[assignment]
        last = self._stream.last_tick
        tick = next_tick(time, last, self.features)
        try:
            values = [row[tag] for tag in self._tags]
        except KeyError:
            units = self.about.get("units", {})
            row = in_own_headings(row, self.features, self.target, units, self.vocabulary)
            values = [row[tag] for tag in self._tags]
        run_tag = self.features.run_tag
        label = math.nan if run_tag is None else row.get(run_tag, math.nan)
        sample = math.nan if self.lab_delay is None else row.get(self.target, math.nan)
        tags = [*self._tags, run_tag or "", self.target]
        numbers = as_numbers([*values, label, sample], tags, self.vocabulary)
        rows = self._stream.advance(np.array([tick]), numbers[:, :-2], numbers[0, -2:-1])
        *_, answers = self._inbox.feed(self._runner, rows)
        self._queue(numbers.item(-1), tick, None)
        self._coarse_rows = self._coarse_rows + 1 if rows.flags.item() & COARSE else 0
        if self._coarse_rows == FEWEST_ROWS_TO_WARN and last is not None:
            warnings.warn(coarser_rows(self.features, tick - last, "the rows now"), stacklevel=2)
        estimate, low, high, *rest = answers.values[0].tolist()
        reason = max(int(answers.reasons.item()), 0 if math.isfinite(estimate) else NO_NUMBER)
        words = in_words(reason, answers.named.item(), self.features)
        diagnostics: dict[str, Any] = {"reason": words}
        if reason >= NO_NUMBER:
            estimate = low = high = math.nan
        if spec := self.specification():
            diagnostics[OFF_SPEC] = spec.chance(np.array([[estimate, low, high]])).item()
        diagnostics.update(zip(self._model.diagnostics, rest, strict=True))
        if "suspect" in diagnostics:
            diagnostics["suspect"] = (
                self._suspects[int(place)] if (place := diagnostics["suspect"]) >= 0 else ""
            )
        return Estimate(estimate, low, high, REASONS[reason].status, diagnostics)

    def add_lab(self, value: float, sampled: Time, known: Time | None = None) -> bool:
        """Hand `step` a lab `value`, which it uses from `known` on (by default `lab_delay` after `sampled`).

        Results may come late and in any order. The answer is False for one that is ignored: a repeat, a
        blank, or any at all if the sensor does not read lab values.
        """
        due = None if known is None else as_tick(known, self.features)
        return self._queue(float(value), as_tick(sampled, self.features), due)

    def reset(self) -> None:
        """Forget the rows and lab results that `step` has seen."""
        self._stream = FeatureStream(self.features)
        self._runner = self._model.start()
        self._inbox = Inbox()
        self._coarse_rows = 0

    def save(self, folder: str | Path) -> None:
        """Write the sensor to `folder`, with what `step` remembers, whole or not at all."""
        model, arrays = self._model.stored()
        content: store.Content = {
            "target": self.target,
            "lab_delay": None if self.lab_delay is None else format_span(self.lab_delay),
            "notes": self.notes,
            "about": self.about,
            "features": self.features.model_dump(mode="json"),
            "model": model,
        }
        # Left out where it goes without saying, so that an older model keeps the checksum that `watch` knows.
        if self.features.regular != _seems_regular(self.features, self.about):
            content["regular"] = self.features.regular
        parts = {
            "model": arrays,
            "stream": self._stream.snapshot(),
            "runner": self._runner.snapshot(),
            "inbox": self._inbox.snapshot(),
        }
        store.save(Path(folder), store.Stored(content, store.nested(parts), self._format))

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        """The sensor that was saved in `folder`, with what `step` remembered. No code is run."""
        content, arrays, stored_format = store.load(Path(folder))
        try:
            kind = resolve_name(KINDS[content["model"]["kind"]])
            features = FeatureSet.model_validate(content["features"])
            regular = content.get("regular", _seems_regular(features, content["about"]))
            sensor = cls(
                content["target"],
                features.model_copy(update={"regular": regular}),
                kind.restored(content["model"], store.within("model", arrays)),
                lab_delay=None if content["lab_delay"] is None else parse_span(content["lab_delay"]),
                notes=content["notes"],
                about=content["about"],
            )
            # It stays as it was, so that saving a model again does not change its checksum.
            sensor._format = stored_format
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

    @property
    def provenance(self) -> About:
        """For softsense's own use: `about`, with types."""
        return About.model_validate(self.about)

    @property
    def vocabulary(self) -> Vocabulary:
        """For softsense's own use: the numbers that this sensor takes words for."""
        if self._known is None or self._known[0] is not self.about:
            states, switches = self.about.get("states", {}), self.about.get("switches", ())
            labels = self.features.run_tag, self.features.grades.tag if self.features.grades else None
            self._known = self.about, Vocabulary(states, switches, *labels)
        return self._known[1]

    def specification(self, given: Limits | None = None) -> Spec | None:
        """For softsense's own use: the limits that are `given`, or else those of the fit."""
        if given is not None:
            return spec_of(validated(FitOptions, {"spec": given}, "predict").spec, self.target)
        return parse_spec(saved)[1] if (saved := self.about.get("spec")) else None

    def translated(self, data: PlantData) -> PlantData:
        """For softsense's own use: the data in the units of the fit, and with its numbers for states."""
        if data.vocabulary is self.vocabulary:
            return data
        data = in_units(data, self.provenance.units, self.features.all_tags, self.target)
        return in_codes(data, self.vocabulary, self._tags)

    def observations(self, data: PlantData) -> Observations:
        """For softsense's own use: the data, with those lab results that this sensor would read."""
        data = self.translated(data)
        if self.lab_delay is None or not data.has(self.target):
            return Observations.without_results(data.history)
        return data.observations(self.target, self.lab_delay)

    def doubts(self, observations: Observations) -> list[str]:
        """For softsense's own use: what a user should know of the estimates for this data."""
        history, features = observations.history, self.features
        found = [
            step_warning(features, history.excerpt([]).index),
            calm_warning(history, features.measured_tags, features.shutdown),
        ]
        if features.batches and not has_tag(str(features.run_tag), history.columns):
            found.append(
                f"The history has no {features.run_tag!r}, so it is taken for one batch, with one age and "
                "one total of each tag. If it holds more, the later estimates are wrong. Add that tag."
            )
        samples = next(observations.stretches())
        if filling := find_filling(samples.sampled, samples.values):
            found.append(
                f"{filling.describe(self.target)}. The sensor takes each for a new result, so its estimates "
                "may look better than they would be in service. Give only the real ones, with --lab."
            )
        return [doubt for doubt in found if doubt]

    def replay(
        self,
        observations: Observations,
        start: int = 0,
        contributions: bool = False,
        spec: Spec | None = None,
    ) -> Iterator[pd.DataFrame]:
        """For softsense's own use: what `predict` gives from the row `start` on, a batch at a time."""
        if self.lab_delay is None:
            observations = Observations.without_results(observations.history)
        return replay(
            self._model, self.features, observations, start, contributions, spec or self.specification()
        )

    def __repr__(self) -> str:
        lines = (f"  {name:<12}{text}" for name, text in self._description().items())
        return "\n".join([f"Soft sensor for {self.target!r}", *lines])

    def _repr_html_(self) -> str:
        table = pd.Series(self._description()).to_frame(f"Soft sensor for {self.target}")
        return table.to_html(classes="tex2jax_ignore mathjax_ignore", border=0)

    def _description(self) -> dict[str, str]:
        features, about = self.features, self.provenance
        models = [f"{entry.weight:.0%} {entry.model}" for entry in about.leaderboard if entry.weight]
        count = len(features.features) - len(features.grade_columns)
        found = {
            "reads": f"{some(features.needed_tags, 10)}, as {count} features",
            "step": str(format_span(features.step)) if features.timed else "a row",
            "lab values": "never read"
            if self.lab_delay is None
            else f"read after {format_span(self.lab_delay)}",
            "spec": about.spec or "",
            "model": "; ".join(models),
            "fitted on": f"{about.samples:,} lab samples" if about.samples else "",
        }
        return {name: text for name, text in found.items() if text}

    def _prepared(self, history: Data, lab: Lab | None = None) -> PlantData:
        data = PlantData.of(history, lab, self.features.timed)
        return self.translated(data.prepared(self.target, self.provenance) if data.sources else data)

    def _queue(self, value: float, sampled: int, known: int | None) -> bool:
        if self.lab_delay is None or not math.isfinite(value):
            return False
        due = sampled + in_ticks(self.lab_delay, self.features.step) if known is None else known
        return self._inbox.add(sampled, due, value)


def _seems_regular(features: FeatureSet, about: Mapping[str, Any]) -> bool:
    """For a model that does not say. A search gives lags and filters as durations only on regular rows."""
    spans = [span for feature in features.features for span in (feature.lag, feature.filter)]
    made = About.model_validate(about)
    return (
        bool(made.method)
        and not made.fit.options.shapes
        and any(isinstance(span, pd.Timedelta) for span in spans)
    )
