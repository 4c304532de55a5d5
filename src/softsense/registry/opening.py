"""Opening a project's registry."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from softsense.registry.store import open_store
from softsense.registry.versions import Registry


@contextmanager
def open_registry(root: Path) -> Iterator[Registry]:
    with open_store(root) as client:
        yield Registry(client, root)
