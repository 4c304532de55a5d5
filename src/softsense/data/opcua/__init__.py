"""An OPC UA client for live values and history. Only `settings` can be imported without asyncua."""

from importlib.util import find_spec

from softsense.errors import InputError


def require_opcua() -> None:
    """Call before importing a module that speaks OPC UA."""
    if find_spec("asyncua") is None:
        raise InputError(
            "OPC UA needs asyncua. In softsense's folder, install it with `pip install '.[opcua]'`."
        )
