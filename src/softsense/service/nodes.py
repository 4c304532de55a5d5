"""A sensor's nodes on an OPC UA server: reading numbers, states and times, and writing answers."""

import math
import time
from datetime import UTC, datetime

import pandas as pd
from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.uaerrors import UaError

from softsense.data.coding import word_for
from softsense.errors import InputError, some
from softsense.models.sensor.protocol import STATUSES
from softsense.models.sensor.soft_sensor import Estimate, SoftSensor
from softsense.service.config import Config
from softsense.service.enumerations import state_names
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

_REALS = ("Double", "Float")
_WHOLE = ("SByte", "Byte", "Int16", "UInt16", "Int32", "UInt32", "Int64", "UInt64")


class NodeError(InputError):
    """A node is absent or unfit. A server that is still starting up can cause this too."""


class Nodes:
    def __init__(self, config: Config, tags: dict[str, str], sensor: SoftSensor) -> None:
        self._config, self._vocabulary = config, sensor.vocabulary
        self._read_tags = sensor.features.all_tags
        self._names: dict[str, dict[int, str]] = {}
        self._tags = {tag: _node_id(node) for tag, node in tags.items()}
        clock = {"local": None, "server": SERVER_TIME}.get(config.clock, config.clock)
        self._clock = _node_id(clock) if clock else None
        self._lab = [_node_id(node) for node in (config.lab.node, config.lab.sampled_node) if node]
        self._outputs = {name: _node_id(node) for name, node in config.write.nodes.items()}
        self._inputs = [*self._tags.values(), *self._lab, *([self._clock] if self._clock else [])]
        self._types: dict[str, ua.VariantType] = {}
        self._tag_notice, self._lab_notice, self._write_notice = Notice(), Notice(), Notice()
        written = list(self._outputs.values())
        for name, node in self._outputs.items():
            if node in self._inputs or written.count(node) > 1:
                raise InputError(
                    f"`write.{name}` is {node.to_string()}, which has another use. Give it its own node."
                )

    async def check(self, client: Client) -> None:
        """Make sure that every node exists, and learn the names of states and the types of those to write."""
        nodes = [*self._inputs, *self._outputs.values()]
        found = await client.uaclient.read_attributes(nodes, AttributeIds.DataType)
        if absent := [node.to_string() for node, data in zip(nodes, found, strict=True) if not _usable(data)]:
            raise NodeError(
                f"The server has no variable {some(absent)}. Check the namespace and the spelling, "
                "or give a tag's name on the server under `rename`."
            )
        for tag, node_id in self._tags.items():
            # A tag that was numbers at the fit stays so, whatever the server calls them.
            if tag in self._vocabulary.states or tag not in self._read_tags:
                self._names[tag] = await state_names(client.get_node(node_id))
        for name, node_id in self._outputs.items():
            node = client.get_node(node_id)
            kind = self._types[name] = await node.read_data_type_as_variant_type()
            fitting = ("String", *_WHOLE, *_REALS) if name == "status" else _REALS
            if kind.name not in fitting:
                raise NodeError(f"`write.{name}` is a node of type {kind.name}. Name one of {some(fitting)}.")
            if ua.AccessLevel.CurrentWrite not in await node.get_user_access_level():
                raise NodeError(f"This user may not write to {node_id.to_string()}. Allow it on the server.")

    async def now(self, client: Client) -> int | None:
        if self._clock is None:
            return time.time_ns()
        (data,) = await _read(client, [self._clock])
        return _tick(_content(data)) if _usable(data) else None

    async def tags(self, client: Client) -> dict[str, float | str]:
        found = await _read(client, list(self._tags.values()))
        values = {tag: self._value(tag, data) for tag, data in zip(self._tags, found, strict=True)}
        missing = [tag for tag, value in values.items() if not word_for(value)]
        doubts = [self._vocabulary.doubt(tag, [values[tag]]) for tag in self._read_tags]
        notices = [f"No good number from {some(missing)}." if missing else None, *doubts]
        self._tag_notice.set(" ".join(filter(None, notices)) or None)
        return values

    async def lab(self, client: Client) -> Result | None:
        if not self._lab:
            return None
        result, *stamp = await _read(client, self._lab)
        value = self._number(result)
        if math.isnan(value) or not all(map(_usable, stamp)):
            return None
        sampled = _tick(_content(stamp[0]) if stamp else result.SourceTimestamp)
        untimed = (
            "The lab result has no sample time, and is not used. Set `lab.sampled_node` to a DateTime node."
        )
        self._lab_notice.set(untimed if sampled is None else None)
        return None if sampled is None else Result(sampled, value)

    async def write(self, client: Client, answer: Estimate, tick: int) -> None:
        values = {
            name: data for name in self._outputs if (data := self._output(name, answer, tick)) is not None
        }
        if not values:
            return
        nodes = [client.get_node(self._outputs[name]) for name in values]
        codes = await client.write_values(nodes, values.values(), raise_on_partial_error=False)
        refused = [f"{name}: {code.name}" for name, code in zip(values, codes, strict=True) if code.is_bad()]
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
        variant = ua.Variant(float(value) if kind.name in _REALS else value, kind)
        if self._config.write.quality:
            return stamped(variant, datetime.fromtimestamp(tick / 1e9, UTC), quality)
        return None if quality == QUALITY["bad"] else ua.DataValue(variant, None)

    def _value(self, tag: str, data: ua.DataValue) -> float | str:
        """A state is kept as its word, so that the journal suits any later sensor."""
        content = _content(data)
        content = content.Text if isinstance(content, ua.LocalizedText) else content
        if isinstance(content, str) and _usable(data, self._config.uncertain == "keep"):
            return content.strip() or math.nan
        number = self._number(data)
        return self._names.get(tag, {}).get(int(number), number) if number.is_integer() else number

    def _number(self, data: ua.DataValue) -> float:
        value = _content(data)
        if _usable(data, self._config.uncertain == "keep") and isinstance(value, int | float):
            return float(value) if math.isfinite(value) else math.nan
        return math.nan


def stamped(value: ua.Variant, moment: datetime, quality: int = StatusCodes.Good) -> ua.DataValue:
    stamp = ua.DateTime.fromtimestamp(moment.timestamp(), UTC)
    return ua.DataValue(value, ua.StatusCode(ua.UInt32(quality)), SourceTimestamp=stamp)


async def _read(client: Client, nodes: list[ua.NodeId]) -> list[ua.DataValue]:
    wanted = [ua.ReadValueId(node, ua.UInt32(AttributeIds.Value)) for node in nodes]
    return await client.uaclient.read(
        ua.ReadParameters(TimestampsToReturn=ua.TimestampsToReturn.Source, NodesToRead=wanted)
    )


def _node_id(text: str) -> ua.NodeId:
    try:
        return ua.NodeId.from_string(text)
    except UaError as error:
        raise InputError(
            f"{text!r} is not a node id. Write it like 'ns=2;s=Unit.T9' or 'ns=2;i=1001'."
        ) from error


def _usable(data: ua.DataValue, uncertain_too: bool = False) -> bool:
    code = data.StatusCode
    return code is None or code.is_good() or (uncertain_too and code.is_uncertain())


def _content(data: ua.DataValue) -> object:
    return None if data.Value is None else data.Value.Value


def _tick(moment: object) -> int | None:
    """None for anything but a real time: an unset DateTime reads as the year 1601."""
    if not isinstance(moment, datetime) or not 1970 < moment.year < 2262:
        return None
    return pd.Timestamp(moment).value
