"""Bounds on the tags' steady-state gains, and the quadratic programme that keeps a model within them."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import daqp
import numpy as np

from softsense.arrays import Floats, Ints, Mask
from softsense.data.history import History
from softsense.data.tags import find_tag
from softsense.errors import InputError
from softsense.features.calculator import Calculation, values_of
from softsense.features.definition import Feature, FeatureSet
from softsense.features.formula import COMPARISONS, Call, Node, parts, tags_of


class Bound(NamedTuple):
    tag: str
    low: float
    high: float

    @classmethod
    def parse(cls, text: str) -> Self:
        found = re.fullmatch(r"(.+?)\s*(?:=?\s*([<>])=?|=)\s*([^<>=]+)", text.strip())
        try:
            if found and found[2]:
                ends = (float(found[3]), math.inf) if found[2] == ">" else (-math.inf, float(found[3]))
            else:
                low, high = (found[3] if found else "").split("..")
                ends = float(low.strip() or "-inf"), float(high.strip() or "inf")
        except ValueError:
            ends = math.nan, math.nan
        if found is None or not ends[0] <= ends[1] or not any(map(math.isfinite, ends)):
            raise InputError(f"--gain {text!r} is no bound. Write 'T9>0' or 'reflux=-0.5..0', low end first.")
        return cls(found[1].strip('"`'), *ends)

    def __str__(self) -> str:
        if math.isfinite(self.low) and math.isfinite(self.high):
            return f"{self.tag}={self.low:g}..{self.high:g}"
        return f"{self.tag}>{self.low:g}" if math.isfinite(self.low) else f"{self.tag}<{self.high:g}"

    @property
    def sign_only(self) -> bool:
        return all(end == 0 or math.isinf(end) for end in (self.low, self.high))


class Rule(NamedTuple):
    """The sum of some tags' gains, each times its weight, lies between the ends. It serves the `bound`."""

    bound: Bound
    weights: dict[str, float]
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Bounds:
    """A bounded tag that calculated ones are made from takes rules on their gains as well."""

    rules: tuple[Rule, ...]

    @classmethod
    def of(cls, stated: Sequence[Bound], inputs: FeatureSet, history: History) -> Self:
        by_tag: dict[str, Bound] = {}
        known = dict.fromkeys([*inputs.read_tags, *inputs.measured_tags])
        for bound in stated:
            tag = find_tag(bound.tag, known, "the fit's inputs (--gain)")
            _, low, high = by_tag.get(tag, bound)
            by_tag[tag] = Bound(tag, max(low, bound.low), min(high, bound.high))
            if by_tag[tag].low > by_tag[tag].high:
                raise InputError(f"No gain of {tag!r} is within all its bounds. Drop one --gain.")
        return cls(tuple(rule for bound in by_tag.values() for rule in _rules(bound, inputs, history)))

    @property
    def stated(self) -> list[Bound]:
        return list(dict.fromkeys(rule.bound for rule in self.rules))

    @property
    def tags(self) -> list[str]:
        return list(dict.fromkeys(tag for rule in self.rules for tag in rule.weights))

    @property
    def required(self) -> list[str]:
        """A tag for each rule that a gain of zero would break."""
        return [next(iter(rule.weights)) for rule in self.rules if not rule.low <= 0 <= rule.high]

    def only(self, bound: Bound) -> "Bounds":
        return Bounds(tuple(rule for rule in self.rules if rule.bound == bound))

    def limits(self, features: Sequence[Feature], columns: Ints, factors: Floats) -> "Limits":
        """On the gains of these columns of the features, once they are scaled by the factors."""
        tags = [features[column].tag for column in columns]
        rows = np.array([[rule.weights.get(tag, 0.0) for tag in tags] for rule in self.rules]) * factors
        return Limits(rows, *np.array([(rule.low, rule.high) for rule in self.rules]).T)


class Limits(NamedTuple):
    """``low <= rows @ gains <= high``"""

    rows: Floats
    low: Floats
    high: Floats

    def among(self, columns: Ints | Mask) -> "Limits":
        return self._replace(rows=self.rows[:, columns])

    def broken_by(self, gains: Floats) -> Mask:
        sums, rounding = self.rows @ gains, 1e-10 * np.abs(self.rows) @ np.abs(gains)
        return np.asarray((sums < self.low - rounding) | (sums > self.high + rounding))

    def nearest(self, gains: Floats, curvature: Floats) -> Floats:
        """For each row of gains, those within the limits that add least to a squared error of this curvature.

        The gains can only move along one direction for each rule, so the programme is as small as that.
        """
        broken = [at for at, own in enumerate(gains) if self.broken_by(own).any()]
        if not broken or not (live := self.rows.any(axis=1)).any():
            return gains
        directions = np.linalg.solve(curvature, self.rows[live].T)
        sizes = np.sqrt(np.einsum("ij,ji->i", self.rows[live], directions))
        rows, directions = self.rows[live] / sizes[:, None], directions / sizes
        variances, axes = np.linalg.eigh(rows @ directions)
        kept = variances > 1e-12
        reach, strides = (
            axes[:, kept] * np.sqrt(variances[kept]),
            directions @ axes[:, kept] / np.sqrt(variances[kept]),
        )
        gains = gains.copy()
        for at in broken:
            below, above = (ends[live] / sizes - rows @ gains[at] for ends in (self.low, self.high))
            before = np.abs(gains[at])
            gains[at] += strides @ _shortest(reach, below, above)
            # A gain that was taken to zero is zero, and not the rounding of what it was.
            gains[at][np.abs(gains[at]) < 1e-9 * before] = 0
        return gains


def _shortest(reach: Floats, below: Floats, above: Floats) -> Floats:
    """The shortest x with ``below <= reach @ x <= above``; zeros if there is none."""
    scale, count = max(below.max(), -above.min()), reach.shape[1]
    ends = (np.clip(own / scale, -1e25, 1e25) for own in (above, below))
    found, _, status, _ = daqp.solve(
        np.eye(count), np.zeros(count), np.ascontiguousarray(reach), *ends, primal_tol=1e-12
    )
    return np.asarray(found * scale) if status > 0 else np.zeros(count)


def _rules(bound: Bound, inputs: FeatureSet, history: History) -> Iterator[Rule]:
    """A calculated tag that bends has a share of the gain of no fixed size, so its sign must be right."""
    weights = {bound.tag: 1.0} if bound.tag in inputs.read_tags else {}
    for made in (one for one in inputs.calculated if bound.tag in one.sources):
        if (slope := _fixed_slope(made.tree, bound.tag)) is not None:
            weights[made.name] = slope
            continue
        sign = _sign_of_slope(made, bound.tag, history)
        if not sign or (math.isfinite(bound.low) and math.isfinite(bound.high)):
            raise InputError(
                f"{bound.tag!r} also acts through {made}, whose slope varies, so --gain {str(bound)!r} "
                f"cannot hold on every row. Bound the gain of {made.name!r} in its place."
            )
        yield Rule(bound, {made.name: sign}, *((0, math.inf) if math.isfinite(bound.low) else (-math.inf, 0)))
    if weights:
        yield Rule(bound, weights, bound.low, bound.high)
    elif not bound.low <= 0 <= bound.high:
        raise InputError(
            f"{bound.tag!r} is no input itself, so --gain can only bound its sign. Add it to the inputs."
        )


def _fixed_slope(node: Node, tag: str) -> float | None:
    if not isinstance(node, Call) or tag not in tags_of(node):
        return float(node == tag)
    slopes = [slope for argument in node.arguments if (slope := _fixed_slope(argument, tag)) is not None]
    if len(slopes) < len(node.arguments):
        return None
    match node.name, node.arguments:
        case "neg", _:
            return -slopes[0]
        case "+" | "-", _:
            return slopes[0] + slopes[1] * (1 if node.name == "+" else -1)
        case "*", (float(factor), _) | (_, float(factor)):
            return factor * sum(slopes)
        case "/", (_, float(divisor)) if divisor:
            return slopes[0] / divisor
    return None


def _sign_of_slope(made: Calculation, tag: str, history: History) -> int:
    """0 unless it is the same in all but a trace of the rows, and nothing jumps."""
    if any(
        isinstance(part, Call) and part.name in COMPARISONS and tag in tags_of(part)
        for part in parts(made.tree)
    ):
        return 0
    table = history.excerpt(made.sources)
    nudged = table.assign(**{tag: table[tag] + 1e-3 * table[tag].std()})
    changes = values_of(made.tree, nudged) - values_of(made.tree, table)
    rising, falling = (changes > 0).sum(), (changes < 0).sum()
    return int(np.sign(rising - falling)) if min(rising, falling) <= 0.02 * max(rising, falling) else 0
