"""A sensor whose memory survives a kill: the journal is the truth, and a checkpoint shortens its replay."""

import logging
import math
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from filelock import FileLock, Timeout

from softsense.errors import InputError
from softsense.models.sensor import store
from softsense.models.sensor.soft_sensor import Estimate, SoftSensor
from softsense.service.journal import FILE, Journal, Result, Term, open_journal

WARM_UP_ROWS = 10_000
"""How much of the journal a model is shown when it takes over from another."""

log = logging.getLogger(__name__)


class DurableSensor:
    def __init__(self, sensor: SoftSensor, name: str, journal: Journal, checkpoint: Path, every: int) -> None:
        self.journal = journal
        self.last_time = journal.row_time()
        self._checkpoint, self._every, self._unsaved = checkpoint, every, 0
        sensor.reset()
        self._term = _term_of(sensor, name, journal)
        self._sensor, through = self._restored() or (sensor, self._term.after)
        self._blank = dict.fromkeys(sensor.features.needed_tags, math.nan)
        for time, tags in journal.rows(after=through):
            self._answer(time, tags, journal.results(time))
            self._unsaved += 1

    def step(self, time: int, tags: Mapping[str, float | str]) -> Estimate:
        """The answer is on disk before anybody sees it."""
        answer = self._answer(time, tags, self.journal.results(None))
        self.journal.add_row(time, tags, self._term, answer)
        self.last_time = time
        self._unsaved += 1
        if self._unsaved >= self._every:
            self._save()
        return answer

    def _answer(self, time: int, tags: Mapping[str, float | str], results: list[Result]) -> Estimate:
        now = pd.Timestamp(time, tz="UTC")
        for sampled, value in results:
            self._sensor.add_lab(value, pd.Timestamp(sampled, tz="UTC"), known=now)
        # The nodes have logged each word that the sensor does not know.
        doubt = self._sensor.vocabulary.doubt
        known = {tag: math.nan if doubt(tag, [value]) else value for tag, value in tags.items()}
        return self._sensor.step({**self._blank, **known}, now)

    def _save(self) -> None:
        # The place in the journal is saved inside the model, so the two cannot come apart.
        self._sensor.about["watch"] = {"term": list(self._term), "through": self.last_time}
        self._unsaved = 0
        try:
            self._sensor.save(self._checkpoint)
        except (InputError, OSError) as error:
            log.warning("No checkpoint was saved, so the next start replays more rows. %s", error)

    def _restored(self) -> tuple[SoftSensor, int] | None:
        if not self._checkpoint.exists():
            return None
        try:
            saved = SoftSensor.load(self._checkpoint)
        except InputError:
            log.warning("The checkpoint cannot be read. Rebuilding it from the journal.")
        else:
            mark = saved.about.get("watch", {})
            if mark.get("term") == list(self._term) and mark["through"] <= self.last_time:
                return saved, mark["through"]
        shutil.rmtree(self._checkpoint)
        return None


@contextmanager
def open_state(folder: Path, sensor: SoftSensor, name: str, checkpoint_rows: int) -> Iterator[DurableSensor]:
    lock = FileLock(folder / "watch.lock", timeout=0)
    if (folder / "checkpoint").exists() and not (folder / FILE).exists():
        raise InputError(
            f"{folder} has a checkpoint but no {FILE}. Restore it, or name another `state` folder."
        )
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock.acquire()
    except Timeout as error:
        raise InputError(
            f"Another watch is using {folder}. Stop it, or name another `state` folder."
        ) from error
    try:
        with open_journal(folder, create=True) as journal:
            yield DurableSensor(sensor, name, journal, folder / "checkpoint", checkpoint_rows)
    finally:
        lock.release()


def _term_of(sensor: SoftSensor, name: str, journal: Journal) -> Term:
    with tempfile.TemporaryDirectory() as scratch:
        sensor.save(Path(scratch) / "sensor")
        fingerprint = store.fingerprint(Path(scratch) / "sensor")
    if term := journal.term():
        if term.fingerprint == fingerprint:
            return term
        if term.target != sensor.target:
            raise InputError(
                f"The journal holds results of {term.target!r}, and this sensor estimates {sensor.target!r}. "
                "Name another `state` folder."
            )
        log.info("%s takes over from %s, and warms up on the journal.", name, term.model)
    return journal.begin_term(name, fingerprint, sensor.target, journal.row_time(back=WARM_UP_ROWS))
