"""Lab results from a file, or a folder, that another program keeps adding to."""

import math
from pathlib import Path

import pandas as pd

from softsense.data.counterparts import counterpart
from softsense.data.origin import Habits
from softsense.data.reading import ReadOptions, read_lab
from softsense.data.spans import ticks
from softsense.data.tags import numbers
from softsense.errors import InputError, suggest
from softsense.service.journal import Result
from softsense.service.notices import Notice


class LabFile:
    """`earlier` is how the files of the fit were read, which settles what a short file leaves open."""

    def __init__(self, path: Path, target: str, options: ReadOptions, earlier: Habits) -> None:
        self._path, self._target, self._options, self._earlier = path, target, options, earlier
        self._seen: tuple[int, int] | None = None
        self._taken: tuple[int, int] | None = None
        self._notice, self._unit_notice = Notice(), Notice()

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
        found = [path.stat() for path in (self._path, *self._path.rglob("*"))]
        return max(one.st_mtime_ns for one in found), sum(one.st_size for one in found)

    def _read(self) -> list[Result]:
        reading = read_lab(self._path, self._options, earlier=self._earlier.options("lab"))
        tests = reading.report.missing
        if (found := counterpart(self._target, self._earlier.units, tests, reading.units)) is None:
            raise InputError(
                f"There is no tag {self._target!r} in the file. {suggest(self._target, tests)} "
                "If it has another name there, add it under `rename`."
            )
        self._unit_notice.set(found.remark if found.change or found.unknown else None)
        own = reading.results[reading.results["tag"] == found.name]
        if getattr(own["sampled"].dtype, "tz", None) is None:
            raise InputError(
                "Its times name no zone. Under `lab`, add `read: {timezone: Europe/Berlin}` or yours."
            )
        values = found.change(numbers(own["value"])) if found.change else numbers(own["value"])
        pairs = zip(ticks(pd.Index(own["sampled"])).tolist(), values.tolist(), strict=True)
        return [Result(sampled, value) for sampled, value in pairs if math.isfinite(value)]
