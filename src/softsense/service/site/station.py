"""One sensor of a site: its version in service, any in its shadow, and what is wrong with it."""

import sqlite3
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

from asyncua import ua

from softsense.data.spans import length
from softsense.errors import InputError
from softsense.models.sensor.soft_sensor import Estimate, SoftSensor
from softsense.registry.looks import Found, Missing
from softsense.service.config import Entry, Site
from softsense.service.handles import JournalHandle
from softsense.service.labs.feeds import Feeds
from softsense.service.labs.intake import Intake
from softsense.service.memory import Memory
from softsense.service.notices import Notices, reason
from softsense.service.site.inputs import Inputs
from softsense.service.site.order import Order, load
from softsense.service.site.outputs import OUT_OF_SERVICE, Outlet
from softsense.service.site.shadow import Shadow
from softsense.service.state import DurableSensor

RETRY_S = 60.0
MOST_FLUSHED = 20
"""A larger site cannot wait for the disk at each sensor's every row."""


class Station:
    """Without a `state` it has failed, and starts again from its journal after a while."""

    inputs: Inputs

    def __init__(self, name: str, entry: Entry, site: Site, feeds: Feeds, stays_open: bool) -> None:
        self.name, self._entry, self._site, self._feeds = name, entry, site, feeds
        self.notices, self.order, self.outlet = Notices(name), Order(entry.model), Outlet(entry.write)
        self.intake = Intake(entry.lab, site.uncertain == "keep", self.notices)
        self.handle = JournalHandle(entry.state, stays_open, len(site.sensors) <= MOST_FLUSHED)
        self.state: DurableSensor | None = None
        self.shadow: Shadow | None = None
        self.answer, self.step_length, self.steps, self.results, self.failures = OUT_OF_SERVICE, 0, 0, 0, 0
        self.is_surveyed = False
        self.is_proven = False
        """Whether all its nodes were once in order. From then on, a tag that vanishes is a missing value."""
        self._heeded: Found | Missing | None = None
        self._retry_at, self._held, self._may_roll = 0.0, False, True

    @property
    def is_running(self) -> bool:
        return bool(self.state and self.state.is_replayed and self.is_proven and not self._held)

    @contextmanager
    def guard(self) -> Iterator[None]:
        """A failure stops this sensor alone. The sensor of `watch MODEL CONFIG` takes the command with it."""
        try:
            yield
        except Exception as error:
            if not self.name:
                if isinstance(error, sqlite3.DatabaseError):
                    raise InputError(
                        f"Cannot use the journal in {self.handle.folder}: {error}. Check the disk."
                    ) from error
                raise
            self.state, self.shadow, self._retry_at = None, None, time.monotonic() + RETRY_S
            self.failures += 1
            self.notices.set("failure", f"Out of service. {reason(error)}")
            with suppress(InputError):
                self.handle.close()
        finally:
            self.handle.rest()

    def start(self) -> None:
        answer, rows = self.order.answer, self._site.checkpoint_rows
        self._heeded = answer
        with self.guard():
            saved, term = Memory.restored(self.handle), self.handle.journal.term()
            if saved and term and self.order.may_resume(term.model):
                self._wire(saved.sensor)
                self._serve(state := DurableSensor(self.handle, saved, term, rows))
                self._heed(state)
                # `watch MODEL CONFIG` begins with the version that MODEL names, if that can serve.
                self._held = bool(self.shadow and not self.name)
            elif isinstance(answer, Missing):
                raise InputError(answer.reason)
            else:
                self._wire((model := load(answer)).sensor)
                self._serve(DurableSensor.of(self.handle, model, saved, rows))

    def work(self, deadline: float) -> bool:
        """Do what can wait, until the monotonic `deadline`. False if some is left."""
        is_news = self.order.answer != self._heeded
        if self.state is None and (is_news or time.monotonic() >= self._retry_at):
            self.start()
            if time.monotonic() >= deadline:
                return False
        if (state := self.state) and (is_news or self.shadow or self._may_roll or not state.is_replayed):
            with self.guard():
                return all(time.monotonic() < deadline for _ in self._chores(state))
        return True

    def take_results(self, values: Mapping[str, ua.DataValue], now: int, started: int) -> None:
        with self.guard():
            if self.state and (new := self.intake.take(self.state, values, now, started)):
                self.results += new
                self.notices.tell(f"New lab results: {new}.")

    def step(self, tick: int, values: Mapping[str, ua.DataValue]) -> Estimate | None:
        with self.guard():
            if self.state:
                self.notices.set("values", self.inputs.doubt(row := self.inputs.row(values)))
                self.answer, self._may_roll = self.state.step(tick, row), True
                self.steps += 1
                self.notices.set("failure", None)
                return self.answer
        return None

    def _chores(self, state: DurableSensor) -> Iterator[None]:
        if self.order.answer != self._heeded:
            self._heed(state)
            yield
        if not state.is_replayed:
            yield from state.replay()
            yield
        if self.shadow:
            yield from self._warm(self.shadow, state)
        while self._may_roll and state.journal.roll(self._site.keep):
            yield
        self._may_roll = False

    def _serve(self, state: DurableSensor) -> None:
        sensor, lab = state.sensor, self._entry.lab
        options = self._site.lab_options(self._entry), sensor.provenance.options("lab")
        self.intake.begin(self._feeds.of(lab, *options, state.last_time))
        self.state, self.step_length, self._held = state, length(sensor.features.step), False
        self.answer = state.journal.last_answer() or OUT_OF_SERVICE
        for topic in ("failure", "registry", "shadow"):
            self.notices.set(topic, None)
        deaf = sensor.lab_delay is not None and not (lab.node or lab.file or lab.source)
        self.notices.set("lab", "This sensor reads lab results, and has no `lab` for them." if deaf else None)
        self.notices.tell(f"Running {state.term.model}, with its state in {self.handle.folder}.")

    def _wire(self, *sensors: SoftSensor) -> None:
        self.inputs = Inputs(self._site, self._entry, list(sensors), self.handle.journal.last_tags())
        self.is_surveyed = False

    def _heed(self, state: DurableSensor) -> None:
        answer = self._heeded = self.order.answer
        if isinstance(answer, Missing):
            self.notices.set("registry", f"{state.term.model} stays in service. {answer.reason}")
            return
        self.notices.set("registry", None)
        self.notices.set("shadow", None)
        if self.shadow:
            self.shadow, self._held = None, False
            self._wire(state.sensor)
        try:
            if (model := load(answer)).fingerprint != state.term.fingerprint:
                shadow = Shadow(model, state)
                self._wire(state.sensor, model.sensor)
                self.shadow = shadow
                self.notices.tell(f"{model.name} warms up in the shadow of {state.term.model}.")
        except Exception as error:
            self.notices.set("shadow", f"{answer.label} cannot take over. {reason(error)}")

    def _warm(self, shadow: Shadow, state: DurableSensor) -> Iterator[None]:
        name = shadow.model.name
        try:
            yield from shadow.memory.follow(self.handle)
        except Exception as error:
            self.shadow, self._held = None, False
            self.notices.set("shadow", f"{name} cannot take over. {reason(error)}")
            return
        if not self.is_surveyed:
            return
        self._held = False
        if absent := self.inputs.absent(shadow.model.sensor):
            self.notices.set("shadow", f"{name} waits in the shadow for the node {absent[0]!r}.")
        elif self.is_proven and (hindrance := shadow.hindrance(state)):
            self.notices.set("shadow", f"{name} waits in the shadow. {hindrance}")
        else:
            self.notices.tell(f"{name} takes over from {state.term.model}.")
            state.hand_over(shadow.model, shadow.memory, shadow.after, self._site.handover_rows)
            self.shadow = None
            self._wire(state.sensor)
            self._serve(state)
            yield
