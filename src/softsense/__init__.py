"""Soft sensors from plant history: `read` the files, `fit` a sensor, and `load` it again."""

from importlib import import_module
from typing import TYPE_CHECKING

from softsense.errors import InputError

if TYPE_CHECKING:
    from softsense.pipelines.front_door.fitting import fit
    from softsense.pipelines.front_door.reading import read
    from softsense.pipelines.front_door.result import Fit
    from softsense.registry.locate import load

__all__ = ["Fit", "InputError", "fit", "load", "read"]
__version__ = "0.1.0"

_HOMES = {
    "fit": "pipelines.front_door.fitting",
    "read": "pipelines.front_door.reading",
    "Fit": "pipelines.front_door.result",
    "load": "registry.locate",
}


def __getattr__(name: str) -> object:
    # pandas and scikit-learn take seconds to import, so they wait until they are needed.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
