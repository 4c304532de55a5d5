"""New data, as a sensor in service meets it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from softsense.arrays import Ticks
from softsense.data.cleaning.rules import Cleaning
from softsense.data.counterparts import counterpart
from softsense.data.history import History
from softsense.data.lab import Samples
from softsense.data.observations import Observations
from softsense.data.plant import PlantData
from softsense.data.sources import Sources
from softsense.data.translation import in_units
from softsense.data.units import unit_of
from softsense.errors import InputError
from softsense.models.evaluation.blame import faulty_tags
from softsense.models.evaluation.comparison import Comparison, Showing, compare_in_service
from softsense.models.evaluation.holdout import at_samples
from softsense.models.evaluation.holes import own_rows
from softsense.models.options import FitOptions
from softsense.models.sensor.about import About
from softsense.models.sensor.blend.model import Blend
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.front_door.journals import read_plant


@dataclass(frozen=True, eq=False)
class NewData:
    """`results` are all of the target's. `samples` are those that a new fit with `options` would be given.

    The `data` is in the units of the sensor that it was read for. It keeps its own states, for a new fit.
    """

    data: PlantData
    samples: Samples
    options: FitOptions
    results: Samples

    @classmethod
    def read(cls, sources: Sources, sensor: SoftSensor, need_lab: bool = True) -> Self:
        """Read, pair and clean as for the sensor's own fit."""
        data = read_plant(sources, [sensor.target], sensor.provenance)
        return cls.of(data, sensor, need_lab)

    @classmethod
    def of(cls, data: PlantData, sensor: SoftSensor, need_lab: bool = True) -> Self:
        about = sensor.provenance
        data = in_units(data, about.units, [*about.units, *sensor.features.all_tags], sensor.target)
        options = _for_later(about, data.history.ends)

        def cleaned(rules: Cleaning) -> Samples:
            observations = Observations.without_results(data.history)
            if need_lab or data.has(sensor.target):
                observations = data.observations(sensor.target, sensor.lab_delay, rules=rules)
            return replace(next(observations.stretches()), window=about.fit.lab_window)

        return cls(
            data, cleaned(options.clean), options, cleaned(Cleaning(real_samples=options.clean.real_samples))
        )

    def narrowed(self, history: History, samples: Samples, results: Samples) -> Self:
        """With only these rows and results, also for the lab feedback of a replay. It must have times."""
        zone, target = getattr(history.ends, "tz", None), results.target

        def times(at: Ticks | None) -> pd.DatetimeIndex:
            return pd.DatetimeIndex([pd.NaT] * len(results) if at is None else at, tz=zone and "UTC")

        columns = {"sampled": times(results.sampled), "known": times(results.known), "value": results.values}
        lab = pd.DataFrame(columns).assign(tag=target, limit="") if self.data.has(target) else None
        data = replace(self.data, history=history, lab=lab)
        return replace(self, data=data, samples=samples, results=results)

    @property
    def remarks(self) -> list[str]:
        """What a user should know of the reading."""
        data = self.data
        notes = [*data.conversions, *data.omissions(self.results.target or None)]
        return [*notes, *(f"Warning: {text}" for text in data.warnings)]

    def seen_until(self, *sensors: SoftSensor) -> int:
        """The last tick that any of the sensors was fitted on."""
        ends = [end for sensor in sensors if (end := sensor.provenance.fitted_until) is not None]
        if len(ends) < len(sensors):
            raise InputError("This model does not record what it was fitted on. Run its study again instead.")
        return max(ends)

    def scored(self, sensor: SoftSensor, after: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The sensor's rows, and its answers at the lab's samples after a tick, with the result as `lab`."""
        estimates = pd.concat(sensor.replay(sensor.observations(self.data)))
        history, samples = self.data.history, self.samples[self.samples.sampled > after]
        samples = samples[own_rows(samples, history, sensor.features) >= 0]
        return estimates, at_samples([estimates], history, samples, sensor.features)[0]

    def compare(self, champion: SoftSensor, challenger: SoftSensor, after: int) -> Comparison:
        if unlike := unlike_units(champion, challenger):
            return Comparison(False, unlike)
        unit = unit_of(champion.target, champion.provenance.units)
        return compare_in_service(self.showing(champion, after), self.showing(challenger, after), unit)

    def showing(self, sensor: SoftSensor, after: int) -> Showing:
        return self.showing_of(sensor, *self.scored(sensor, after))

    def showing_of(self, sensor: SoftSensor, estimates: pd.DataFrame, paired: pd.DataFrame) -> Showing:
        rows = estimates.loc[paired.index]
        faulty = pd.DataFrame(index=range(len(rows)), dtype=bool)
        with suppress(InputError):  # Only a blend knows what is usual for each tag.
            monitor = sensor.model_as(Blend).monitor
            if len(rows):
                faulty = faulty_tags(sensor.features, monitor, sensor.translated(self.data).table, rows)
        return Showing((paired["estimate"] - paired["lab"]).to_numpy(), rows, faulty)


def unlike_units(champion: SoftSensor, challenger: SoftSensor) -> str | None:
    """A server names no units, so in service nothing would convert what goes in or comes out."""
    tags = [challenger.target, *challenger.features.needed_tags]
    earlier, units = champion.provenance.units, challenger.provenance.units
    for tag in [champion.target, *champion.features.needed_tags]:
        if (found := counterpart(tag, earlier, tags, units)) and (found.change or found.unknown):
            return (
                f"It has {found.name!r} in {found.now}, and the champion has it in {found.was}. Fit it in "
                f"{found.was} or, if the plant has changed its unit too, promote it with --force."
            )
    return None


def _for_later(about: About, history: pd.Index) -> FitOptions:
    """A period excluded after the fit's last sample only ended that fit. It must not hide new data."""
    options, end = about.fit.options, about.fitted_until
    periods = zip(options.clean.exclude, options.clean.periods(history), strict=True)
    kept = tuple(text for text, (first, _) in periods if end is None or first <= end)
    return options.model_copy(update={"clean": options.clean.model_copy(update={"exclude": kept})})
