"""Long work in a process of its own, which tells how far it is and can be cancelled."""

import multiprocessing
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

import psutil

from softsense.failures import explain
from softsense.parallel import dismiss_workers, on_cores
from softsense.pipelines.graph import Study
from softsense.progress import followed, part

TELL_S = 0.2
# Rough shares of a study's time, by step.
SHARES = {"fit": 12, "trial": 12, "register": 3}
DOING = {
    "pull": "Pulling",
    "ingest": "Reading",
    "fit": "Fitting",
    "register": "Registering",
    "trial": "Trial",
}


class Job:
    """Once it has ended, `trouble` says why it did not finish."""

    def __init__(self, kind: str, work: Callable[[], object]) -> None:
        self.kind, self.share, self.doing, self.running = kind, 0.0, "Starting", True
        self.trouble: str | None = "The work ended without a word, as when memory runs out. Try less data."
        self.cancelled = False
        processes = multiprocessing.get_context("spawn")
        ours, theirs = processes.Pipe(duplex=False)
        self._process = processes.Process(target=_work, args=(work, theirs))
        self._process.start()
        theirs.close()
        self._listener = threading.Thread(target=self._listen, args=(ours,), daemon=True)
        self._listener.start()

    def cancel(self) -> None:
        if self.running:
            self.cancelled = True
            self._kill()
        self._listener.join()

    def _listen(self, pipe: Connection) -> None:
        with pipe, suppress(EOFError):
            while isinstance(news := pipe.recv(), tuple):
                self.share, self.doing = max(self.share, news[0]), "; ".join(news[1]) or self.doing
            self.trouble, self.cancelled = news, False
        self.running = False
        self._process.join()

    def _kill(self) -> None:
        with suppress(psutil.NoSuchProcess):
            own = psutil.Process(self._process.pid)
            for process in (own, *own.children(recursive=True)):
                with suppress(psutil.NoSuchProcess):
                    process.terminate()  # Python's trackers outlast that, and tidy up.


def run_steps(study: Study, names: list[str]) -> None:
    """Those that the stages of `dvc repro` call, in their order."""
    whole = sum(SHARES.get(name, 1) for name in names)
    with on_cores():
        for name in names:
            with part(SHARES.get(name, 1) / whole, DOING.get(name, name.capitalize())):
                study.run_step(name, Path())


def _work(work: Callable[[], object], pipe: Connection) -> None:
    ended = threading.Event()

    def tell() -> None:
        with suppress(OSError):
            while not ended.is_set():
                pipe.send(progress())
                time.sleep(TELL_S)

    trouble = None
    with followed() as progress:
        (teller := threading.Thread(target=tell)).start()
        try:
            work()
        except BaseException as error:
            trouble = explain(error)[1]
        ended.set()
        teller.join()
    dismiss_workers()
    with suppress(OSError):
        pipe.send(trouble)
