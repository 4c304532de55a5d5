"""A linear sensor as plain data, from which every export is written. All spans are in sample periods."""

from dataclasses import dataclass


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
class Channel:
    """An input through a first-order filter, which takes `settling` rows to trust after a restart."""

    input: int
    time_constant: float
    settling: int


@dataclass(frozen=True)
class Term:
    """``gain * (the channel, lag rows ago - centre)``

    A row is degraded once the `doubt` of its bridged terms adds up to more than 1.
    """

    channel: int
    lag: int
    centre: float
    gain: float
    doubt: float = 0.0


@dataclass(frozen=True)
class Part:
    """`level` plus the terms. With a `knee` that sum is a logarithm, which turns straight above the knee."""

    weight: float
    level: float
    knee: float | None
    terms: list[Term]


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


@dataclass(frozen=True)
class LinearForm:
    """The estimate is the weighted sum of the `parts`, plus the bias.

    `period` is in seconds if the sensor is `timed`, and otherwise the distance between row numbers.
    `states` has the number that stands for each word of a tag of text states. `words` has every word that
    a tag takes, folded: those, and other ways to write on and off.
    """

    target: str
    timed: bool
    period: float
    inputs: list[Input]
    channels: list[Channel]
    parts: list[Part]
    warmup: int
    max_hold: int
    max_gap: float
    longest_spike: int
    shutdown: list[Shutdown]
    run_input: int | None
    feedback: Feedback | None
    states: dict[str, dict[str, int]]
    words: dict[str, dict[str, int]]

    @property
    def terms(self) -> list[Term]:
        return [term for part in self.parts for term in part.terms]

    def tag_of(self, channel: int) -> str:
        return self.inputs[self.channels[channel].input].tag
