"""Soft sensors from plant history: `read` the files, `fit` a sensor, and `load` it again."""

from typing import TYPE_CHECKING

from softsense.errors import InputError
from softsense.lazy import on_first_use

if TYPE_CHECKING:
    from softsense.pipelines.front_door.fitting import fit
    from softsense.pipelines.front_door.reading import read
    from softsense.pipelines.front_door.result import Fit
    from softsense.registry.locate import load

__all__ = ["Fit", "InputError", "fit", "load", "read"]
__version__ = "0.1.0"

_HOMES = {
    "pipelines.front_door.fitting": ["fit"],
    "pipelines.front_door.reading": ["read"],
    "pipelines.front_door.result": ["Fit"],
    "registry.locate": ["load"],
}
__getattr__ = on_first_use(__name__, _HOMES)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
