"""Finding the model that a command names: a folder, or ``NAME@ALIAS`` in the registry."""

from pathlib import Path

from softsense.errors import InputError
from softsense.models.sensor.soft_sensor import SoftSensor


def registry_reference(model: str, root: Path = Path()) -> tuple[str, str] | None:
    """The name and alias, or None for a folder. A bare name means its champion."""
    from softsense.registry.location import store_exists

    if Path(model).exists():
        return None
    name, marked, alias = model.removeprefix("models:/").partition("@")
    if not marked and (not store_exists(root) or Path(name).name != name):
        return None
    if not store_exists(root):
        raise InputError(f"There is no registry here to look up {model!r} in. Go to the project's folder.")
    return name, alias or "champion"


def load_sensor(model: str, root: Path = Path()) -> SoftSensor:
    reference = registry_reference(model, root)
    if reference is None:
        return SoftSensor.load(model)
    from softsense.registry.versions import open_registry

    with open_registry(root) as registry:
        return registry.load(*reference)[0]
