"""Reading each lab file and database once for all sensors, in threads, so that a slow one delays no step."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from softsense.data.reading import ReadOptions
from softsense.service.config import Lab
from softsense.service.labs.delivery import Delivery
from softsense.service.labs.file import LabFile
from softsense.service.listings import FILE
from softsense.service.notices import Notices, reason

if TYPE_CHECKING:
    from softsense.service.labs.source import LabSource

SOURCE = "source"
PARTING_S = 5.0


class Origin(Protocol):
    path: Path

    def poll(self, now: int) -> Delivery | None: ...


@dataclass(eq=False)
class Feed:
    kind: str
    origin: Origin
    latest: Delivery | None = None


class Feeds:
    """Nothing is read until the site's clock has given a time for `now`."""

    def __init__(self, labs: list[Lab], notices: Notices) -> None:
        self.now: int | None = None
        self._notices = notices
        self._feeds: dict[str, Feed] = {}
        self._sources: dict[str, LabSource] = {}
        for lab in labs:
            if lab.source and (key := _key(lab)) not in self._sources:
                # Only a site that has a source pays for the memory of `pull`.
                from softsense.service.labs import source

                self._sources[key] = source.LabSource(lab.source, lab.poll_s, lab.look_back)
                self._feeds[key] = Feed(SOURCE, self._sources[key])

    def of(self, lab: Lab, options: ReadOptions, earlier: ReadOptions, last_row: int) -> list[Feed]:
        """One sensor's. The options are for its file."""
        feeds = []
        if lab.file:
            feed = Feed(FILE, LabFile(lab.file, options, earlier))
            feeds.append(self._feeds.setdefault(repr((lab.file, options, earlier)), feed))
        if lab.source:
            feeds.append(self._feeds[_key(lab)])
            if last_row:
                self._sources[_key(lab)].reach_back(last_row)
        return feeds

    @contextmanager
    def running(self, poll_s: float) -> Iterator[None]:
        stop = threading.Event()
        threads = [
            threading.Thread(target=self._read, args=(kind, poll_s, stop), daemon=True)
            for kind in (FILE, SOURCE)
        ]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            stop.set()
            for thread in threads:
                thread.join(PARTING_S)

    def _read(self, kind: str, poll_s: float, stop: threading.Event) -> None:
        while not stop.wait(poll_s):
            for key, feed in list(self._feeds.items()):
                if feed.kind != kind or (now := self.now) is None or stop.is_set():
                    continue
                try:
                    if delivery := feed.origin.poll(now):
                        feed.latest = delivery
                        self._notices.set(key, None)
                except Exception as error:
                    self._notices.set(key, f"No lab results from {feed.origin.path} for now. {reason(error)}")


def _key(lab: Lab) -> str:
    return repr((lab.source, lab.poll_s, lab.look_back))
