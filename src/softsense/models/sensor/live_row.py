"""A row and its time as a caller of `step` gives them, and as the feature stream takes them."""

import math
import warnings
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from softsense.arrays import Floats
from softsense.data.counterparts import counterpart
from softsense.data.spans import length
from softsense.data.vocabulary import Vocabulary
from softsense.errors import InputError, suggest
from softsense.features.definition import FeatureSet

Row = Mapping[str, Any] | pd.Series
Time = datetime | str | int


def in_own_headings(
    row: Row, features: FeatureSet, target: str, units: Mapping[str, str], vocabulary: Vocabulary
) -> dict[str, Any]:
    """For a row that spells a tag otherwise, or names another unit."""
    own, names = {}, list(row.keys())
    for tag in [*features.all_tags, target]:
        if found := counterpart(tag, units, names, {}):
            own[tag] = row[found.name]
            if found.change:
                own[tag] = found.change(np.array(vocabulary.number(tag, own[tag])))
                warnings.warn(found.remark, stacklevel=3)
    if missing := [tag for tag in features.needed_tags if tag not in own]:
        raise InputError(f"There is no tag {missing[0]!r} in the row. {suggest(missing[0], map(str, names))}")
    return own


def as_numbers(cells: list[Any], tags: Sequence[str], vocabulary: Vocabulary) -> Floats:
    """As a table of one row."""
    if not vocabulary.states:
        try:
            return np.array([cells], np.float64)
        except (TypeError, ValueError):
            pass
    numbers = [vocabulary.number(tag, cell) for tag, cell in zip(tags, cells, strict=True)]
    for tag, cell, number in zip(tags, cells, numbers, strict=True):
        if math.isnan(number) and (doubt := vocabulary.doubt(tag, [cell])):
            warnings.warn(doubt, stacklevel=3)
    return np.array([numbers], np.float64)


def next_tick(time: Time | None, last: int | None, features: FeatureSet) -> int:
    if time is None:
        return 0 if last is None else last + length(features.step)
    tick = as_tick(time, features)
    if last is not None and tick <= last:
        raise InputError(f"The row at {time} is not later than the last. Send rows in order, or reset().")
    return tick


def as_tick(time: Time, features: FeatureSet) -> int:
    if isinstance(time, int | np.integer) == features.timed:
        kind = "a time stamp" if features.timed else "a row number"
        raise InputError(f"This sensor needs {kind} as a time, not {time!r}.")
    return int(time) if isinstance(time, int | np.integer) else pd.Timestamp(time).value
