"""The formula of a calculated tag, parsed into a tree of data. No text is ever run as code."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from softsense.errors import InputError, suggest

LONGEST, DEEPEST, MOST_PARTS = 1000, 20, 200
# The fewest and the most arguments.
FUNCTIONS = dict.fromkeys(("log", "log10", "exp", "sqrt", "abs"), (1, 1))
FUNCTIONS |= {"min": (2, DEEPEST), "max": (2, DEEPEST), "if": (3, 3), "pct": (2, 4)}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_BINDING = dict.fromkeys(COMPARISONS, 1) | {"+": 2, "-": 2, "*": 3, "/": 3, "neg": 4, "^": 5}
_SPELLINGS = {"**": "^", "=": "==", "<>": "!=", "ln": "log", "where": "if", "\u2212": "-", "\u00d7": "*"}
_BARE = r"[^\W\d][\w.]*"
_QUOTED = r"""\"(?:[^"]|"")+"|'(?:[^']|'')+'|`(?:[^`]|``)+`"""
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?![\w.])"
_TOKEN = re.compile(rf"\s*({_NUMBER}|{_BARE}|{_QUOTED}|\*\*|[<>=!]=|<>|[-+*/^(),<>=\u2212\u00d7])")


@dataclass(frozen=True)
class Call:
    """An operator or a function, with its arguments. `neg` is the minus before a number."""

    name: str
    arguments: tuple["Node", ...]


Node: TypeAlias = float | str | Call
"""A number, a tag's name, or a call."""


def parse_definition(text: str) -> tuple[str, Node]:
    """The name and formula of ``NAME = FORMULA``."""
    found = re.fullmatch(rf"\s*({_QUOTED}|[^=<>!\"'`]+?)\s*=(?!=)(.*)", text[: 2 * LONGEST], re.DOTALL)
    if found is None or not _unquoted(found[1]).strip() or not found[1].isprintable():
        raise InputError(f"--calc {text[:60]!r} needs a name. Write it like 'ratio = reflux / feed'.")
    return _unquoted(found[1]), parse(found[2] + text[2 * LONGEST :])


def parse(text: str, longest: int = LONGEST) -> Node:
    if len(text) > longest:
        raise _too_large(text, f"{longest:,} characters")
    return checked(_Parser(text).whole())


def checked(node: Node) -> Node:
    """Counting stops at the limit, since formulas that use each other can be vast."""
    for count, (_, depth) in enumerate(_walk(node)):
        if count >= MOST_PARTS or depth > 2 * DEEPEST:
            raise _too_large("", f"{MOST_PARTS} parts, or {2 * DEEPEST} steps one upon another")
    return node


def parts(node: Node) -> Iterator[Node]:
    return (part for part, _ in _walk(node))


def tags_of(node: Node) -> list[str]:
    return list(dict.fromkeys(part for part in parts(node) if isinstance(part, str)))


def rewritten(node: Node, change: Callable[[Node], Node]) -> Node:
    """With each part changed, the innermost first."""
    if isinstance(node, Call):
        node = Call(node.name, tuple(rewritten(argument, change) for argument in node.arguments))
    return change(node)


def elementary(node: Node) -> Node:
    """With `pct` as arithmetic, and `min` and `max` of two at a time."""

    def change(part: Node) -> Node:
        if isinstance(part, Call) and part.name == "pct":
            temperature, pressure, slope, *reference = part.arguments
            above = Call("-", (pressure, *reference)) if reference else pressure
            return Call("-", (temperature, Call("*", (slope, above))))
        if isinstance(part, Call) and part.name in ("min", "max") and len(part.arguments) > 2:
            return Call(part.name, (change(Call(part.name, part.arguments[:-1])), part.arguments[-1]))
        return part

    return rewritten(node, change)


def as_text(node: Node, around: int = 0) -> str:
    """What parses to this again. `around` is how tightly the surrounding operator binds."""
    if isinstance(node, str):
        return quoted(node)
    if not isinstance(node, Call):
        text = repr(float(node)).removesuffix(".0")
        return f"({text})" if text.startswith("-") and around > _BINDING["neg"] else text
    if (own := _BINDING.get(node.name)) is None:
        return f"{node.name}({', '.join(map(as_text, node.arguments))})"
    if node.name == "neg":
        text = f"-{as_text(node.arguments[0], own + 1)}"
    else:
        left, right = node.arguments
        tight = node.name == "^" or node.name in COMPARISONS
        text = f"{as_text(left, own + tight)} {node.name} {as_text(right, own + 1)}"
    return f"({text})" if own < around else text


def quoted(tag: str) -> str:
    return tag if re.fullmatch(_BARE, tag) else '"' + tag.replace('"', '""') + '"'


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.tokens, at = text.strip(), [], 0
        while at < len(self.text):
            if (token := _TOKEN.match(self.text, at)) is None:
                raise self.mistake(f"has {self.text[at:].strip()[:20]!r}, which is no part of a formula")
            self.tokens.append(token[1])
            at = token.end()
        self.tokens.reverse()

    def whole(self) -> Node:
        node = self.expression(0, 0)
        if self.tokens:
            raise self.mistake(f"has {self.tokens[-1]!r} where an operator should be")
        return node

    def expression(self, least: int, depth: int) -> Node:
        if depth > 3 * DEEPEST:
            raise _too_large(self.text, f"{DEEPEST} levels of brackets")
        node, compared = self.operand(depth), False
        while self.tokens and _BINDING.get(name := self.peek(), 0) > least and name != "neg":
            if compared and name in COMPARISONS:
                raise self.mistake("chains comparisons. Multiply them, as in (a < b) * (b < c)")
            self.tokens.pop()
            compared = name in COMPARISONS
            node = Call(name, (node, self.expression(_BINDING[name] - (name == "^"), depth + 1)))
        return node

    def operand(self, depth: int) -> Node:
        if not self.tokens:
            raise self.mistake("ends too soon")
        name, token = self.peek(), self.tokens.pop()
        if name in ("-", "+"):
            inner = self.expression(_BINDING["neg"], depth + 1)
            return inner if name == "+" else -inner if isinstance(inner, float) else Call("neg", (inner,))
        if token == "(":
            return self.closed(self.expression(0, depth + 3))
        if re.fullmatch(_NUMBER, token) and math.isfinite(float(token)):
            return float(token)
        if re.fullmatch(_BARE, token) and self.tokens[-1:] == ["("]:
            return self.call(_SPELLINGS.get(token.lower(), token.lower()), depth)
        if re.fullmatch(f"{_BARE}|{_QUOTED}", token):
            return _unquoted(token)
        raise self.mistake(f"has {token[:20]!r} where a tag or a finite number should be")

    def call(self, name: str, depth: int) -> Node:
        if name not in FUNCTIONS:
            raise self.mistake(f"calls {name!r}, which is no function. {suggest(name, FUNCTIONS)[:-1]}")
        arguments: list[Node] = []
        while self.tokens[-1:] == ["," if arguments else "("]:
            self.tokens.pop()
            arguments.append(self.expression(0, depth + 3))
        fewest, most = FUNCTIONS[name]
        if not fewest <= len(arguments) <= most:
            takes = fewest if fewest == most else f"{fewest} to {most}"
            raise self.mistake(f"gives {name} {len(arguments)} arguments, and it takes {takes}")
        return self.closed(Call(name, tuple(arguments)))

    def closed(self, node: Node) -> Node:
        if self.tokens[-1:] != [")"]:
            raise self.mistake("lacks a closing bracket or an operator")
        self.tokens.pop()
        return node

    def peek(self) -> str:
        return _SPELLINGS.get(self.tokens[-1], self.tokens[-1])

    def mistake(self, what: str) -> InputError:
        return InputError(
            f"The formula {self.text[:60]!r} {what}. It may hold tags, numbers, + - * / ^, comparisons and "
            f'{", ".join(FUNCTIONS)}. Put a name with spaces or signs in quotes, as in "FI-101" / 2.'
        )


def _walk(node: Node) -> Iterator[tuple[Node, int]]:
    waiting = [(node, 1)]
    while waiting:
        part, level = waiting.pop()
        yield part, level
        if isinstance(part, Call):
            waiting += [(argument, level + 1) for argument in reversed(part.arguments)]


def _unquoted(token: str) -> str:
    return token[1:-1].replace(2 * token[0], token[0]) if token[0] in "\"'`" else token


def _too_large(text: str, limit: str) -> InputError:
    which = (
        f"The formula that begins {text.strip()[:30]!r}" if text else "A formula, with those that it uses,"
    )
    return InputError(f"{which} is too large: the limit is {limit}. Simplify it.")
