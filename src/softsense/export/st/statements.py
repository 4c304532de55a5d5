"""A calculated tag as statements in which no step is ever taken outside its domain.

A controller may stop on a division by zero, and evaluates both sides of an AND. So a flag is cleared first,
by a test of plain variables, and the step is only taken while that flag is set.
"""

import math
from collections.abc import Mapping

from softsense.export.infix import TIGHTEST, Infix
from softsense.export.st.spelling import real
from softsense.features.formula import COMPARISONS, Call, Node

# So far short of overflow that no formula's sums can reach it.
LARGEST = {"REAL": 1e35, "LREAL": 1e300}
_SPELLINGS = {"==": "=", "!=": "<>", "log": "LN", "log10": "LOG"}


class Statements(Infix):
    """`names` has each tag's variable. Products and quotients are tested for overflow if `thorough`.

    The statements need an array `interim` of so many `interims` and, if thorough, a `LARGEST_STEP`.
    """

    def __init__(self, names: Mapping[str, str], flag: str, kind: str, thorough: bool) -> None:
        self._names, self._flag, self._kind, self._thorough = names, flag, kind, thorough
        self._most_exponent = real(math.floor(math.log(LARGEST[kind])))
        self._lines: list[str] = []
        self.interims = 0

    def assigning(self, variable: str, node: Node) -> list[str]:
        lines, value = self._apart(node)
        return [*lines, self._assignment(variable, value)]

    def tag(self, name: str) -> str:
        return self._names[name]

    def number(self, value: float) -> str:
        return real(value)

    def arithmetic(self, sign: str, left: Node, right: Node) -> str:
        if self._thorough and sign in "*/":
            first, second = self._simple(left), self._simple(right)
            most = f"/ MAX(ABS({second}), 1.0)" if sign == "*" else f"* MIN(ABS({second}), 1.0)"
            self._require(f"ABS({first}) < LARGEST_STEP {most}")
            return f"{first} {sign} {second}"
        if sign == "/" and not (isinstance(right, float) and right):
            first, second = self.text(left, TIGHTEST - 1), self._simple(right)
            self._require(f"{second} <> 0.0")
            return f"{first} / {second}"
        return super().arithmetic(sign, left, right)

    def call(self, name: str, *arguments: Node) -> str:
        if name in COMPARISONS:
            return f"SEL({self._condition(Call(name, arguments))}, 0.0, 1.0)"
        if name == "if":
            return self._choice(*arguments)
        if name == "^":
            return self._power(*arguments)
        spelt = _SPELLINGS.get(name, name.upper())
        domains = {"log": "> 0.0", "log10": "> 0.0", "sqrt": ">= 0.0", "exp": f"< {self._most_exponent}"}
        if name not in domains:
            return self.function(spelt, *arguments)
        argument = self._simple(*arguments)
        self._require(f"{argument} {domains[name]}")
        return f"{spelt}({argument})"

    def _condition(self, node: Node) -> str:
        if isinstance(node, Call) and node.name in COMPARISONS:
            return f" {_SPELLINGS.get(node.name, node.name)} ".join(map(self._simple, node.arguments))
        return f"{self._simple(node)} <> 0.0"

    def _choice(self, condition: Node, then: Node, otherwise: Node) -> str:
        """Only the branch that is taken can clear the flag."""
        holds, branches = self._condition(condition), [self._apart(then), self._apart(otherwise)]
        if not any(lines for lines, _ in branches):
            return f"SEL({holds}, {branches[1][1]}, {branches[0][1]})"
        result = self._interim()
        for opening, (lines, value) in zip((f"IF {holds} THEN", "ELSE"), branches, strict=True):
            self._lines += [opening, *(f"    {line}" for line in [*lines, self._assignment(result, value)])]
        self._lines.append("END_IF;")
        return result

    def _power(self, base: Node, exponent: Node) -> str:
        """Controllers differ on a base that is not above zero, so EXPT is given none."""
        x = self._simple(base)
        if exponent in (2.0, 3.0) and not self._thorough:
            return f"({' * '.join([x] * (2 if exponent == 2 else 3))})"
        if isinstance(exponent, float) and exponent > 0 and exponent % 1 and not self._thorough:
            self._require(f"{x} >= 0.0")
            return f"SEL({x} > 0.0, 0.0, EXPT(MAX({x}, 1.0E-30), {real(exponent)}))"
        y, size = self._simple(exponent), self._kept(f"SEL({x} = 0.0, ABS({x}), 1.0)")
        whole = f"{self._kind}_TO_DINT(LIMIT(-1.0E9, {y}, 1.0E9))"
        is_whole = f"{y} = DINT_TO_{self._kind}({whole})"
        self._require(f"({x} > 0.0) OR (({x} = 0.0) AND ({y} >= 0.0)) OR (({x} < 0.0) AND ({is_whole}))")
        self._lines.append(
            f"IF {self._flag} THEN {self._flag} := {y} * LN({size}) < {self._most_exponent}; END_IF;"
        )
        result = self._kept(f"SEL(({x} = 0.0) AND ({y} > 0.0), EXPT({size}, {y}), 0.0)")
        self._lines.append(f"IF ({x} < 0.0) AND ({whole} MOD 2 <> 0) THEN {result} := -{result}; END_IF;")
        return result

    def _apart(self, node: Node) -> tuple[list[str], str]:
        """The statements that must come first, and then the value."""
        outer, self._lines = self._lines, []
        value = self.text(node)
        own, self._lines = self._lines, outer
        return own, value

    def _simple(self, node: Node) -> str:
        """A variable or a number. A compiler would refuse a literal that is outside a step's domain."""
        if isinstance(node, str) or (isinstance(node, float) and node > 0):
            return self.text(node)
        value = self.text(node)
        return value if value == f"interim[{self.interims}]" else self._kept(value)

    def _kept(self, value: str) -> str:
        variable = self._interim()
        self._lines.append(self._assignment(variable, value))
        return variable

    def _interim(self) -> str:
        self.interims += 1
        return f"interim[{self.interims}]"

    def _assignment(self, variable: str, value: str) -> str:
        return f"IF {self._flag} THEN {variable} := {value}; END_IF;"

    def _require(self, condition: str) -> None:
        self._lines.append(f"{self._flag} := {self._flag} AND ({condition});")
