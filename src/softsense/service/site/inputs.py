"""Where a sensor's tags are on the server, and a row made of their values."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress

from asyncua import ua

from softsense.data.opcua.namespaces import parse
from softsense.data.opcua.settings import Addresses
from softsense.data.opcua.values import reading
from softsense.data.tags import fold
from softsense.errors import InputError, some
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.service.config import Entry, Site
from softsense.service.memory import Row


class Inputs:
    """Of the `sensors`: the one in service, and any in its shadow.

    The `earlier` tags of the journal stay recorded, so that a former version can be judged and can return.
    """

    def __init__(self, site: Site, entry: Entry, sensors: list[SoftSensor], earlier: Iterable[str]) -> None:
        self._sensor, self._keep_uncertain = sensors[0], site.uncertain == "keep"
        if self._sensor.target in entry.tags:
            raise InputError(
                f"{self._sensor.target!r} is the target, not an input. Name its node as `lab.node`."
            )
        needed = list(dict.fromkeys(tag for sensor in sensors for tag in sensor.features.all_tags))
        self.nodes = _nodes(site, entry, needed)
        self._named = list(self.nodes)
        for tag in earlier:
            if tag not in self.nodes:
                with suppress(InputError):
                    self.nodes[tag] = _nodes(site, entry, [tag])[tag]
        # A tag that was numbers at the fit stays so, whatever the server calls them.
        states = {tag for sensor in sensors for tag in sensor.vocabulary.states}
        self.worded = {tag: node for tag, node in self.nodes.items() if tag in states or tag not in needed}
        self.present: dict[str, str] = {}
        self._names: dict[str, dict[int, str]] = {}

    def learn(self, found: Mapping[str, object], names: Mapping[str, dict[int, str]]) -> None:
        """Which nodes the server has, and its words for their numbers."""
        self.present = {tag: node for tag, node in self.nodes.items() if node in found}
        self._names = {tag: names[node] for tag, node in self.worded.items() if node in names}

    def absent(self, sensor: SoftSensor | None = None) -> list[str]:
        """The nodes that the server lacks: of one sensor, or of all that are needed or listed."""
        tags = sensor.features.all_tags if sensor else self._named
        return [self.nodes[tag] for tag in tags if tag not in self.present]

    def row(self, values: Mapping[str, ua.DataValue]) -> Row:
        return dict.fromkeys(self._named, math.nan) | {
            tag: reading(values[node], self._names.get(tag, {}), self._keep_uncertain)
            for tag, node in self.present.items()
            if node in values
        }

    def doubt(self, row: Row) -> str | None:
        vocabulary = self._sensor.vocabulary
        missing = [tag for tag in self._named if row[tag] != row[tag] and tag in self.present]
        doubts = [
            vocabulary.doubt(tag, [row[tag]])
            for tag in self._sensor.features.all_tags
            if isinstance(row[tag], str) or tag in vocabulary.states
        ]
        said = [f"No good number from {some(missing)}." if missing else None, *doubts]
        return " ".join(filter(None, said)) or None


def _nodes(site: Site, entry: Entry, needed: list[str]) -> dict[str, str]:
    """The site's `tags` only say where a tag is. All of a sensor's own are recorded."""
    rename, wanted = site.rename | entry.rename, set(map(fold, needed))
    wanted |= {fold(old) for old, new in rename.items() if fold(new) in wanted}
    tags = {tag: node for tag, node in site.tags.items() if fold(tag) in wanted} | entry.tags
    nodes = Addresses(template=entry.template or site.template, tags=tags, rename=rename).tag_nodes(needed)
    for node in nodes.values():
        parse(node)
    return nodes
