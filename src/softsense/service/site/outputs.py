"""What is written to the server: a sensor's answers, and the site's heartbeat."""

import math
from collections.abc import Container, Mapping
from datetime import UTC, datetime

from asyncua import ua
from asyncua.ua.status_codes import StatusCodes

from softsense.data.opcua.namespaces import parse
from softsense.data.opcua.variables import REALS, WHOLE, Variable
from softsense.errors import some
from softsense.models.sensor.protocol import STATUSES
from softsense.models.sensor.soft_sensor import Estimate
from softsense.service.config import Outputs

OUT_OF_SERVICE = Estimate(math.nan, math.nan, math.nan, "bad")
QUALITY = {
    "ok": StatusCodes.Good,
    "degraded": StatusCodes.UncertainSubNormal,
    "outside": StatusCodes.UncertainSensorNotAccurate,
    "warmup": StatusCodes.UncertainInitialValue,
    "bad": StatusCodes.BadNoData,
}
BEATS = 100
"""The heartbeat counts up to this, which every type of number can hold."""
_KINDS = {"write.status": ("String", *WHOLE, *REALS), "heartbeat": ("Boolean", *WHOLE, *REALS)}


class Targets:
    """Nodes to write, by their keys in the file. Only those that `check` has passed are written."""

    def __init__(self, nodes: Mapping[str, str]) -> None:
        self.nodes = nodes
        self._kinds: dict[str, ua.VariantType] = {}
        for node in nodes.values():
            parse(node)

    def check(self, found: Mapping[str, Variable], shared: Container[ua.NodeId]) -> str | None:
        """What is wrong with the nodes that were found. The `shared` have more than one use."""
        self._kinds, faults = {}, []
        for key, node in self.nodes.items():
            if (variable := found.get(node)) is None:
                continue
            kind, fitting = variable.kind, _KINDS.get(key, REALS)
            if variable.node_id in shared:
                faults.append(f"`{key}` is {node}, which has another use. Give it its own node.")
            elif kind.name not in fitting:
                faults.append(f"`{key}` is a node of type {kind.name}. Name one of {some(fitting)}.")
            elif not variable.writable:
                faults.append(f"This user may not write to {node}. Allow it on the server.")
            else:
                self._kinds[key] = kind
        return " ".join(faults) or None

    @property
    def usable(self) -> list[str]:
        return [self.nodes[key] for key in self._kinds]

    def refusals(self, codes: Mapping[str, ua.StatusCode]) -> str | None:
        own = {key: codes[node] for key, node in self.nodes.items() if node in codes}
        refused = [f"{key}: {code.name}" for key, code in own.items() if code.is_bad()]
        return f"The server refused to write {some(refused)}." if refused else None


class Outlet(Targets):
    def __init__(self, write: Outputs) -> None:
        super().__init__({f"write.{name}": node for name, node in write.nodes.items()})
        self._with_quality = write.quality

    def values(self, answer: Estimate, tick: int) -> dict[str, ua.DataValue]:
        values, moment = {}, datetime.fromtimestamp(tick / 1e9, UTC)
        for key, kind in self._kinds.items():
            if key == "write.status":
                value = answer.status if kind.name == "String" else STATUSES.index(answer.status)
                quality = QUALITY["ok"]
            else:
                value = getattr(answer, key.removeprefix("write."))
                quality = QUALITY[answer.status if math.isfinite(value) else "bad"]
            variant = ua.Variant(float(value) if kind.name in REALS else value, kind)
            if self._with_quality:
                values[self.nodes[key]] = stamped(variant, moment, quality)
            elif quality != QUALITY["bad"]:
                values[self.nodes[key]] = ua.DataValue(variant, None)
        return values

    def refusals(self, codes: Mapping[str, ua.StatusCode]) -> str | None:
        if (refused := super().refusals(codes)) and self._with_quality:
            return f"{refused} If it takes plain values only, set `quality: false` under `write`."
        return refused


class Heartbeat(Targets):
    def __init__(self, node: str | None) -> None:
        super().__init__({"heartbeat": node} if node else {})
        self._count = 0

    def beat(self) -> dict[str, ua.DataValue]:
        if (kind := self._kinds.get("heartbeat")) is None:
            return {}
        count = self._count = self._count % BEATS + 1
        value = bool(count % 2) if kind.name == "Boolean" else float(count) if kind.name in REALS else count
        return {self.nodes["heartbeat"]: ua.DataValue(ua.Variant(value, kind), None)}


def stamped(value: ua.Variant, moment: datetime, quality: int = StatusCodes.Good) -> ua.DataValue:
    stamp = ua.DateTime.fromtimestamp(moment.timestamp(), UTC)
    return ua.DataValue(value, ua.StatusCode(ua.UInt32(quality)), SourceTimestamp=stamp)
