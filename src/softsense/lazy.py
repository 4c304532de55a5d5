"""Names that a package offers without importing them yet: pandas and scikit-learn take seconds."""

from collections.abc import Callable
from importlib import import_module


def on_first_use(package: str, homes: dict[str, list[str]]) -> Callable[[str], object]:
    """A package's ``__getattr__``. `homes` lists the names by the module within it that has them."""

    def find(name: str) -> object:
        for module in (module for module, names in homes.items() if name in names):
            return getattr(import_module(f"{package}.{module}"), name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find
