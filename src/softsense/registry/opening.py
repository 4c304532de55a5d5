"""Opening a project's registry."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from softsense.registry import sharing
from softsense.registry.store import open_store
from softsense.registry.versions import Registry


@contextmanager
def open_registry(root: Path, only: str | None = None) -> Iterator[Registry]:
    """`only` is the one name that will be used, which spares a site's work a look at all the others."""
    with open_store(root) as client:
        registry, shared = Registry(client, root), sharing.is_wanted(root)
        if shared:
            sharing.synchronise(registry, only)
        yield registry
        if shared:
            sharing.synchronise(registry, only)
