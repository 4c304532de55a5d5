"""Finding the model that a command names: a folder, or ``NAME@ALIAS`` in the registry."""

import re
from pathlib import Path

from softsense.errors import InputError
from softsense.models.sensor.soft_sensor import SoftSensor


def reference_in(model: str) -> tuple[str, str] | None:
    """The name, and its alias or version; or None for a folder. A bare name means its champion."""
    if Path(model).exists():
        return None
    marked = re.fullmatch(r"models:/(.+)/(\d+|latest)", model) or re.fullmatch(
        r"(?:models:/)?(.+)@(.*)", model
    )
    name, which = marked.groups() if marked else (model.removeprefix("models:/"), "")
    return None if name == model and Path(name).name != name else (name, which or "champion")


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
    from softsense.registry.location import store_exists

    reference = reference_in(str(model))
    if reference is None or (reference[0] == str(model) and not store_exists(Path())):
        return SoftSensor.load(model)
    if not store_exists(Path()):
        raise InputError(
            f"There is no registry here to look up {str(model)!r} in. Go to the project's folder."
        )
    from softsense.registry.opening import open_registry

    with open_registry(Path()) as registry:
        return registry.load(registry.spelt(reference[0]), reference[1])[0]
