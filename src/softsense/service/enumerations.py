"""The words that an OPC UA server has for the numbers of a node."""

from asyncua import ua
from asyncua.common.node import Node
from asyncua.ua.attribute_ids import AttributeIds

_WHOLE = ("SByte", "Byte", "Int16", "UInt16", "Int32", "UInt32", "Int64", "UInt64")


async def state_names(node: Node) -> dict[int, str]:
    """From a multi-state variable, or else from its enumerated type. Empty for any other node."""
    value = (await node.read_data_value(raise_on_bad_status=False)).Value
    # A node that has no value yet may still be one.
    if value is not None and value.VariantType.name not in ("Null", *_WHOLE):
        return {}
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
