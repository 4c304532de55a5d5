"""A connection to a source that outlasts a passing outage."""

import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TypeVar

from softsense.data.pull.source import Connection, Source
from softsense.errors import InputError, Unreachable
from softsense.progress import part

Result = TypeVar("Result")

# A source that has never answered is more likely misspelt than restarting.
FIRST_PATIENCE_S, FIRST_PAUSE_S, LONGEST_PAUSE_S = 5.0, 0.25, 10.0


class NoAccess(InputError):
    """The source could not be reached or entered at all, so nothing was asked of it."""


class NoAnswer(NoAccess, Unreachable):
    pass


class Link(ExitStack):
    def __init__(self, source: Source, memory: Path) -> None:
        super().__init__()
        self._source, self._memory, self._connected_once = source, memory, False
        self._connection: Connection | None = None
        self.outages = 0

    def ask(self, question: Callable[[Connection], Result]) -> Result:
        """The question is asked again from its start after each outage, so it must change nothing."""
        began, pause = None, FIRST_PAUSE_S
        while True:
            try:
                return question(self._connection or self._connect())
            except Unreachable as error:
                self._connection = None
                with suppress(Unreachable):
                    self.close()
                if began is None:
                    began, self.outages = time.monotonic(), self.outages + 1
                if time.monotonic() - began + pause > self._patience_s:
                    if not self._connected_once:
                        raise NoAnswer(str(error)) from None
                    raise Unreachable(
                        f"{error} Pull again later; a folder goes on where it stopped."
                    ) from None
            with part(0, "the source does not answer; trying again"):
                time.sleep(pause)
            pause = min(2 * pause, LONGEST_PAUSE_S)

    def _connect(self) -> Connection:
        try:
            self._connection = self.enter_context(self._source.connect(self._memory))
        except InputError as error:
            if self._connected_once or isinstance(error, Unreachable):
                raise
            raise NoAccess(str(error)) from None
        self._connected_once = True
        return self._connection

    @property
    def _patience_s(self) -> float:
        if self._connected_once or "patience" in self._source.model_fields_set:
            return self._source.patience.total_seconds()
        return FIRST_PATIENCE_S
