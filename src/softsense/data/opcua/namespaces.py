"""Finding a node by its namespace's URI. The index is only a place in a list, which a restart may reorder."""

import json
import logging
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from asyncua import ua
from asyncua.ua.uaerrors import UaError

from softsense.atomic import write_json
from softsense.errors import InputError, some

MEMORY = "namespaces.json"
FORMAT = 1

# The standard writes a URI's ";" as "%3B", but not every tool does: a URI ends where an identifier begins.
_NODE = re.compile(r"\s*(?:ns=\s*(\d{1,5})\s*;|nsu=(.+?);)?\s*([isgb]=.+)", re.DOTALL)

log = logging.getLogger(__name__)


class Address(NamedTuple):
    space: int | str
    """The namespace's index, or its URI."""
    within: ua.NodeId


@cache
def parse(node: str) -> Address:
    try:
        if parts := _NODE.fullmatch(node):
            index, uri, identifier = parts.groups()
            within = ua.NodeId.from_string(identifier)
            # Anything else could not be sent, or has a namespace after its identifier.
            fits = not isinstance(within.Identifier, int) or 0 <= within.Identifier < 2**32
            if fits and (identifier.startswith("s") or ";" not in identifier.rstrip(";")):
                return Address(uri or int(index or 0), within)
    except UaError:
        pass
    raise InputError(
        f"{node!r} is not a node id. Write it like 'nsu=urn:plant:dcs;s=Unit.T9' or 'ns=2;i=1001'."
    )


class Namespaces:
    """A node written as `ns=N` belongs for good to the namespace in which it was first found."""

    def __init__(self, memory: Path | None) -> None:
        self._memory = memory
        self._homes = _recall(memory) if memory and memory.exists() else {}
        self._uris: list[str] = []
        self._moved: dict[int, str] = {}
        self._located: dict[str, ua.NodeId | None] = {}

    def update(self, uris: list[str]) -> None:
        """Take the server's present list."""
        if uris == self._uris:
            return
        self._uris, self._located = uris, {}
        meant = {(int(parse(node).space), uri) for node, uri in self._homes.items()}
        self._moved = {index: uri for index, uri in sorted(meant) if self._uri_at(index) != uri}
        for index, uri in self._moved.items():
            if uri in uris:
                log.warning(
                    "The server has moved %r from ns=%d to ns=%d, and softsense follows it. "
                    "Write `nsu=%s;` in place of `ns=%d;`.",
                    *(uri, index, uris.index(uri), _escaped(uri), index),
                )

    def locate(self, node: str) -> ua.NodeId | None:
        """None if its namespace is absent or in doubt."""
        if node not in self._located:
            uri, within = self._uri_of(node), parse(node).within
            found = uri is not None and uri in self._uris
            self._located[node] = (
                ua.NodeId(within.Identifier, ua.Int16(self._uris.index(str(uri)))) if found else None
            )
        return self._located[node]

    def remember(self, found: Iterable[str]) -> None:
        """Of nodes that the server has just shown to exist."""
        spaces = ((node, parse(node).space) for node in found if node not in self._homes)
        # Namespace 0 is the standard's own, on every server.
        new = {node: self._uris[space] for node, space in spaces if isinstance(space, int) and space}
        self._homes |= new
        if new and self._memory:
            write_json(self._memory, {"format": FORMAT, "nodes": self._homes})

    def problem(self, node: str) -> str | None:
        """Why the node cannot be looked for, if so."""
        if self.locate(node) is not None:
            return None
        space = parse(node).space
        present = f"It has {some((f'{index}: {uri}' for index, uri in enumerate(self._uris) if index), 12)}."
        if isinstance(space, str) or (node not in self._homes and space not in self._moved):
            return f"The server has no namespace {space!r}, for {node!r}. {present} Check the node's id."
        was = self._homes.get(node) or self._moved[space]
        forget = f", or delete {self._memory} and start again to accept that order" if self._memory else ""
        return (
            f"{node!r} is not used: ns={space} was {was!r}, and the server's namespaces have changed. "
            f"{present} Write `nsu=URI;` in place of `ns={space};`{forget}."
        )

    def _uri_of(self, node: str) -> str | None:
        space = parse(node).space
        if isinstance(space, str):
            return unquote(space) if unquote(space) in self._uris else space
        # A node that is new under a moved index may have been written for either order.
        return self._homes.get(node) or (None if space in self._moved else self._uri_at(space))

    def _uri_at(self, index: int) -> str | None:
        return self._uris[index] if index < len(self._uris) else None


def _escaped(uri: str) -> str:
    return uri.replace("%", "%25").replace(";", "%3B")


def _recall(memory: Path) -> dict[str, str]:
    try:
        content = json.loads(memory.read_bytes())
        if content["format"] <= FORMAT:
            return {node: str(uri) for node, uri in content["nodes"].items() if int(parse(node).space)}
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"{memory} is damaged. Check that each `ns=N` still names the right namespace, then delete it."
        ) from error
    raise InputError(f"{memory} is from a newer softsense. Upgrade softsense.")
