"""A second process that gets MLflow ready during a fit, and then registers it.

Importing MLflow and making its store take as long as a small fit does, and a thread could not overlap them.
"""

import json
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from subprocess import PIPE, Popen

from softsense.cli import start_lean
from softsense.cli.exits import exit_code
from softsense.errors import InputError
from softsense.failures import REFUSED
from softsense.report.summary import Summary

READY = "ready\n"


@contextmanager
def tracker(folder: Path, name: str | None, wanted: bool) -> Iterator[Callable[[], list[Summary]]]:
    """Yield what to call once the model is in `folder`. Until then, nothing is written to the project."""

    def track_here() -> list[Summary]:
        from softsense.pipelines.front_door.registering import track

        return [track(folder, name)] if wanted else []

    # A program that calls `main` may have changed what a new process would not see.
    if not wanted or sys.argv[1:2] != ["fit"] or (os.cpu_count() or 1) < 2:
        yield track_here
        return

    def track_there() -> list[Summary]:
        assert helper.stdout is not None
        if helper.stdout.readline() != READY:
            return track_here()
        answer, said = helper.communicate(json.dumps([str(folder), name]))
        if helper.returncode == REFUSED:
            raise InputError(re.sub(r"(?m)^Error: ", "", said).strip())
        print(said, end="", file=sys.stderr)
        if helper.returncode:
            raise RuntimeError(f"Registering the model in {folder} failed.")
        return [Summary(**json.loads(answer))]

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        command = [sys.executable, "-P", "-X", "utf8", "-m", __name__, scratch]
        in_utf8 = os.environ | {"PYTHONIOENCODING": "utf-8"}  # The user's would outrank -X utf8.
        # In a session of its own, it leaves Ctrl+C to this process.
        with Popen(
            command,
            env=in_utf8,
            encoding="utf-8",
            start_new_session=True,
            stdin=PIPE,
            stdout=PIPE,
            stderr=PIPE,
        ) as helper:
            try:
                yield track_there
            finally:
                helper.kill()


def _help(scratch: Path) -> None:
    answers, sys.stdout = sys.stdout, sys.stderr
    from softsense.pipelines.front_door.registering import track
    from softsense.registry.champion import decide  # noqa: F401  The slow import.
    from softsense.registry.store import getting_ready

    with getting_ready(Path(), scratch):
        print(READY, end="", file=answers, flush=True)
        if not (asked := sys.stdin.read()):
            raise SystemExit
    folder, name = json.loads(asked)
    json.dump(asdict(track(Path(folder), name)), answers)
    answers.flush()


if __name__ == "__main__":
    start_lean()
    sys.exit(exit_code(lambda: _help(Path(sys.argv[1]))))
