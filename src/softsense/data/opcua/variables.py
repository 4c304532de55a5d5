"""What kind of variable a node is, and the words that the server has for its numbers."""

from collections.abc import Awaitable, Sequence
from typing import NamedTuple

from asyncua import ua
from asyncua.common.node import Node
from asyncua.common.ua_utils import data_type_to_variant_type
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.uaerrors import UaError, UaStatusCodeError

from softsense.data.opcua.limits import Answer, is_refusal
from softsense.data.opcua.session import Session
from softsense.data.opcua.values import content, usable

REALS = ("Double", "Float")
WHOLE = ("SByte", "Byte", "Int16", "UInt16", "Int32", "UInt32", "Int64", "UInt64")


class Variable(NamedTuple):
    node_id: ua.NodeId
    """Equal for two spellings of one node. It holds only while this connection lasts."""
    kind: ua.VariantType
    writable: bool


async def describe(session: Session, nodes: Sequence[str]) -> dict[str, Variable]:
    """Leaves out what is not a variable on the server; `Session.explain_absence` words that."""
    types = await session.read(nodes, AttributeIds.DataType)
    levels = await session.read(nodes, AttributeIds.UserAccessLevel)
    kinds: dict[object, ua.VariantType] = {}
    found = {}
    for node, data, level in zip(nodes, types, map(content, levels), strict=True):
        node_id, data_type = session.namespaces.locate(node), content(data)
        if node_id is None or not usable(data) or not isinstance(data_type, ua.NodeId):
            continue
        if data_type not in kinds:
            lookup = data_type_to_variant_type(session.client.get_node(data_type))
            kinds[data_type] = await _unless_refused(lookup, ua.VariantType.Variant)
        writable = isinstance(level, int) and ua.AccessLevel.CurrentWrite in ua.AccessLevel.parse_bitfield(
            level
        )
        found[node] = Variable(node_id, kinds[data_type], writable)
    return found


async def state_names(session: Session, nodes: Sequence[str]) -> dict[str, dict[int, str]]:
    """From a multi-state variable, or else from its enumerated type. Empty for any other node."""
    names: dict[str, dict[int, str]] = {node: {} for node in nodes}
    for node, variable in (await describe(session, nodes)).items():
        # Variant stands for an abstract type, such as the UInteger of a multi-state variable.
        if variable.kind.name in ("Variant", *WHOLE):
            names[node] = await _unless_refused(
                _names(session.client.get_node(variable.node_id)), names[node]
            )
    return names


async def _names(node: Node) -> dict[int, str]:
    kind = Node(node.session, await node.read_data_type())
    for owner in (node, kind):
        for child in await owner.get_properties():
            name = (await child.read_browse_name()).Name
            if name == "EnumStrings":
                texts: list[ua.LocalizedText] = await child.read_value() or []
                return {number: text.Text for number, text in enumerate(texts) if text.Text}
            if name == "EnumValues":
                pairs: list[ua.EnumValueType] = await child.read_value() or []
                return {int(pair.Value): pair.DisplayName.Text for pair in pairs if pair.DisplayName.Text}
    found = await kind.read_attribute(AttributeIds.DataTypeDefinition, raise_on_bad_status=False)
    if found.Value is None or not isinstance(definition := found.Value.Value, ua.EnumDefinition):
        return {}
    return {int(field.Value): field.Name for field in definition.Fields if field.Name}


async def _unless_refused(lookup: Awaitable[Answer], otherwise: Answer) -> Answer:
    try:
        return await lookup
    except UaError as error:
        # asyncua raises a plain UaError for a type that the server does not explain.
        if isinstance(error, UaStatusCodeError) and not is_refusal(error):
            raise
        return otherwise
