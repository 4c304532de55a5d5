"""A linear sensor as plain data, from which every export is written. All spans are in sample periods."""

import math
from dataclasses import dataclass

from softsense.features.formula import Node, tags_of

# A row that comes within so many periods of its time is on time.
JITTER = 1 / 3


@dataclass(frozen=True)
class Input:
    """A tag and its guard; None is no limit. A tag that only marks shutdowns or runs has no guard."""

    tag: str
    low: float | None = None
    high: float | None = None
    frozen_rows: int | None = None
    rest_low: float | None = None
    rest_high: float | None = None
    spike_low: float | None = None
    spike_high: float | None = None
    jump: float | None = None


@dataclass(frozen=True)
class Calculated:
    """A tag that is worked out from inputs. `formula` is for people, and `tree` has elementary steps."""

    tag: str
    formula: str
    tree: Node


@dataclass(frozen=True)
class Channel:
    """A tag through a first-order filter, which takes `settling` rows to trust after a restart.

    `input` counts the inputs, and then the calculated tags.
    """

    input: int
    time_constant: float
    settling: int


@dataclass(frozen=True)
class Term:
    """``gain * (the channel, lag rows ago - centre)``

    A row is degraded once the `doubt` of its bridged terms adds up to more than 1. Where the grades' slopes
    differ, each adds its one of the `departures` to the gain. The channel's value is first kept within the
    `limits`, if there are any.
    """

    channel: int
    lag: int
    centre: float
    gain: float
    doubt: float = 0.0
    departures: tuple[float, ...] = ()
    limits: tuple[float, float] | None = None


@dataclass(frozen=True)
class Part:
    """`level`, plus the grade's one of the `offsets`, plus the terms.

    With a `knee` that sum is a logarithm, which turns straight above the knee.
    """

    weight: float
    level: float
    knee: float | None
    terms: list[Term]
    offsets: tuple[float, ...] = ()


@dataclass(frozen=True)
class Grades:
    """The input that says which grade is made, the grades that the fit knew, and the `doubt` of a held one.

    Any other grade has no offset, and is outside until it has had `results_to_trust`.
    """

    input: int
    names: list[str]
    codes: list[float]
    doubt: float
    results_to_trust: int


@dataclass(frozen=True)
class Shutdown:
    input: int
    side: str
    limit: float


@dataclass(frozen=True)
class Feedback:
    """The bias update, and the `limit` of its plausibility check.

    A sample pairs with the rows of its `window`, if it is within the `horizon`. Estimates are degraded
    once the newest sample is older than `stale_after`.
    """

    gain: float
    fade: float | None
    limit: float
    delay: float
    horizon: float
    window: float
    stale_after: float | None

    @property
    def memory(self) -> int:
        """How many rows a result may refer to."""
        return math.ceil(self.horizon + self.window) + 2


@dataclass(frozen=True)
class LinearForm:
    """The estimate is the weighted sum of the `parts`, plus the bias, and never below the `floor`.

    `period` is in seconds if the sensor is `timed`, and otherwise the distance between row numbers.
    `states` has the number that stands for each word of a tag of text states. `words` has every word that
    a tag takes, folded: those, and other ways to write on and off.

    A `plain` form is one part, about centres of 0. It is written without guards and without the check of
    lab results, and a missing value starts a new run.
    """

    target: str
    timed: bool
    period: float
    inputs: list[Input]
    calculated: list[Calculated]
    channels: list[Channel]
    parts: list[Part]
    warmup: int
    max_hold: int
    max_gap: float
    longest_spike: int
    shutdown: list[Shutdown]
    run_input: int | None
    grades: Grades | None
    feedback: Feedback | None
    states: dict[str, dict[str, int]]
    words: dict[str, dict[str, int]]
    units: dict[str, str]
    floor: float | None = None
    plain: bool = False

    @property
    def terms(self) -> list[Term]:
        return [term for part in self.parts for term in part.terms]

    @property
    def tags(self) -> list[str]:
        """Those of the inputs, and then the calculated ones."""
        return [source.tag for source in self.inputs] + [made.tag for made in self.calculated]

    @property
    def read_inputs(self) -> list[int]:
        """The places of those that do more than mark shutdowns or runs."""
        read = {channel.input for channel in self.channels if channel.input < len(self.inputs)}
        read.update(*map(self.sources_of, self.calculated), [self.grades.input] if self.grades else [])
        return sorted(read)

    @property
    def labels(self) -> list[str]:
        """The tags that name runs and grades, for which a word that the fit never saw is no mistake."""
        places = self.run_input, self.grades.input if self.grades else None
        return [self.tags[at] for at in places if at is not None]

    @property
    def slopes_differ(self) -> bool:
        return any(term.departures for term in self.terms)

    def tag_of(self, channel: int) -> str:
        return self.tags[self.channels[channel].input]

    def sources_of(self, made: Calculated) -> list[int]:
        return [self.tags.index(tag) for tag in tags_of(made.tree)]
