"""Numbers that stand for no value: striking those that were named, and pointing out likely others."""

import re
import shlex
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from softsense.arrays import Floats, Mask
from softsense.data.reading.report import Ledger
from softsense.data.reading.signals import Block
from softsense.data.tags import find_tag, has_tag
from softsense.errors import suggest

_ABSURD = 1e20
_CUSTOMARY = re.compile(r"-?9{3,}(\.9+)?|-99(\.9+)?|-[1-9]0{2,}|-?3276[78]|65535|-?214748364[78]")


class Placeholder(NamedTuple):
    """A number, or all beyond it, that means no value in one tag or in every one."""

    tag: str | None
    text: str
    number: float

    def among(self, tag: str, values: Floats) -> Mask:
        if self.tag not in (None, tag):
            return np.zeros(len(values), np.bool_)
        if self.text[0] in "<>":
            return values < self.number if self.text[0] == "<" else values > self.number
        # Historians store single precision, so 2.4e30 or -999.9 comes back a little off.
        with np.errstate(over="ignore"):
            single = float(np.float32(self.number))
        return np.asarray((values == self.number) | (values == single))


def strike_named(blocks: list[Block], whole: Ledger) -> None:
    for named in named_placeholders(dict.fromkeys(tag for block in blocks for tag in block.signals), whole):
        code = whole.reasons.code(f"--missing {named.text}")
        for block in blocks:
            for tag, signal in block.signals.items():
                if tag not in whole.states:
                    signal.strike(named.among(tag, signal.values), code)


def named_placeholders(tags: Collection[str], whole: Ledger) -> Iterator[Placeholder]:
    """A rule for a tag that these files lack is no error: it may be meant for the lab's file."""
    for rule in whole.options.missing:
        name, _, value = (part.strip() for part in rule.rpartition("="))
        if name and not has_tag(name, tags):
            if rule not in whole.earlier.missing:
                whole.warn(f"--missing {rule!r} names no tag of this data. {suggest(name, tags)}")
            continue
        only = find_tag(name, tags, "the data (--missing)") if name else None
        try:
            number = float(value.lstrip("<>").replace(",", "."))
        except ValueError:
            if re.search(r"[^\W\d]", value):
                continue  # Text is missing already.
            raise whole.refusal(f"--missing {rule!r} names no number. Write -9999 or TAG=-9999.") from None
        yield Placeholder(only, value, number)


def point_out_others(blocks: list[Block], whole: Ledger) -> None:
    suspects: dict[str, dict[str, None]] = {}
    for block in blocks:
        for tag, signal in block.signals.items():
            for value in () if tag in whole.states else _suspects(signal.values):
                suspects.setdefault(value, {})[tag] = None
    for value, tags in suspects.items():
        rule = f"{next(iter(tags))}={value}" if len(tags) == 1 else value
        whole.warn(
            f"the value {value} lies far outside the rest of {', '.join(map(repr, tags))}. "
            f"If it means no value, give --missing {shlex.quote(rule)}"
        )


def _suspects(values: Floats) -> list[str]:
    suspects = []
    for extreme, sign in ((np.fmin.reduce(values), "<"), (np.fmax.reduce(values), ">")):
        shown = repr(float(extreme)).removesuffix(".0")
        if abs(extreme) >= _ABSURD:
            absurd = values[values * np.sign(extreme) >= _ABSURD]
            suspects.append(shown if (absurd == extreme).all() else f"{sign}{np.sign(extreme) * _ABSURD:g}")
        elif (
            extreme != 0 and np.count_nonzero(values == extreme) > 1 and _stands_apart(values, extreme, shown)
        ):
            suspects.append(shown)
    return list(dict.fromkeys(suspects))


def _stands_apart(values: Floats, extreme: float, shown: str) -> bool:
    some = values[:: max(1, len(values) // 20_000)]
    rest = some[(some != extreme) & (np.abs(some) < _ABSURD)]
    if not len(rest):
        return False
    # Quantiles, since a second placeholder may lie at the other end.
    low, high = np.quantile(rest, [0.02, 0.98], method="nearest")
    gap = np.abs(rest - extreme).min()
    if _CUSTOMARY.fullmatch(shown):
        return bool(gap > (high - low) / 2 or extreme < 0 <= rest.min())
    return bool(high > low and gap > 20 * (high - low) and gap > 5 * max(abs(low), abs(high)))
