"""Which number a sensor takes a later word for. Files, tables, rows and servers all go by this."""

import hashlib
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

from softsense.data.coding import TRUTHS, Coding, meanings, word_for
from softsense.data.tags import fold
from softsense.errors import some


@dataclass(frozen=True)
class Vocabulary:
    """`states` are the fit's. `switches` are the tags that were numbers then, and only ever 0 or 1."""

    states: Mapping[str, Coding]
    switches: Collection[str] = ()
    run_tag: str | None = None
    grade_tag: str | None = None

    def words(self, tag: str) -> Mapping[str, int]:
        """Every word that the tag takes, folded."""
        return self._meanings.get(tag, TRUTHS)

    def number(self, tag: str, value: object) -> float:
        """NaN for a blank, and for a value that means nothing to the sensor."""
        if not (word := fold(word_for(value))):
            return math.nan
        if word in self.words(tag):
            return self.words(tag)[word]
        if tag not in self.states:
            try:
                return float(word)
            except ValueError:
                pass
        return _label(word) if tag in (self.run_tag, self.grade_tag) else math.nan

    def doubt(self, tag: str, values: Collection[object]) -> str | None:
        """For those of a tag's values that were written, and count as missing."""
        words = [word for word in map(word_for, values) if word and math.isnan(self.number(tag, word))]
        if not words:
            return None
        was = some(self.states[tag], 8) if tag in self.states else "numbers"
        return (
            f"{tag!r} reads {some(words)} here, and read {was} at the fit. Such values count as missing. "
            "Write them as at the fit, or fit again on data that has them."
        )

    @cached_property
    def _meanings(self) -> dict[str, dict[str, int]]:
        on_off = {tag: meanings({"Off": 0, "On": 1}) for tag in self.switches}
        return on_off | {tag: meanings(coding) for tag, coding in self.states.items()}


def _label(word: str) -> float:
    """A number for a new run's or grade's name, which no restart changes. A float holds it exactly."""
    digest = hashlib.blake2b(word.encode(errors="replace"), digest_size=6).digest()
    return float(2**48 + int.from_bytes(digest, "big"))
