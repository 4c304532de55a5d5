"""A sensor with what it remembers of a journal's rows, and the checkpoint that spares their replay."""

import logging
import math
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Self

import pandas as pd

from softsense.errors import InputError
from softsense.models.sensor import store
from softsense.models.sensor.soft_sensor import Estimate, SoftSensor
from softsense.service.handles import JournalHandle
from softsense.service.journal import FILE, Result, Term

CHECKPOINT, NEXT_CHECKPOINT = "checkpoint", "checkpoint-next"
ROWS_AT_ONCE = 1000

Row = Mapping[str, float | str]

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Model:
    """A sensor that has seen no row. Its `name` stays true when an alias moves."""

    sensor: SoftSensor
    name: str
    fingerprint: str

    @classmethod
    def of(cls, sensor: SoftSensor, name: str) -> Self:
        if not sensor.features.timed:
            raise InputError(
                "This sensor was fitted on rows without times, so it has no step. Fit it with times."
            )
        sensor.reset()
        with tempfile.TemporaryDirectory() as scratch:
            sensor.save(Path(scratch) / "sensor")
            return cls(sensor, name, store.fingerprint(Path(scratch) / "sensor"))

    def check_target(self, term: Term | None) -> None:
        if term and term.target != self.sensor.target:
            raise InputError(
                f"The journal holds results of {term.target!r}, and this sensor estimates "
                f"{self.sensor.target!r}. Name another `state` folder."
            )


class Memory:
    """It has seen the rows up to the time `through`, and gave the `last` answer."""

    def __init__(self, sensor: SoftSensor, through: int) -> None:
        self.sensor, self.through = sensor, through
        self.last: Estimate | None = None
        self._tags = sensor.features.all_tags

    def answer(self, time: int, tags: Row, results: list[Result]) -> Estimate:
        now, vocabulary = pd.Timestamp(time, tz="UTC"), self.sensor.vocabulary
        for sampled, value in results:
            self.sensor.add_lab(value, pd.Timestamp(sampled, tz="UTC"), known=now)
        row = {tag: tags.get(tag, math.nan) for tag in self._tags}
        for tag, cell in row.items():
            # Each word that the sensor does not know was logged when it was read.
            if (isinstance(cell, str) or tag in vocabulary.states) and vocabulary.doubt(tag, [cell]):
                row[tag] = math.nan
        self.through, self.last = time, self.sensor.step(row, now)
        return self.last

    def follow(self, handle: JournalHandle) -> Iterator[None]:
        """Replay the later rows, pausing after each."""
        while rows := list(islice(handle.journal.rows(self.through), ROWS_AT_ONCE)):
            for time, tags in rows:
                self.answer(time, tags, handle.journal.results(time))
                yield

    def save(self, folder: Path, term: Term) -> None:
        # The place in the journal is saved inside the model, so the two cannot come apart.
        self.sensor.about["watch"] = {"term": list(term), "through": self.through}
        self.sensor.save(folder)

    @classmethod
    def restored(cls, handle: JournalHandle) -> Self | None:
        """That of the journal's last term. Any other checkpoint is removed."""
        usual, waiting = handle.folder / CHECKPOINT, handle.folder / NEXT_CHECKPOINT
        if usual.exists() and not (handle.folder / FILE).exists():
            raise InputError(
                f"{handle.folder} has a checkpoint but no {FILE}. Restore it, or name another `state` folder."
            )
        # A handover that was killed has left the next checkpoint, with or without its term.
        if found := cls._loaded(waiting, handle):
            put_next_in_place(handle.folder)
        return found or cls._loaded(usual, handle)

    @classmethod
    def _loaded(cls, folder: Path, handle: JournalHandle) -> Self | None:
        if not folder.exists():
            return None
        term, last_time = handle.journal.term(), handle.journal.row_time()
        try:
            saved = SoftSensor.load(folder)
        except InputError:
            log.warning("%s cannot be read. Rebuilding it from the journal.", folder)
        else:
            mark = saved.about.get("watch", {})
            if term and mark.get("term") == list(term) and mark["through"] <= last_time:
                return cls(saved, mark["through"])
        shutil.rmtree(folder)
        return None


def put_next_in_place(folder: Path) -> None:
    shutil.rmtree(folder / CHECKPOINT, ignore_errors=True)
    (folder / NEXT_CHECKPOINT).replace(folder / CHECKPOINT)
