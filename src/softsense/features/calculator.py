"""Calculated tags as tables of steps, and the compiled loop that works through them."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import field_validator

from softsense.arrays import Floats, Ints
from softsense.data.tags import numbers
from softsense.features import formula
from softsense.features.formula import Call, Node
from softsense.jit import jit
from softsense.settings import Strict

_NAMES = ["neg", "log", "log10", "exp", "sqrt", "abs", "+", "-", "*", "/", "^", "min", "max"]
_NAMES += [*formula.COMPARISONS, "if"]
NEG, LOG, LOG10, EXP, SQRT, ABS, ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MIN, MAX = range(13)
LESS, AT_MOST, MORE, AT_LEAST, EQUAL, UNEQUAL, IF, NUMBER, TAG = range(13, 22)
# No formula has more numbers and tags than this.
STACK = formula.MOST_PARTS
# A formula that has others written into it may be longer than any that a user may type.
_LONGEST_STORED = 100 * formula.LONGEST


class Calculation(Strict):
    """A calculated tag. Its `formula` reads measured tags only, and has every slope filled in."""

    name: str
    formula: str

    @field_validator("formula")
    @classmethod
    def _check(cls, text: str) -> str:
        if any(
            isinstance(part, Call) and part.name == "pct" and not part.arguments[2:]
            for part in formula.parts(_parsed(text))
        ):
            raise ValueError("a pct needs its slope here.")
        return text

    @property
    def tree(self) -> Node:
        """Of elementary steps only."""
        return formula.elementary(_parsed(self.formula))

    @property
    def sources(self) -> list[str]:
        return formula.tags_of(_parsed(self.formula))

    def __str__(self) -> str:
        return f"{formula.quoted(self.name)} = {self.formula}"


class Program(NamedTuple):
    """Steps in postfix order: an operation, and a tag's place. The `ends` part the calculations."""

    steps: Ints
    numbers: Floats
    ends: Ints


def compiled(trees: Sequence[Node], tags: Sequence[str]) -> Program:
    parts = [list(_postfix(tree)) for tree in trees]
    flat = [part for own in parts for part in own]
    steps = [
        (TAG, tags.index(part))
        if isinstance(part, str)
        else (_NAMES.index(part.name) if isinstance(part, Call) else NUMBER, 0)
        for part in flat
    ]
    constants = [part if isinstance(part, float) else 0.0 for part in flat]
    ends = np.cumsum([0, *map(len, parts)], dtype=np.int64)
    return Program(np.array(steps, np.int64).reshape(-1, 2), np.array(constants, np.float64), ends)


def values_of(tree: Node, table: pd.DataFrame) -> Floats:
    """For every row, from the tags as they stand, without guards."""
    tags = formula.tags_of(tree)
    rows = np.array(numbers(table[tags]), order="C") if tags else np.empty((len(table), 0))
    return _for_rows(compiled([formula.elementary(tree)], tags), rows)


@jit
def calculate(program: Program, which: int, tags: Floats, stack: Floats) -> float:
    """NaN if a tag is, or if a step that counts has no finite result."""
    top = -1
    for at in range(program.ends[which], program.ends[which + 1]):
        operation = program.steps[at, 0]
        if operation >= NUMBER:
            top += 1
            stack[top] = program.numbers[at] if operation == NUMBER else tags[program.steps[at, 1]]
            if not np.isfinite(stack[top]):
                return np.nan
        elif operation == IF:
            top -= 2
            if not np.isnan(stack[top]):
                stack[top] = stack[top + 1] if stack[top] != 0 else stack[top + 2]
        elif operation >= ADD:
            top -= 1
            stack[top] = _of_two(operation, stack[top], stack[top + 1])
        else:
            stack[top] = _of_one(operation, stack[top])
        if not np.isfinite(stack[top]):
            stack[top] = np.nan
    return float(stack[0])


@jit
def _of_one(operation: int, x: float) -> float:
    results = (-x, np.log(x), np.log10(x), np.exp(x), np.sqrt(x), abs(x))
    return float(results[operation])


@jit
def _of_two(operation: int, x: float, y: float) -> float:
    if np.isnan(x) or np.isnan(y):
        return np.nan
    if operation >= LESS:
        return 1.0 if (x < y, x <= y, x > y, x >= y, x == y, x != y)[operation - LESS] else 0.0
    power = np.power(x, y) if operation == POWER else 0.0
    return float((x + y, x - y, x * y, x / y, power, min(x, y), max(x, y))[operation - ADD])


@jit
def _for_rows(program: Program, rows: Floats) -> Floats:
    found, stack = np.empty(len(rows)), np.empty(STACK)
    for row in range(len(rows)):
        found[row] = calculate(program, 0, rows[row], stack)
    return found


def _postfix(node: Node) -> Iterator[Node]:
    for argument in node.arguments if isinstance(node, Call) else ():
        yield from _postfix(argument)
    yield node


@lru_cache(1024)
def _parsed(text: str) -> Node:
    return formula.parse(text, _LONGEST_STORED)
