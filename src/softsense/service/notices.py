"""Warnings about conditions that last."""

import logging

log = logging.getLogger(__name__)


class Notice:
    """Logs a problem when it begins or changes, and not at every poll."""

    def __init__(self) -> None:
        self._problem: str | None = None

    def set(self, problem: str | None) -> None:
        if problem and problem != self._problem:
            log.warning("%s", problem)
        self._problem = problem
