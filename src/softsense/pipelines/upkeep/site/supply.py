"""Where a sensor's new data comes from: its study's sources, which are pulled, or else its journal."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from softsense.data.history import History
from softsense.data.lab import Samples
from softsense.data.pull.source import is_source, read_source
from softsense.data.sources import Sources
from softsense.data.spans import EARLIEST, ticks
from softsense.errors import InputError
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.front_door.journals import is_state, plant_data
from softsense.pipelines.upkeep.promotion import find_study
from softsense.pipelines.upkeep.records import NewData
from softsense.registry.version import Version
from softsense.service.config import Site
from softsense.service.journal import open_journal
from softsense.service.tables import Tables

LONG_SILENCE, SILENT_STEPS, FURTHEST_ZONE = pd.Timedelta(hours=1), 10, pd.Timedelta(hours=12)


@dataclass(frozen=True, eq=False)
class Supplied:
    """`journal` is there if `watch` has run the sensor. The data is `stale` if it ended long ago."""

    new: NewData
    sources: Sources
    journal: Tables | None
    notes: list[str]
    stale: bool

    def in_service_since(self, version: Version) -> int | None:
        """None if it has yet to take over. Without a journal, it may have served ever since its fit."""
        if self.journal is None:
            return EARLIEST
        own = [
            term.id
            for term in self.journal.terms
            if term.model == f"{version.name} version {version.number}"
            or term.fingerprint == version.fingerprint
        ]
        served = self.journal.estimates.index[self.journal.estimates["term"].isin(own)]
        return int(served[0].value) if len(served) else None


@dataclass(frozen=True, eq=False)
class Supply:
    """A study is pulled once in a run, however many sensors it has, and even if that fails."""

    site: Site
    _pulls: dict[str, Sources | InputError | None] = field(default_factory=dict)

    def of(self, name: str, sensor: SoftSensor) -> Supplied | None:
        state, study = self.site.sensors[name].state, sensor.provenance.study
        journal, pulled = self._journal(state), self._pulled(study) if study else None
        unwatched = self._silence(journal.history.index, sensor) if journal else None
        notes = [f"Its journal {unwatched} Check that `watch` runs and is connected."] if unwatched else []
        if isinstance(pulled, Sources):
            new = _within(NewData.read(pulled, sensor), self.site.upkeep.reach)
            if ended := self._silence(new.data.history.ends, sensor):
                notes.append(f"Its pulled history {ended} Check the source.")
            return Supplied(new, pulled, journal, notes, bool(ended))
        if journal is None:
            if pulled:
                raise pulled
            return None
        if pulled:
            notes.append(f"Its journal was used, since the pull failed. {pulled}")
        new = NewData.of(plant_data(journal, sensor.provenance), sensor)
        return Supplied(new, Sources(history=(state,)), journal, notes, bool(unwatched))

    def _journal(self, state: Path) -> Tables | None:
        if not is_state(state):
            return None
        with open_journal(state) as opened:
            if not opened.row_time():
                return None
        return Tables.read(state, self.site.upkeep.reach)

    def _pulled(self, name: str) -> Sources | InputError | None:
        if name not in self._pulls:
            try:
                study = find_study(name)
                self._pulls[name] = study.fresh_data(Path()) if study and _grows(study.data) else None
            except InputError as error:
                self._pulls[name] = error
        return self._pulls[name]

    def _silence(self, times: pd.Index, sensor: SoftSensor) -> str | None:
        """The wall clock says nothing of a plant that keeps its own time."""
        last = pd.Timestamp(ticks(times)[-1], tz="UTC")
        patience = max(LONG_SILENCE, SILENT_STEPS * pd.Timedelta(sensor.features.step))
        if getattr(times, "tz", None) is None:
            patience += FURTHEST_ZONE
        if self.site.clock in ("local", "server") and pd.Timestamp.now("UTC") - last > patience:
            return f"ends at {times[-1]:%Y-%m-%d %H:%M}."
        return None


def _grows(data: Sources) -> bool:
    """An export, or a source that ends at a set time, has nothing new."""
    paths = [path for path in (*data.history, data.lab) if path]
    return data.end is None and all(is_source(path) and read_source(path).end is None for path in paths)


def _within(new: NewData, reach: pd.Timedelta) -> NewData:
    table = new.data.table
    start = ticks(table.index)[-1] - reach.value

    def recent(samples: Samples) -> Samples:
        return samples.without(samples.sampled < start, "older than upkeep's `reach`")

    history = History.of(table[ticks(table.index) >= start], new.data.history.states)
    return new.narrowed(history, recent(new.samples), recent(new.results))
