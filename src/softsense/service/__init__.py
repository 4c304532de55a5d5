"""A sensor in service: on an OPC UA server, or behind HTTP."""

from importlib.util import find_spec

from softsense.errors import InputError


def require_opcua() -> None:
    """Call before importing a module that speaks OPC UA."""
    if find_spec("asyncua") is None:
        raise InputError(
            "OPC UA needs asyncua. In softsense's folder, install it with `pip install '.[opcua]'`."
        )
