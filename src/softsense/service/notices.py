"""Warnings about conditions that last."""

import logging

from softsense.errors import InputError

log = logging.getLogger(__name__)


class Notices:
    """Logs a problem when it begins or changes, and not at every poll. `about` is a sensor's name."""

    def __init__(self, about: str = "") -> None:
        self._start = f"{about}: " if about else ""
        self._problems: dict[str, str | None] = {}

    @property
    def standing(self) -> list[str]:
        # The health page's thread asks too, so this takes a copy first.
        return list(filter(None, list(self._problems.values())))

    def on(self, topic: str) -> str | None:
        return self._problems.get(topic)

    def set(self, topic: str, problem: str | None) -> None:
        if problem and problem != self._problems.get(topic):
            log.warning("%s%s", self._start, problem)
        self._problems[topic] = problem

    def tell(self, news: str) -> None:
        log.info("%s%s", self._start, news)


def reason(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
