"""Finding a fit's tag in later data, where its unit or its name may have changed."""

import re
import shlex
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from softsense.data.tags import find_tag, fold, has_tag
from softsense.data.units import Conversion, conversion, unit_of, without_unit
from softsense.errors import InputError, some, suggest

MOST_PAIRS_SHOWN = 6


class Counterpart(NamedTuple):
    """A fit's `tag`, which later data has as `name`. Its unit `was` one, and is `now` that or another."""

    tag: str
    name: str
    was: str
    now: str

    @property
    def change(self) -> Conversion | None:
        """From the later unit to the fit's. None if there is no need, or no way."""
        found = conversion(self.now, self.was) if self.was and self.now else None
        return None if found is None or found == Conversion(1.0) else found

    @property
    def unknown(self) -> bool:
        return bool(self.was and self.now) and conversion(self.now, self.was) is None

    @property
    def remark(self) -> str:
        start = f"{self.name!r} is in {self.now} here, and was in {self.was} at the fit."
        if self.unknown:
            return f"{start} No conversion is known, so it is taken as it is. Export it in {self.was}."
        return f"{start} It was converted to {self.was}."


def counterpart(
    tag: str, earlier: Mapping[str, str], tags: Collection[str], units: Mapping[str, str]
) -> Counterpart | None:
    """The tag of that name, or else the one whose heading differs only by a unit that can be converted."""
    was = unit_of(tag, earlier)
    if has_tag(tag, tags):
        name = find_tag(tag, tags)
        return Counterpart(tag, name, was, unit_of(name, units))
    stem = fold(without_unit(tag, was))
    others = (Counterpart(tag, name, was, unit_of(name, units)) for name in map(str, tags) if was)
    found = [
        other
        for other in others
        if other.now and not other.unknown and fold(without_unit(other.name, other.now)) == stem
    ]
    return found[0] if len(found) == 1 else None


def absent(missing: Sequence[str], spare: Collection[str], where: str) -> InputError:
    """For the tags that a sensor needs and cannot find. The `spare` ones are there, and not needed."""
    free, pairs = {fold(tag): tag for tag in spare}, []
    for tag in missing:
        own = fold(tag)
        # A historian's prefix or suffix may be longer than the name itself.
        around = [name for name in free if _within(own, name) or _within(name, own)]
        for name in get_close_matches(own, around or list(free), 1, 0 if around else 0.6):
            pairs.append(f"--rename {shlex.quote(f'{free.pop(name)}={tag}')}")
    more = f", nor {some(missing[1:])}" if missing[1:] else ""
    start = f"There is no tag {missing[0]!r} in {where}{more}."
    start += f" {suggest(missing[0], spare)}" if spare else ""
    if pairs:
        return InputError(f"{start} If only the name has changed, give {' '.join(pairs[:MOST_PAIRS_SHOWN])}.")
    flag = shlex.quote(f"OLD={missing[0]}")
    return InputError(f"{start} Add it or, if it has another name here, give --rename {flag}.")


def _within(part: str, name: str) -> bool:
    return bool(re.search(rf"(?<![^\W_]){re.escape(part)}(?![^\W_])", name))
