"""Asking the registry about many models at once, from a process that must stay small and never wait.

MLflow takes 200 MB and may hang, so a short-lived child does the asking: see `fetching`.
"""

import asyncio
import sqlite3
import subprocess
import sys
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path

from pydantic import BaseModel, ValidationError

from softsense.registry.location import LEDGER, champions_folder, is_own, registry_file, registry_uri

# A first look copies every model. What it has copied by then is kept for the next.
PATIENCE_S = 300.0
_STANDING = (
    "SELECT name, alias, version FROM registered_model_aliases ORDER BY 1, 2",
    "SELECT count(*), max(creation_time) FROM model_versions",
)


class Reference(BaseModel):
    """`names` are the ways in which the registry may spell the name. `which` is an alias or a version."""

    names: list[str]
    which: str


class Question(BaseModel):
    """Each version is copied into `copies` once, and those that are no longer asked for are removed."""

    root: Path
    copies: Path
    references: dict[str, Reference]


class Found(BaseModel, frozen=True):
    label: str
    folder: Path


class Missing(BaseModel, frozen=True):
    """Unless it is `down`, the registry itself says that there is no such model."""

    reason: str
    down: bool


Answers = Mapping[str, Found | Missing]


class Reply(BaseModel):
    answers: dict[str, Found | Missing]


async def look(question: Question) -> Answers:
    """An answer for each reference. A registry that cannot be asked raises nothing."""
    if (reason := absence(question.root)) is None:
        try:
            return Reply.model_validate_json(await _ask_child(question)).answers
        except TimeoutError:
            reason = f"The registry gave no answer in {PATIENCE_S:g} s."
        except (OSError, ValidationError):
            reason = "The process that asks the registry broke down. Check the memory and the disk."
    return dict.fromkeys(question.references, Missing(reason=reason, down=True))


def absence(root: Path) -> str | None:
    """Why not to open the registry: MLflow would make an empty one, and only a clone's champions fill it."""
    file = registry_file(root)
    if file and not file.exists() and not (is_own(registry_uri(root), root) and _ledgers(root)):
        return f"There is no such folder, and no registry at {file}. Go to the project's folder."
    return None


def standing(root: Path) -> int | None:
    """A number that changes whenever a look might answer otherwise; None if only a look can tell."""
    if (file := registry_file(root)) is None:
        return None
    try:
        with closing(sqlite3.connect(f"{file.resolve().as_uri()}?mode=ro", uri=True)) as database:
            rows = [row for query in _STANDING for row in database.execute(query)]
        return hash((*rows, *((path, path.stat().st_mtime_ns) for path in _ledgers(root))))
    except (sqlite3.Error, OSError):
        return None


def _ledgers(root: Path) -> list[Path]:
    return sorted(champions_folder(root).glob(f"*/{LEDGER}"))


async def _ask_child(question: Question) -> bytes:
    # Its messages may quote a password. -P keeps the working folder's files from being imported.
    child = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "softsense.registry.fetching"),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )
    try:
        async with asyncio.timeout(PATIENCE_S):
            return (await child.communicate(question.model_dump_json().encode()))[0]
    finally:
        with suppress(ProcessLookupError):
            child.kill()
        await child.wait()
