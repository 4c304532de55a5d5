"""What a hybrid asks of a physical model, and how a saved one finds its physics again."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from importlib.metadata import entry_points
from pkgutil import resolve_name
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from softsense.arrays import Floats
from softsense.errors import InputError, some

Tags = Mapping[str, Floats]

ENTRY_POINTS = "softsense.physics"
_BUILT_IN = {
    "trend": "softsense.models.hybrid.trend:Trend",
    "tube-coking": "softsense.models.furnace.coking:TubeCoking",
}


@dataclass(frozen=True)
class Physics(ABC):
    """A model with one slow state that no instrument shows: coke, fouling, a catalyst's activity.

    A subclass is a frozen dataclass whose fields are its parameters, as plain data. Its methods use NumPy
    arithmetic, since many states and rows come at once, and give NaN wherever the model does not hold.

    Attributes:
        name: What a saved model calls it.
        tags: The tags that it reads.
        fitted: The fields to fit. Their given values are the first guess.

    Example:
        >>> from dataclasses import dataclass
        >>> from softsense.models.hybrid import Physics
        >>> @dataclass(frozen=True)
        ... class Fouling(Physics):
        ...     name, tags, fitted, start_range = "fouling", ("flow",), ("rate",), (0.0, 1.0)
        ...     rate: float
        ...     def advance(self, state, tags): return state + self.rate
        ...     def output(self, state, tags): return (1 + state) * tags["flow"]
        >>> Fouling(rate=0.5).output(Fouling(rate=0.5).advance(0.0, {}), {"flow": 10.0})
        15.0
    """

    name: ClassVar[str]
    tags: ClassVar[tuple[str, ...]]
    fitted: ClassVar[tuple[str, ...]] = ()

    @property
    @abstractmethod
    def start_range(self) -> tuple[float, float]:
        """The least and the greatest state that a run can start in."""

    @abstractmethod
    def advance(self, state: Floats, tags: Tags) -> Floats:
        """The state one row later, from a row's `state` and its `tags`, by name."""

    @abstractmethod
    def output(self, state: Floats, tags: Tags) -> Floats:
        """The target, from a row's `state` and its `tags`, by name."""

    @property
    def usual_start(self) -> tuple[float, float] | None:
        """The mean start and its uncertainty, for a model in which a fitted field can mimic the start."""
        return None

    def states(self, starts: Floats, tags: Tags, rows: int) -> Floats:
        """(rows, starts): the state in each row, from `tags` of shape (rows, 1). Override it for speed."""
        states = np.tile(starts, (rows, 1))
        for row in range(1, rows):
            states[row] = next_state(self, states[row - 1], {tag: tags[tag][row - 1] for tag in tags})
        return states

    def parameters(self) -> dict[str, Any]:
        """The fields as plain data, which is what a saved model holds."""
        return asdict(self)

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Any]) -> Self:
        """The physics again from its `parameters`. Override it if a field is itself a dataclass."""
        return cls(**parameters)


def next_state(physics: Physics, state: Floats, tags: Tags) -> Floats:
    """A row in which the model does not hold leaves the state as it was."""
    with np.errstate(all="ignore"):
        advanced = physics.advance(state, tags)
    return np.where(np.isfinite(advanced), advanced, state)


def simulate(physics: Physics, starts: Floats, tags: Tags, rows: int) -> Floats:
    """(rows, starts): the output over one run, for each of some starting states."""
    columns = {tag: tags[tag][:rows, None] for tag in physics.tags}
    with np.errstate(all="ignore"):
        return physics.output(physics.states(starts, columns, rows), columns)


_registered: dict[str, type[Physics]] = {}
Kind = TypeVar("Kind", bound=type[Physics])


def register_physics(kind: Kind) -> Kind:
    """Let saved models use this class, by its `name`, in the running process. Works as a decorator.

    Args:
        kind: A subclass of `Physics`. A built-in name is refused; any other replaces an earlier class's.

    Returns:
        The same class.

    Example:
        >>> from softsense.models.hybrid import Physics, register_physics
        >>> class Wear(Physics):
        ...     name, tags, start_range = "wear", ("load",), (0.0, 1.0)
        ...     def advance(self, state, tags): return state + tags["load"]
        ...     def output(self, state, tags): return state
        >>> register_physics(Wear) is Wear
        True
    """
    if kind.name in _BUILT_IN:
        raise InputError(f"softsense has a physics named {kind.name!r} already. Choose another name.")
    _registered[kind.name] = kind
    return kind


def find_physics(name: str) -> type[Physics]:
    """The name is only ever a key, so a model folder cannot choose what is imported."""
    if name in _registered:
        return _registered[name]
    installed = entry_points(group=ENTRY_POINTS)
    if name not in _BUILT_IN and name not in installed.names:
        raise InputError(
            f"No physics is named {name!r}; there are {some([*_BUILT_IN, *_registered, *installed.names])}. "
            "Call register_physics on its class first, or install a package that lists the class "
            f"under the entry point {ENTRY_POINTS!r}."
        )
    kind = resolve_name(_BUILT_IN[name]) if name in _BUILT_IN else installed[name].load()
    if not (isinstance(kind, type) and issubclass(kind, Physics)):
        raise InputError(f"The entry point {name!r} is not a subclass of Physics. Point it at the class.")
    return kind
