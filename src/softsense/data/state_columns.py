"""A table's columns of text states: as words for people and files, and as numbers for a model."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from softsense.data.coding import Coding, coding_of
from softsense.data.tags import fold

# The key in `DataFrame.attrs` under which a table of numbers says which of them stand for words.
STATES = "softsense.states"


def as_words(table: pd.DataFrame, states: Mapping[str, Coding] | None = None) -> pd.DataFrame:
    """With categories for the numbers of `states`, which by default are those that the table names."""
    states = table.attrs.get(STATES, {}) if states is None else states
    if not states:
        return table
    table = table.copy(deep=False)
    table.attrs = {}
    for tag, coding in states.items():
        # A column that has been given other values since is the user's own.
        if tag in table and table[tag].dropna().isin(coding.values()).all():
            words = table[tag].map({code: word for word, code in coding.items()})
            table[tag] = pd.Categorical(words, list(coding))
    return table


def as_numbers(table: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Coding]]:
    """With numbers for the words of each column of states, and what they stand for."""
    table, states = as_words(table), {}
    texts = [tag for tag, kind in table.dtypes.items() if kind.kind in "OU" and holds_states(table[tag])]
    table = table.copy(deep=False) if texts else table
    for tag in texts:
        places, found = pd.factorize(table[tag], sort=isinstance(table[tag].dtype, pd.CategoricalDtype))
        states[str(tag)] = coding = coding_of_cells(list(found))
        codes = {fold(word): code for word, code in coding.items()}
        table[tag] = np.array([*(codes.get(fold(str(cell)), np.nan) for cell in found), np.nan])[places]
    return table, states


def coding_of_cells(cells: list[object]) -> Coding:
    """Of spellings that differ only in case or spaces, the first speaks. A blank is no state."""
    words: dict[str, str] = {}
    for word in (str(cell).strip() for cell in cells):
        words.setdefault(fold(word), word)
    return coding_of(filter(None, words.values()))


def holds_states(column: pd.Series) -> bool:
    """Named categories, or mostly words. Numbers with some text among them are a faulty measurement."""
    counts = column.dropna().astype(object).value_counts()
    cells = pd.Series([cell if isinstance(cell, str) else "0" for cell in counts.index], dtype="str")
    if isinstance(column.dtype, pd.CategoricalDtype):
        return any(isinstance(cell, str) for cell in counts.index)
    written = (cells.str.strip() != "").to_numpy()
    words = written & pd.to_numeric(cells, errors="coerce").isna().to_numpy()
    return bool(counts[words].sum() > counts[written].sum() / 2)
