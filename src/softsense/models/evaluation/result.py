"""A fit's result: the sensor, its assessment, and what its plots are drawn from."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from softsense.data.observations import Observations
from softsense.data.origin import Origin
from softsense.data.tags import numbers
from softsense.data.units import unit_of
from softsense.features.walk import by_tag
from softsense.models.evaluation.assessment import Assessment
from softsense.models.evaluation.binding import with_binding
from softsense.models.evaluation.holdout import Holdout, at_samples, score_holdout
from softsense.models.evaluation.lab_clock import clock_warning
from softsense.models.evaluation.replicates import repeatability
from softsense.models.evaluation.verdict import judge
from softsense.models.figures import in_unit
from softsense.models.options import FitOptions
from softsense.models.search.fitting import checked_spec, fit_observations
from softsense.models.sensor.about import About, Request
from softsense.models.sensor.blend.local import Local
from softsense.models.sensor.blend.model import Blend
from softsense.models.sensor.equation import Equation
from softsense.models.sensor.gains import Response, responses
from softsense.models.sensor.inputs import input_tags
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.models.threads import both
from softsense.progress import part

# Without a holdout nothing has been estimated yet, and a plot is not worth a long wait.
REPLAYED_ROWS, REPLAYED_ROWS_IF_LOCAL, REPLAYED_SAMPLES = 50_000, 2_000, 2_000


class Usual(NamedTuple):
    """A tag's usual range, and the share of its rows that are blank."""

    swing: float
    blank: float


class Effect(NamedTuple):
    response: Response
    swing: float

    @property
    def size(self) -> float:
        return self.response.peak * self.swing


@dataclass(frozen=True, eq=False)
class FitResult:
    sensor: SoftSensor
    assessment: Assessment
    held: Holdout | None
    observations: Observations
    origin: Origin

    @classmethod
    def of(cls, observations: Observations, options: FitOptions, holdout: float, origin: Origin) -> Self:
        """Fit on everything, and score the same way of fitting on the last share `holdout` of the time."""
        if origin.about.run_tag and not options.run_tag:
            options = options.model_copy(update={"run_tag": origin.about.run_tag, "continuous": True})
        observations = replace(observations, units=origin.about.units)
        checked_spec(observations, options)  # A mistake need not wait for the holdout's fit.

        def on_everything() -> SoftSensor:
            with part(0.5 if holdout else 1.0, "On all the data"):
                return fit_observations(observations, options)

        def held_out() -> Holdout | None:
            if not holdout:
                return None
            with part(0.5, "For the held-out test"):
                return score_holdout(observations, options, holdout)

        # Data on disk may be there because memory is short.
        sensor, held = both(on_everything, held_out, at_once=not origin.about.streamed)
        request = Request(options=options, lab_window=next(observations.stretches()).window)
        about = sensor.provenance | origin.about | About(fit=request)
        about |= About(gain_checks=with_binding(about.gain_checks, sensor.features, sensor.model_as(Blend)))
        verdict, reason = judge(about, held.contest if held else None, holdout)
        about |= About(verdict=verdict, verdict_reason=reason, holdout=held.figures if held else None)
        doubts = [clock_warning(observations, options), held.advice if held else None]
        sensor.about, sensor.notes = about.stored(), [*filter(None, doubts), *origin.warnings, *sensor.notes]
        return cls(sensor, _assessment(sensor, about, observations), held, observations, origin)

    @property
    def model(self) -> Blend:
        return self.sensor.model_as(Blend)

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """The holdout's, or else the saved sensor's on the last rows."""
        if self.held is not None:
            return self.held.estimates
        history, timing = self.observations.history, self.model.timing
        local = any(isinstance(member, Local) for member in self.model.members)
        start = max(len(history) - (REPLAYED_ROWS_IF_LOCAL if local else REPLAYED_ROWS), 0)
        if timing and len(timing.fitted_times) > REPLAYED_SAMPLES:
            start = max(start, int(history.last_rows(timing.fitted_times[-REPLAYED_SAMPLES:])[0]))
        return pd.concat(self.sensor.replay(self.observations, start))

    @cached_property
    def paired(self) -> pd.DataFrame:
        """Each lab value among the `estimates`, beside the estimate for it."""
        history = self.observations.history
        start = len(history) - len(self.estimates)
        samples = self.observations.after(history.time_of(start) - 1)
        return at_samples([self.estimates], history, samples, self.sensor.features, start)[0]

    @cached_property
    def usual(self) -> dict[str, Usual]:
        return by_tag(self.observations.history, self.sensor.features, _usual, self.assessment.inputs)

    @cached_property
    def effects(self) -> list[Effect]:
        """Of the tags that move the estimate, the largest first."""
        found = [
            Effect(one, self.usual[one.tag].swing) for one in responses(self.sensor.features, self.model)
        ]
        return sorted(found, key=lambda effect: -effect.size)

    def unit(self, tag: str) -> str:
        return unit_of(tag, self.origin.about.units)

    def in_unit(self, text: str) -> str:
        """A label with the target's unit."""
        return in_unit(text, self.unit(self.sensor.target))


def _assessment(sensor: SoftSensor, about: About, observations: Observations) -> Assessment:
    features, model, inputs = sensor.features, sensor.model_as(Blend), input_tags(sensor.features)
    equation = Equation.of_model(features, model)
    biased = model.timing is not None and bool(model.mixture or model.correction.bias.gain)
    units = {tag: unit for tag in (sensor.target, *inputs) if (unit := unit_of(tag, about.units))}
    return Assessment(
        **dict(about | About(units=units)),
        target=sensor.target,
        inputs=inputs,
        notes=sensor.notes,
        equation=equation.text(sensor.target, about.units, biased, sensor.vocabulary.states)
        if equation
        else None,
        terms=len(equation.terms) if equation else None,
        terms_asked=about.fit.options.terms,
        grade=features.grades.tag if features.grades else None,
        repeatability=repeatability(observations),
    )


def _usual(tag: pd.Series) -> Usual:
    values = numbers(tag)
    present = values[np.isfinite(values)]
    # A tag that seldom moves, such as a switch, has no middle range.
    swing = np.ptp(np.quantile(present, [0.05, 0.95])) or np.ptp(present) if len(present) else 0.0
    return Usual(float(swing), 1 - len(present) / len(values))
