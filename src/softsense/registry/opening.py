"""Opening a project's registry."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from softsense.registry import sharing
from softsense.registry.store import open_store
from softsense.registry.versions import Registry


@contextmanager
def open_registry(root: Path) -> Iterator[Registry]:
    with open_store(root) as client:
        registry, shared = Registry(client, root), sharing.is_wanted(root)
        if shared:
            sharing.synchronise(registry)
        yield registry
        if shared:
            sharing.synchronise(registry)
