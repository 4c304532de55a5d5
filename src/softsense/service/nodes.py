"""A sensor's nodes on an OPC UA server: reading numbers, states and times, and writing answers."""

import math
import time
from datetime import UTC, datetime

from asyncua import ua
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from softsense.data.coding import word_for
from softsense.data.opcua.namespaces import parse
from softsense.data.opcua.session import Session
from softsense.data.opcua.values import content, number, reading, tick_of, usable
from softsense.data.opcua.variables import REALS, WHOLE, describe, state_names
from softsense.errors import InputError, some
from softsense.models.sensor.protocol import STATUSES
from softsense.models.sensor.soft_sensor import Estimate, SoftSensor
from softsense.service.config import Config
from softsense.service.journal import Result
from softsense.service.notices import Notice

SERVER_TIME = f"i={ObjectIds.Server_ServerStatus_CurrentTime}"
QUALITY = {
    "ok": StatusCodes.Good,
    "degraded": StatusCodes.UncertainSubNormal,
    "outside": StatusCodes.UncertainSensorNotAccurate,
    "warmup": StatusCodes.UncertainInitialValue,
    "bad": StatusCodes.BadNoData,
}


class NodeError(InputError):
    """A node is absent or unfit. A server that is still starting up can cause this too."""


class Nodes:
    def __init__(self, config: Config, tags: dict[str, str], sensor: SoftSensor) -> None:
        self._config, self._vocabulary = config, sensor.vocabulary
        self._read_tags = sensor.features.all_tags
        self._names: dict[str, dict[int, str]] = {}
        self._tags = tags
        self._clock = {"local": None, "server": SERVER_TIME}.get(config.clock, config.clock)
        self._lab = [node for node in (config.lab.node, config.lab.sampled_node) if node]
        self._outputs = config.write.nodes
        self._inputs = [*self._tags.values(), *self._lab, *([self._clock] if self._clock else [])]
        self._keep_uncertain = config.uncertain == "keep"
        for node in [*self._inputs, *self._outputs.values()]:
            parse(node)
        self._types: dict[str, ua.VariantType] = {}
        self._tag_notice, self._lab_notice, self._write_notice = Notice(), Notice(), Notice()

    async def check(self, session: Session) -> None:
        """Make sure that every node exists, and learn the names of states and the types of those to write."""
        nodes = [*self._inputs, *self._outputs.values()]
        found = await describe(session, nodes)
        if absent := [node for node in nodes if node not in found]:
            raise NodeError(session.explain_absence(absent))
        uses = [found[node].node_id for node in nodes]
        # A tag that was numbers at the fit stays so, whatever the server calls them.
        worded = [tag for tag in self._tags if tag in self._vocabulary.states or tag not in self._read_tags]
        names = await state_names(session, [self._tags[tag] for tag in worded])
        self._names = {tag: names[self._tags[tag]] for tag in worded}
        for name, node in self._outputs.items():
            if uses.count(found[node].node_id) > 1:
                raise InputError(f"`write.{name}` is {node}, which has another use. Give it its own node.")
            kind = self._types[name] = found[node].kind
            fitting = ("String", *WHOLE, *REALS) if name == "status" else REALS
            if kind.name not in fitting:
                raise NodeError(f"`write.{name}` is a node of type {kind.name}. Name one of {some(fitting)}.")
            if not found[node].writable:
                raise NodeError(f"This user may not write to {node}. Allow it on the server.")

    async def now(self, session: Session) -> int | None:
        if self._clock is None:
            return time.time_ns()
        (data,) = await session.read([self._clock])
        return tick_of(content(data)) if usable(data) else None

    async def tags(self, session: Session) -> dict[str, float | str]:
        found = await session.read(list(self._tags.values()))
        values = {
            tag: reading(data, self._names.get(tag, {}), self._keep_uncertain)
            for tag, data in zip(self._tags, found, strict=True)
        }
        missing = [tag for tag, value in values.items() if not word_for(value)]
        doubts = [self._vocabulary.doubt(tag, [values[tag]]) for tag in self._read_tags]
        notices = [f"No good number from {some(missing)}." if missing else None, *doubts]
        self._tag_notice.set(" ".join(filter(None, notices)) or None)
        return values

    async def lab(self, session: Session) -> Result | None:
        if not self._lab:
            return None
        result, *stamp = await session.read(self._lab)
        value = number(result, self._keep_uncertain)
        if math.isnan(value) or not all(map(usable, stamp)):
            return None
        sampled = tick_of(content(stamp[0]) if stamp else result.SourceTimestamp)
        untimed = (
            "The lab result has no sample time, and is not used. Set `lab.sampled_node` to a DateTime node."
        )
        self._lab_notice.set(untimed if sampled is None else None)
        return None if sampled is None else Result(sampled, value)

    async def write(self, session: Session, answer: Estimate, tick: int) -> None:
        values = {
            name: data for name in self._outputs if (data := self._output(name, answer, tick)) is not None
        }
        codes = await session.write({self._outputs[name]: data for name, data in values.items()})
        refused = [f"{name}: {code.name}" for name in values if (code := codes[self._outputs[name]]).is_bad()]
        advice = "If it takes plain values only, set `quality: false` under `write`."
        self._write_notice.set(f"The server refused to write {some(refused)}. {advice}" if refused else None)

    def _output(self, name: str, answer: Estimate, tick: int) -> ua.DataValue | None:
        kind = self._types[name]
        if name == "status":
            value = answer.status if kind.name == "String" else STATUSES.index(answer.status)
            quality = QUALITY["ok"]
        else:
            value = getattr(answer, name)
            quality = QUALITY[answer.status if math.isfinite(value) else "bad"]
        variant = ua.Variant(float(value) if kind.name in REALS else value, kind)
        if self._config.write.quality:
            return stamped(variant, datetime.fromtimestamp(tick / 1e9, UTC), quality)
        return None if quality == QUALITY["bad"] else ua.DataValue(variant, None)


def stamped(value: ua.Variant, moment: datetime, quality: int = StatusCodes.Good) -> ua.DataValue:
    stamp = ua.DateTime.fromtimestamp(moment.timestamp(), UTC)
    return ua.DataValue(value, ua.StatusCode(ua.UInt32(quality)), SourceTimestamp=stamp)
