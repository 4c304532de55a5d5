"""What a `SoftSensor` asks of the model inside it."""

from typing import NamedTuple, Protocol

from softsense.arrays import Floats, Ints
from softsense.features.stream import FeatureRows
from softsense.models.sensor.store import Arrays, Content

# From best to worst.
STATUSES = ("ok", "degraded", "outside", "warmup", "bad")

# A saved model names its kind, and only these classes are ever loaded for it.
KINDS = {
    "blend": "softsense.models.sensor.blend.model:Blend",
    "hybrid": "softsense.models.hybrid.model:HybridModel",
}


class Answers(NamedTuple):
    """By row: `values` has estimate, low, high and then the model's diagnostics. NaN is unknown.

    `reasons` are places in `REASONS`, and `named` is the feature whose tag each names, or -1.
    """

    values: Floats
    reasons: Ints
    named: Ints


class Runner(Protocol):
    """A model at work on one stream of rows. The outcome must not depend on how the rows are chunked."""

    def prepare(self, rows: FeatureRows) -> FeatureRows:
        """The rows, with whatever work on them no lab result can change. Slices of them can be answered."""

    def answer(self, rows: FeatureRows) -> Answers: ...

    def learn(self, sampled: int, value: float) -> None:
        """Take in a lab result. It is late: the runner has answered every row up to its sample time."""

    def snapshot(self) -> Arrays: ...


class Model(Protocol):
    """What was fitted. It never changes; whatever does is in its runners.

    Its class also has ``restored(content, arrays)``, the inverse of `stored`, and is listed in `KINDS`.
    """

    @property
    def diagnostics(self) -> tuple[str, ...]:
        """The names of the columns after estimate, low and high. One named `suspect` holds a tag's place."""

    def start(self, snapshot: Arrays | None = None) -> Runner: ...

    def stored(self) -> tuple[Content, Arrays]:
        """The content has a "kind"."""
