"""Finding the model that a command names: a folder, or ``NAME@ALIAS`` in the registry."""

import re
from pathlib import Path

from softsense.errors import InputError
from softsense.models.sensor.soft_sensor import SoftSensor


def _reference(model: str) -> tuple[str, str] | None:
    """The name, and its alias or version; or None for a folder. A bare name means its champion."""
    from softsense.registry.location import store_exists

    if Path(model).exists():
        return None
    marked = re.fullmatch(r"models:/(.+)/(\d+|latest)", model) or re.fullmatch(
        r"(?:models:/)?(.+)@(.*)", model
    )
    name, which = marked.groups() if marked else (model.removeprefix("models:/"), "")
    if name == model and (not store_exists(Path()) or Path(name).name != name):
        return None
    if not store_exists(Path()):
        raise InputError(f"There is no registry here to look up {model!r} in. Go to the project's folder.")
    return name, which or "champion"


def load(model: str | Path) -> SoftSensor:
    """A saved or registered sensor.

    Args:
        model: A sensor's folder; or ``NAME@ALIAS`` or ``models:/NAME/VERSION`` in the MLflow registry. That
            is the working folder's, unless MLFLOW_REGISTRY_URI or MLFLOW_TRACKING_URI names another. A bare
            name means its champion.

    Example:
        >>> import numpy as np, pandas as pd, softsense
        >>> table = pd.DataFrame({"flow": np.sin(np.arange(60))}).eval("purity = 5 + 2 * flow")
        >>> softsense.fit(table, "purity", method="static-pls").sensor.save("purity")
        >>> round(softsense.load("purity").step({"flow": 0.5}).estimate, 6)
        6.0
    """
    return locate(str(model))[0]


def locate(model: str) -> tuple[SoftSensor, str]:
    """The sensor, and a name for it that stays true when an alias moves."""
    reference = _reference(model)
    if reference is None:
        return SoftSensor.load(model), model
    from softsense.registry.opening import open_registry

    with open_registry(Path()) as registry:
        name = registry.spelt(reference[0])
        sensor, version = registry.load(name, reference[1])
    return sensor, f"{name} version {version}"
