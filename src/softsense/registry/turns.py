"""One decision on a name at a time, among projects that share a registry.

MLflow has no lock, but only one client can make a model of a given name. So such a model is the lock.
"""

import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

from mlflow import MlflowClient

from softsense.registry.failures import ignoring
from softsense.registry.location import is_own, registry_uri
from softsense.registry.versions import Registry

# A decision takes a second or two. A lock that has stood for this long was left by a process that died.
ABANDONED_S, POLL_S = 60.0, 0.2


@contextmanager
def in_turn(registry: Registry, names: Iterable[str]) -> Iterator[None]:
    """The project's own store has a file lock already."""
    shared = not is_own(registry_uri(registry.root), registry.root)
    with ExitStack() as stack:
        for lock in sorted({f"{name}.deciding" for name in names}) if shared else ():
            _acquire(registry.client, lock)
            stack.callback(_release, registry.client, lock)
        yield


def _acquire(client: MlflowClient, lock: str) -> None:
    # By this machine's clock, which may not be the server's.
    first_seen: dict[int, float] = {}
    while True:
        with ignoring("RESOURCE_ALREADY_EXISTS"):
            client.create_registered_model(lock, description="softsense is deciding on a champion.")
            return
        with ignoring("RESOURCE_DOES_NOT_EXIST"):
            made = client.get_registered_model(lock).creation_timestamp
            if time.monotonic() - first_seen.setdefault(made, time.monotonic()) > ABANDONED_S:
                _release(client, lock)
        time.sleep(POLL_S)


def _release(client: MlflowClient, lock: str) -> None:
    with ignoring("RESOURCE_DOES_NOT_EXIST"):
        client.delete_registered_model(lock)
