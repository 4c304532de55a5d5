"""A calculated tag's formula in another language. They all share the four rules of arithmetic."""

from abc import ABC, abstractmethod

from softsense.features.formula import COMPARISONS, Call, Node

# How tightly each operator binds.
BINDING = {"+": 1, "-": 1, "*": 2, "/": 2}
TIGHTEST = 3


class Infix(ABC):
    def text(self, node: Node, around: int = 0) -> str:
        """`around` is how tightly the surrounding operator binds. Languages differ on a leading minus."""
        if isinstance(node, str):
            return self.tag(node)
        if not isinstance(node, Call):
            text, own = self.number(node), 0 if repr(node).startswith("-") else TIGHTEST
        elif node.name == "neg":
            text, own = f"-{self.text(node.arguments[0], TIGHTEST)}", 0
        elif node.name in BINDING:
            text, own = self.arithmetic(node.name, *node.arguments), BINDING[node.name]
        else:
            text, own = self.call(node.name, *node.arguments), TIGHTEST
        return f"({text})" if own < around else text

    def arithmetic(self, sign: str, left: Node, right: Node) -> str:
        return f"{self.text(left, BINDING[sign])} {sign} {self.text(right, BINDING[sign] + 1)}"

    def number(self, value: float) -> str:
        return repr(value).removesuffix(".0")

    def function(self, name: str, *arguments: Node) -> str:
        return f"{name}({', '.join(map(self.text, arguments))})"

    @abstractmethod
    def tag(self, name: str) -> str: ...

    @abstractmethod
    def call(self, name: str, *arguments: Node) -> str:
        """Any other step, as text that needs no brackets around it."""


class PythonInfix(Infix):
    """A step with no result raises an ArithmeticError or a ValueError."""

    def tag(self, name: str) -> str:
        return f"tag[{name!r}]"

    def call(self, name: str, *arguments: Node) -> str:
        if name in COMPARISONS:
            return f"({f' {name} '.join(map(self.text, arguments))})"
        if name == "if":
            condition, then, otherwise = map(self.text, arguments)
            return f"({then} if {condition} else {otherwise})"
        spelt = name if name in ("abs", "min", "max") else "math.pow" if name == "^" else f"math.{name}"
        return self.function(spelt, *arguments)
