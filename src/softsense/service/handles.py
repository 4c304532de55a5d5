"""Holding a state folder and its journals, within the system's limit on open files."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from softsense.errors import InputError
from softsense.service import remarks
from softsense.service.journal import Journal, open_journal

FILES_OF_A_JOURNAL, OTHER_FILES = 3, 100


class JournalHandle:
    """Opens the journal whenever it is needed. Unless it `stays_open`, `rest` gives its files back.

    No kill loses a row. If it `flushes_rows`, no power cut does either.
    """

    def __init__(self, folder: Path, stays_open: bool = True, flushes_rows: bool = True) -> None:
        self.folder, self.flushes_rows, self._stays_open = folder, flushes_rows, stays_open
        self._open, self._flushing = ExitStack(), True
        self._journal: Journal | None = None

    @property
    def journal(self) -> Journal:
        if self._journal is None:
            self.folder.mkdir(parents=True, exist_ok=True)
            with ExitStack() as opening:
                journal = opening.enter_context(open_journal(self.folder, create=True))
                journal.database.executescript(f"BEGIN; {remarks.TABLES} COMMIT;")
                self._open, self._journal, self._flushing = opening.pop_all(), journal, True
        return self._journal

    def writer(self, flush: bool = True) -> Journal:
        """The journal, set to wait for the disk at each write, or not to."""
        journal = self.journal
        if flush != self._flushing:
            journal.database.execute(f"PRAGMA synchronous = {'FULL' if flush else 'NORMAL'}")
            self._flushing = flush
        return journal

    def rest(self) -> None:
        if not self._stays_open:
            self.close()

    def close(self) -> None:
        self._journal = None
        self._open.close()


def room_for_journals(wanted: int) -> int:
    """How many may stay open, once the limit on open files is raised as far as is needed and allowed."""
    if sys.platform == "win32":
        return wanted
    import resource

    needed = wanted * FILES_OF_A_JOURNAL + OTHER_FILES
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= needed:
        return wanted
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (needed if hard < 0 else min(needed, hard), hard))
    return (resource.getrlimit(resource.RLIMIT_NOFILE)[0] - OTHER_FILES) // FILES_OF_A_JOURNAL


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / "watch.lock", timeout=0)
    try:
        lock.acquire()
    except Timeout as error:
        raise InputError(
            f"Another watch is using {folder}. Stop it, or name another `state` folder."
        ) from error
    try:
        yield
    finally:
        lock.release()
