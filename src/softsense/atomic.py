"""Writes that either happen whole or leave what was there."""

import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from softsense.errors import NO_ROOM, InputError

# What a kill may leave behind, of a folder that was being written.
UNFINISHED = ".????????????.part"


class CannotWrite(InputError):
    @classmethod
    def of(cls, path: Path, error: OSError) -> "CannotWrite":
        remedy = "Free some disk space" if error.errno in NO_ROOM else "Close any program that has it open"
        return cls(f"Cannot write {path}: {error.strerror or error}. {remedy}, or choose another place.")


@contextmanager
def replacing(path: Path, shown: Path | None = None) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once the block has succeeded.

    The block may make a file there or, if `path` does not exist yet, a folder. A failure is reported
    under the name `shown`, by default the path.
    """
    scratch = path.parent / f".{uuid.uuid4().hex[:12]}.part{path.suffix}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        if scratch.is_file():
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
        scratch.replace(path)
    except (OSError, CannotWrite) as error:
        # A write within the block would name the scratch path, which the user has never seen.
        cause = error.__cause__ if isinstance(error, CannotWrite) else error
        assert isinstance(cause, OSError)
        raise CannotWrite.of(shown or path, cause) from cause
    finally:
        if scratch.is_dir():
            shutil.rmtree(scratch)
        elif scratch.exists():
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def write_json(path: Path, content: object) -> None:
    write_text(path, json.dumps(content, indent=2, allow_nan=False) + "\n")
