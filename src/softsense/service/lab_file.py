"""Lab results from a file that another program keeps adding to."""

import math
from pathlib import Path

import pandas as pd

from softsense.data.reading import ReadOptions, read_lab
from softsense.data.spans import ticks
from softsense.data.tags import find_tag
from softsense.errors import InputError
from softsense.service.journal import Result
from softsense.service.notices import Notice


class LabFile:
    """`earlier` is how the lab file of the fit was read, which settles what a short file leaves open."""

    def __init__(self, path: Path, target: str, options: ReadOptions, earlier: ReadOptions) -> None:
        self._path, self._target, self._options, self._earlier = path, target, options, earlier
        self._seen: tuple[int, int] | None = None
        self._taken: tuple[int, int] | None = None
        self._notice = Notice()

    def poll(self) -> list[Result]:
        """All the file's results, once after each change. A file that cannot be read stops nothing."""
        try:
            before, self._seen = self._seen, self._version()
            # A file that is still growing may end in half a number.
            if self._seen != before or self._seen == self._taken:
                return []
            results = self._read()
            if self._version() != self._seen:
                return []
        except (InputError, OSError) as error:
            self._notice.set(f"No lab results from {self._path} for now. {error}")
            return []
        self._taken = self._seen
        self._notice.set(None)
        return results

    def _version(self) -> tuple[int, int]:
        found = self._path.stat()
        return found.st_mtime_ns, found.st_size

    def _read(self) -> list[Result]:
        reading = read_lab(self._path, self._options, earlier=self._earlier)
        target = find_tag(self._target, reading.report.missing, "the file")
        own = reading.results[reading.results["tag"] == target]
        if getattr(own["sampled"].dtype, "tz", None) is None:
            raise InputError(
                "Its times name no zone. Under `lab`, add `read: {timezone: Europe/Berlin}` or yours."
            )
        pairs = zip(ticks(pd.Index(own["sampled"])).tolist(), own["value"].tolist(), strict=True)
        return [Result(sampled, value) for sampled, value in pairs if math.isfinite(value)]
