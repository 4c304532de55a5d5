"""The tag of each row, in files that name it in one or more columns."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from softsense.arrays import Rows
from softsense.data.reading.sheet import Cells, Sheet, as_text
from softsense.data.reading.words import printable
from softsense.data.tags import fold
from softsense.data.write import from_text


@dataclass(frozen=True, eq=False)
class Labels:
    """Row n bears ``names[which[n]]``."""

    names: list[str]
    which: Rows

    def commonest_first(self) -> list[str]:
        return [self.names[number] for number in np.argsort(-np.bincount(self.which), kind="stable")]


@dataclass(frozen=True)
class Key:
    """A column that tells quantities apart. The first key gives the name, and later ones add to it.

    They stand before it or `after` it, and unless `always`, only in names that would otherwise be shared.
    """

    column: int
    after: bool = False
    always: bool = False


def read_labels(cells: Cells, exact: bool = False) -> Labels:
    """Unless `exact`, spellings that differ only by case, spaces, width or a full stop are one label."""
    distinct = as_text(cells).fill_null("").dictionary_encode()
    texts = [from_text(printable(text)) for text in distinct.dictionary.to_pylist()]
    numbers: dict[str, int] = {}
    merged = np.array(
        [numbers.setdefault(text if exact else _bare(text), len(numbers)) for text in texts], np.intp
    )
    firsts = np.unique(merged, return_index=True)[1]
    return Labels([texts[first] for first in firsts], merged[distinct.indices.to_numpy()])


def row_labels(sheet: Sheet, keys: Sequence[Key], expected: Collection[str]) -> Labels:
    """A name that is `expected` in full keeps its sample point, even in a file with no other point."""
    labels = read_labels(sheet.columns[keys[0].column])
    for key in keys[1:]:
        labels = _told_apart(labels, read_labels(sheet.columns[key.column]), key, expected)
    return labels


def _bare(text: str) -> str:
    return fold(unicodedata.normalize("NFKC", text)).removesuffix(".")


def _told_apart(tests: Labels, points: Labels, key: Key, expected: Collection[str]) -> Labels:
    pairs, which = np.unique(tests.which * len(points.names) + points.which, return_inverse=True)
    named = [
        (tests.names[pair // len(points.names)], points.names[pair % len(points.names)]) for pair in pairs
    ]
    places, names = Counter(test for test, _ in named), []
    for test, point in named:
        full = (f"{test} {point}" if key.after else f"{point} {test}").strip()
        wanted = any(f" {fold(full)} " in f" {fold(name)} " for name in expected)
        names.append(full if test and (key.always or places[test] > 1 or wanted) else test)
    return Labels(names, which)
