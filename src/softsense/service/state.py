"""A sensor whose memory survives a kill: the journal is the truth, and a checkpoint shortens its replay."""

import logging
import math
import shutil
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Self

from softsense.data.spans import LATEST, length
from softsense.errors import InputError
from softsense.models.sensor.soft_sensor import Estimate, SoftSensor
from softsense.service import remarks
from softsense.service.handles import JournalHandle, locked
from softsense.service.journal import Journal, Result, Term
from softsense.service.memory import CHECKPOINT, NEXT_CHECKPOINT, Memory, Model, Row, put_next_in_place

WARM_UP_ROWS = 10_000
"""How much of the journal a model is shown when it has no checkpoint."""

log = logging.getLogger(__name__)


class DurableSensor:
    """It steps only once it `is_replayed`."""

    def __init__(self, handle: JournalHandle, memory: Memory, term: Term, checkpoint_rows: int) -> None:
        self.handle, self.term, self._memory, self._every = handle, term, memory, checkpoint_rows
        self.last_time, self.is_replayed = handle.journal.row_time(), False
        self.ramp = max(remarks.ramps(handle.journal.database), default=remarks.Ramp())
        # The sensors of a site count from different numbers, so that they do not all save at one step.
        self._unsaved = zlib.crc32(handle.folder.name.encode()) % checkpoint_rows
        self._known: dict[Result, int] = {}

    @classmethod
    def of(cls, handle: JournalHandle, model: Model, saved: Memory | None, checkpoint_rows: int) -> Self:
        """`saved` is the restored checkpoint, which serves only if the model is the journal's last."""
        journal = handle.writer()
        model.check_target(term := journal.term())
        if term and term.fingerprint == model.fingerprint and saved:
            return cls(handle, saved, term, checkpoint_rows)
        after = journal.row_time(back=WARM_UP_ROWS)
        if term is None or term.fingerprint != model.fingerprint:
            if term:
                log.info("%s takes over from %s, and warms up on the journal.", model.name, term.model)
                remarks.add_ramp(journal.database, remarks.Ramp(last := journal.row_time(), last + 1))
            term = journal.begin_term(model.name, model.fingerprint, model.sensor.target, after)
        shutil.rmtree(handle.folder / CHECKPOINT, ignore_errors=True)
        return cls(handle, Memory(model.sensor, max(after, term.after)), term, checkpoint_rows)

    @property
    def journal(self) -> Journal:
        return self.handle.journal

    @property
    def sensor(self) -> SoftSensor:
        return self._memory.sensor

    def replay(self) -> Iterator[None]:
        """Pauses after each row."""
        for _ in self._memory.follow(self.handle):
            self._unsaved += 1
            yield
        self.is_replayed = True
        # With a checkpoint, the next start needs no registry.
        if not (self.handle.folder / CHECKPOINT).exists():
            self._save()

    def add_results(
        self, results: Iterable[Result], source: str, known: int | None, since: int | None = None
    ) -> int:
        """`known` is when they came, if that is known: rows of an earlier time will not get them."""
        journal = self.handle.writer()
        if new := journal.add_results(results, source, since):
            for result in journal.results(None):
                self._known.setdefault(result, LATEST if known is None else known)
        return new

    def step(self, time: int, tags: Row, current: bool = True) -> Estimate:
        """The answer is in the journal before anybody sees it. A past row gets only what was known then."""
        journal = self.handle.writer(flush=current and self.handle.flushes_rows)
        results = [one for one in journal.results(None) if current or self._known.get(one, LATEST) <= time]
        answer = self.ramp.applied(self._memory.answer(time, tags, results), time)
        journal.add_row(time, tags, self.term, answer, None if current else results)
        self.last_time = time
        self._unsaved += 1
        if current:
            self._known.clear()
            if self._unsaved >= self._every:
                self._save()
        return answer

    def hand_over(self, model: Model, memory: Memory, after: int, ramp_rows: int) -> None:
        """Its `memory` holds the rows from `after` to the last. A kill leaves one model or the other."""
        journal, folder = self.handle.writer(), self.handle.folder
        term = Term(self.term.id + 1, model.name, model.fingerprint, model.sensor.target, after)
        memory.save(folder / NEXT_CHECKPOINT, term)
        written = journal.last_answer()
        size = written.estimate - memory.last.estimate if written and memory.last else math.nan
        until = self.last_time + ramp_rows * length(model.sensor.features.step)
        self.ramp = remarks.Ramp(self.last_time, until, size if math.isfinite(size) else 0.0)
        remarks.add_ramp(journal.database, self.ramp)
        self.term, self._memory, self.is_replayed = journal.begin_term(*term[1:]), memory, True
        put_next_in_place(folder)

    def _save(self) -> None:
        self._unsaved %= self._every
        try:
            self._memory.save(self.handle.folder / CHECKPOINT, self.term)
        except (InputError, OSError) as error:
            log.warning("No checkpoint was saved, so the next start replays more rows. %s", error)


@contextmanager
def open_state(folder: Path, sensor: SoftSensor, name: str, checkpoint_rows: int) -> Iterator[DurableSensor]:
    """One sensor, ready to step, without a server."""
    with locked(folder), closing(JournalHandle(folder)) as handle:
        state = DurableSensor.of(handle, Model.of(sensor, name), Memory.restored(handle), checkpoint_rows)
        for _ in state.replay():
            pass
        yield state
