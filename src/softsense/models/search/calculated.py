"""A user's formulas, checked against the history and made ready to be stored."""

import numpy as np

from softsense.data.history import History
from softsense.data.tags import find_tag, fold, has_tag
from softsense.errors import InputError, suggest
from softsense.features import formula
from softsense.features.calculator import values_of
from softsense.features.formula import Call, Node

MOST_FORMULAS = 100


def formulas(texts: tuple[str, ...], history: History, target: str) -> dict[str, Node]:
    """By name, in terms of measured tags alone. A `pct` may still lack its slope."""
    if len(texts) > MOST_FORMULAS:
        raise InputError(
            f"There are {len(texts)} calculated tags, and the limit is {MOST_FORMULAS}. Give fewer."
        )
    found: dict[str, Node] = {}
    for name, tree in map(formula.parse_definition, texts):
        if has_tag(name, [*history.columns, *found, target]):
            raise InputError(f"--calc names {name!r}, and there is such a tag already. Choose another name.")
        found[name] = tree = _Resolver(name, history, target, found).resolved(tree)
        if not formula.tags_of(tree):
            raise InputError(f"The formula of {name!r} reads no tag, so it never changes. Name one in it.")
        whole = not any(map(lacks_slope, formula.parts(tree)))
        if whole and np.isnan(values_of(tree, history.excerpt(formula.tags_of(tree)))).all():
            raise InputError(
                f"The formula of {name!r} gives no number on any row. Look for a division by zero, or the "
                "logarithm or root of a negative number."
            )
    return found


def lacks_slope(node: Node) -> bool:
    return isinstance(node, Call) and node.name == "pct" and len(node.arguments) == 2


class _Resolver:
    def __init__(self, name: str, history: History, target: str, earlier: dict[str, Node]) -> None:
        self.name, self.history, self.target, self.earlier = name, history, target, earlier

    def resolved(self, node: Node) -> Node:
        return formula.checked(self._part(node))

    def _part(self, node: Node) -> Node:
        if isinstance(node, Call):
            return self._state_test(node) or Call(node.name, tuple(map(self._part, node.arguments)))
        return self._tag(node) if isinstance(node, str) else node

    def _state_test(self, call: Call) -> Call | None:
        """``Grade == "HD55"``, with the state's number for its word."""
        match call.name, call.arguments:
            case "==" | "!=", (str(tag), str(word)) if has_tag(tag, self.history.states):
                tag = find_tag(tag, self.history.states)
                codes = {fold(state): code for state, code in self.history.states[tag].items()}
                if fold(word) not in codes:
                    raise InputError(
                        f"{tag!r} has no state {word!r}. {suggest(word, self.history.states[tag])}"
                    )
                return Call(call.name, (tag, float(codes[fold(word)])))
        return None

    def _tag(self, name: str) -> Node:
        if has_tag(name, self.earlier):
            return self.earlier[find_tag(name, self.earlier)]
        if has_tag(name, [self.target]):
            raise InputError(
                f"The formula of {self.name!r} reads the target, which a sensor lacks. Leave it out."
            )
        if not has_tag(name, self.history.columns):
            raise InputError(
                f"The formula of {self.name!r} reads {name!r}, which is no tag. "
                f"{suggest(name, [*self.history.columns, *self.earlier])} Quote a name with spaces or signs."
            )
        self.history.check_inputs([name])
        return find_tag(name, self.history.columns)
