"""A product's specification, and the chance of being off it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from softsense.arrays import Floats, Mask
from softsense.data.tags import has_tag
from softsense.errors import InputError, some, suggest

# In widths of the results' range. A plant may keep well inside its limits, but never stays far outside them.
FURTHEST_INSIDE, FURTHEST_OUTSIDE = 20, 2
# SciPy's would add its import to every `predict`.
_erfc = np.frompyfunc(math.erfc, 1, 1)


@dataclass(frozen=True)
class Spec:
    """A result on a limit is within it. An end that was left out is infinite."""

    low: float
    high: float

    def __str__(self) -> str:
        return "..".join(repr(end).removesuffix(".0") if math.isfinite(end) else "" for end in self._ends)

    @property
    def limits(self) -> list[float]:
        return [end for end in self._ends if math.isfinite(end)]

    @property
    def _ends(self) -> tuple[float, float]:
        return self.low, self.high

    def limits_near(self, values: Floats) -> list[float]:
        """Those that a plot of these values has room for."""
        least, most = np.nanmin(values, initial=math.inf), np.nanmax(values, initial=-math.inf)
        return [end for end in self.limits if max(least - end, end - most) <= 2 * (most - least)]

    def is_off(self, values: Floats) -> Mask:
        return (values < self.low) | (values > self.high)

    def chance(self, answers: Floats) -> Floats:
        """That a lab result would be off, for rows of estimate, low and high. Errors are taken as normal."""
        estimate, low, high = answers.T
        # An interval that was cut at zero is as wide below as above, but nothing lies under zero.
        cut = low == 0
        below = _tail(estimate - self.low, np.where(cut, high - estimate, estimate - low))
        below[cut & (self.low <= 0)] = 0
        return below + _tail(self.high - estimate, high - estimate)

    def check_near(self, target: str, least: float, most: float) -> None:
        """Limits in another unit would give a chance of 0 or 1 on every row."""
        gap = min(max(least - end, end - most) for end in self.limits)
        furthest = FURTHEST_OUTSIDE if most < self.low or least > self.high else FURTHEST_INSIDE
        if gap > furthest * (most - least) > 0:
            raise InputError(
                f"No result of {target!r} comes near --spec {self}: they run from {least:.4g} to {most:.4g}. "
                "Give the limits in the results' unit, or leave them out."
            )


@lru_cache(64)
def parse_spec(text: str) -> tuple[str, Spec]:
    """The target that it names, or else an empty name, and the limits."""
    target, _, limits = text.rpartition("=")
    try:
        low, high = limits.split("..")
        spec = Spec(float(low.strip() or "-inf"), float(high.strip() or "inf"))
    except ValueError:
        spec = Spec(math.nan, math.nan)
    # 0...5 could end at 5 or at 0.5.
    if not (spec.low < spec.high and spec.limits) or "..." in limits:
        raise InputError(
            f"--spec {text!r} gives no limits. Write 94.5..96, low end first, or 94.5.. or ..96 for one."
        )
    return target.strip(), spec


def spec_texts(given: object) -> object:
    """Python and YAML may also give a pair of numbers, with None for an open end, or limits by target."""

    def text(limits: object) -> str:
        if isinstance(limits, list | tuple):
            return "..".join("" if end is None else str(end) for end in limits)
        return str(limits)

    if isinstance(given, dict):
        return [f"{target}={text(limits)}" for target, limits in given.items()]
    if given is None:
        return ()
    several = isinstance(given, list | tuple) and all(isinstance(one, str) for one in given)
    return given if several else [text(given)]


def check_named(texts: Iterable[str], targets: Sequence[str]) -> None:
    for name, _ in map(parse_spec, texts):
        if name and not has_tag(name, targets):
            raise InputError(f"--spec names {name!r}, which is no target here. {suggest(name, targets)}")


def spec_of(texts: Sequence[str], target: str) -> Spec | None:
    """Limits that name the target come before those that name none."""
    check_named(texts, [target])
    own = [text for text in texts if parse_spec(text)[0]] or texts
    if len(own) > 1:
        raise InputError(f"{target!r} has more than one --spec: {some(own)}. Give one, as LOW..HIGH.")
    return parse_spec(own[0])[1] if own else None


def _tail(room: Floats, half: Floats) -> Floats:
    """The chance of an error above `room`, where 95% of errors are within `half` of zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = np.where((room == 0) & (half == 0), math.inf, 1.96 * room / half)
        return np.asarray(_erfc(scores / math.sqrt(2)), np.float64) / 2
