"""The tag of each row, in files that name it in a column."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from softsense.arrays import Rows
from softsense.data.reading.layout import Layout
from softsense.data.reading.sheet import Cells, Sheet, as_text
from softsense.data.reading.words import printable
from softsense.data.tags import fold
from softsense.data.write import from_text


@dataclass(frozen=True, eq=False)
class Labels:
    """Row n bears ``names[which[n]]``."""

    names: list[str]
    which: Rows


def read_labels(cells: Cells) -> Labels:
    """Spellings that differ only by case or spaces are one label."""
    distinct = as_text(cells).fill_null("").dictionary_encode()
    texts = [from_text(printable(text)) for text in distinct.dictionary.to_pylist()]
    numbers: dict[str, int] = {}
    merged = np.array([numbers.setdefault(fold(text), len(numbers)) for text in texts], np.intp)
    firsts = np.unique(merged, return_index=True)[1]
    return Labels([texts[first] for first in firsts], merged[distinct.indices.to_numpy()])


def row_labels(sheet: Sheet, layout: Layout) -> Labels | None:
    """A test that occurs at several sample points is named by both, and so is one in several analyses."""
    tests, points = (None if n is None else read_labels(sheet.columns[n]) for n in (layout.tag, layout.point))
    if tests is not None and layout.method is not None:
        tests = _told_apart(tests, read_labels(sheet.columns[layout.method]))
    if tests is None or points is None:
        return tests or (points if points and sum(map(bool, points.names)) > 1 else None)
    return _told_apart(tests, points)


def _told_apart(tests: Labels, points: Labels) -> Labels:
    pairs, which = np.unique(tests.which * len(points.names) + points.which, return_inverse=True)
    named = [
        (tests.names[pair // len(points.names)], points.names[pair % len(points.names)]) for pair in pairs
    ]
    places = Counter(test for test, _ in named)
    return Labels(
        [f"{point} {test}".strip() if test and places[test] > 1 else test for test, point in named], which
    )
