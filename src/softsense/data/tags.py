"""Finding a tag by the name that a person typed, and getting at its values."""

import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from softsense.arrays import Floats
from softsense.errors import InputError, some, suggest


def fold(name: str) -> str:
    """A name without the differences that nobody means: case, stray spaces, and how an accent is stored."""
    return unicodedata.normalize("NFC", " ".join(name.split()).casefold())


def find_tag(name: str, known: Iterable[str], where: str = "the data") -> str:
    known = list(known)
    if name in known:
        return name
    matches = [tag for tag in known if fold(str(tag)) == fold(name)]
    if len(matches) > 1:
        raise InputError(f"{name!r} could be any of {some(matches)} in {where}. Spell it exactly.")
    if not matches:
        raise InputError(f"There is no tag {name!r} in {where}. {suggest(name, map(str, known))}")
    return matches[0]


def has_tag(name: str, known: Iterable[str]) -> bool:
    return any(fold(str(tag)) == fold(name) for tag in known)


def numbers(tags: pd.Series | pd.DataFrame) -> Floats:
    try:
        return tags.to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        if isinstance(tags, pd.DataFrame):
            return np.column_stack([numbers(tag) for _, tag in tags.items()])
        raise InputError(f"Tag {tags.name!r} holds text. Make it numbers, blank where missing.") from error
