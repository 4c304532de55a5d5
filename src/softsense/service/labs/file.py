"""Lab results from a file, or a folder, that another program keeps adding to."""

from pathlib import Path

from softsense.data.reading import ReadOptions, read_lab
from softsense.service.labs.delivery import Delivery


class LabFile:
    """`earlier` is how the files of the fit were read, which settles what a short file leaves open."""

    def __init__(self, path: Path, options: ReadOptions, earlier: ReadOptions) -> None:
        self.path, self._options, self._earlier = path, options, earlier
        self._seen: tuple[int, int] | None = None
        self._taken: tuple[int, int] | None = None

    def poll(self, now: int) -> Delivery | None:
        """All the file's results, once after each change."""
        taken, self._taken = self._taken, None  # A file that was away is read again.
        before, self._seen = self._seen, self._version()
        self._taken = taken
        # A file that is still growing may end in half a number.
        if self._seen != before or self._seen == self._taken:
            return None
        reading = read_lab(self.path, self._options, earlier=self._earlier)
        if self._version() != self._seen:
            return None
        self._taken = self._seen
        return Delivery(reading)

    def _version(self) -> tuple[int, int]:
        found = [path.stat() for path in (self.path, *self.path.rglob("*"))]
        return max(one.st_mtime_ns for one in found), sum(one.st_size for one in found)
