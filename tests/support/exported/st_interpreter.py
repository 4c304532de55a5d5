"""Runs a Structured Text function block from the syntax tree of an independent IEC 61131-3 grammar.

It is as strict as a compiler: names must be declared once, whatever their case; types never mix; and
constants, inputs and array bounds are enforced. REAL arithmetic is in single precision.
"""

import itertools
import operator
import re

import numpy as np
import pytest

REALS = {"REAL": np.float32, "LREAL": np.float64}
OPERATORS = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "MOD": operator.mod},
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"=": operator.eq, "<>": operator.ne, "AND": operator.and_, "OR": operator.or_},
}
FUNCTIONS = {"ABS": abs, "MIN": min, "MAX": max, "EXP": np.exp, "LN": np.log, "LOG": np.log10}
FUNCTIONS |= {"SQRT": np.sqrt, "EXPT": np.power, "LIMIT": lambda low, x, high: min(max(x, low), high)}
# Outside these a controller may stop.
DOMAINS = dict.fromkeys(("LN", "LOG", "EXPT"), lambda x, *_: x > 0)
DOMAINS |= {"SQRT": lambda x: x >= 0, "/": lambda _, divisor: divisor != 0}


def checked(name, apply, *values):
    assert name not in DOMAINS or DOMAINS[name](*values), (name, values)
    return apply(*values)


class Exit(Exception):
    pass


def text(node):
    return node.text.decode().upper()


def field(node, name):
    return node.child_by_field_name(name)


def fields(node, name):
    return [child for child in node.children_by_field_name(name) if child.is_named]


class Block:
    def __init__(self, source):
        tree_sitter, grammar = map(pytest.importorskip, ("tree_sitter", "tree_sitter_iec61131_3_st"))
        language = tree_sitter.Language(grammar.language())
        root = tree_sitter.Parser(language).parse(source.encode()).root_node
        assert re.sub(r"\(\*.*?\*\)", "", source, flags=re.DOTALL).isascii()
        assert not root.has_error
        (block,) = (child for child in root.named_children if child.type != "comment")
        self.real = REALS["LREAL" if ": LREAL" in source else "REAL"]
        self.types, self.cells, self.inputs, self.fixed = {}, {}, [], set()
        for section in block.named_children:
            for node in section.named_children if section.type.startswith("var_") else ():
                if node.type == "variable_declaration":
                    self._declare(node, section)
        self._run = self._statements(fields(block, "body"))

    def __call__(self, **inputs):
        for name, value in inputs.items():
            assert name.upper() in self.inputs
            self.cells[name.upper()][()] = self.types[name.upper()](value)
        with np.errstate(invalid="ignore", over="raise", divide="raise"):
            self._run()

    def __getitem__(self, name):
        return self.cells[name.upper()][()]

    def _declare(self, node, section):
        declared = field(node, "type")
        ends = [
            (int(text(field(r, "lower"))), int(text(field(r, "upper")))) for r in fields(declared, "range")
        ]
        places = list(itertools.product(*(range(low, high + 1) for low, high in ends)))
        kind = ({"BOOL": bool, "INT": int, "DINT": int} | REALS)[
            text(field(declared, "element_type") or declared)
        ]
        given = [self._typed(value, kind)() for value in fields(node, "initial_value")]
        for name in map(text, fields(node, "names")):
            assert name not in self.types, name
            self.types[name] = kind
            self.cells[name] = dict(zip(places, given or [kind(0)] * len(places), strict=True))
            if section.type == "var_input":
                self.inputs.append(name)
            if section.type == "var_input" or text(section).startswith("VAR CONSTANT"):
                self.fixed.add(name)

    def _typed(self, node, wanted):
        kind, value = self._expression(node)
        assert kind is wanted, text(node)
        return value

    def _place(self, node):
        indices = [self._typed(index, int) for index in fields(node, "index")]
        name = text(field(node, "object") or node)
        return name, (lambda: tuple(index() for index in indices)) if indices else tuple

    def _expression(self, node):
        """Its type, and a function that evaluates it."""
        match node.type:
            case "identifier" | "index_expression":
                name, place = self._place(node)
                return self.types[name], lambda cells=self.cells[name]: cells[place()]
            case "parenthesized_expression":
                return self._expression(node.named_children[0])
            case "unary_expression":
                kind, operand = self._expression(field(node, "operand"))
                assert (kind is bool) == (text(node.children[0]) == "NOT"), text(node)
                return kind, (lambda: not operand()) if kind is bool else (lambda: -operand())
            case "binary_expression":
                return self._binary(node)
            case "call_expression":
                return self._call(text(field(node, "function")), field(node, "arguments").named_children)
        kind = {"integer_literal": int, "real_literal": self.real, "boolean_literal": bool}[node.type]
        value = text(node) == "TRUE" if kind is bool else kind(text(node))
        return kind, lambda: value

    def _binary(self, node):
        sign = text(node.children[1])
        kind, left = self._expression(field(node, "left"))
        right, apply = self._typed(field(node, "right"), kind), OPERATORS[sign]
        assert kind is {"AND": bool, "OR": bool, "MOD": int, "/": self.real}.get(sign, kind), text(node)
        result = kind if sign in ("+", "-", "*", "/", "MOD") else bool
        return result, lambda: result(checked(sign, apply, left(), right()))

    def _call(self, name, nodes):
        if name.startswith("DINT_TO_"):
            kind, whole = REALS[name.removeprefix("DINT_TO_")], self._typed(*nodes, int)
            return kind, lambda: kind(whole())
        if name.endswith("_TO_DINT"):
            value = self._typed(*nodes, REALS[name.removesuffix("_TO_DINT")])
            return int, lambda: int(np.int32(round(value())))
        if name == "SEL":
            choice, (kind, first) = self._typed(nodes[0], bool), self._expression(nodes[1])
            second = self._typed(nodes[2], kind)
            return kind, lambda: (first(), second())[bool(choice())]
        kind = self._expression(nodes[0])[0]
        arguments = [self._typed(node, kind) for node in nodes]
        return kind, lambda: checked(name, FUNCTIONS[name], *(argument() for argument in arguments))

    def _statements(self, nodes):
        kept = (node for node in nodes if node.type not in ("comment", "empty_statement"))
        steps = [getattr(self, f"_{node.type}")(node) for node in kept]

        def run():
            for step in steps:
                step()

        return run

    def _assignment_statement(self, node):
        name, place = self._place(field(node, "left"))
        assert name not in self.fixed, name
        cells, value = self.cells[name], self._typed(field(node, "right"), self.types[name])

        def run():
            at = place()
            assert at in cells
            cells[at] = value()

        return run

    def _if_statement(self, node):
        clauses = [child for child in node.named_children if child.type in ("elsif_clause", "else_clause")]
        branches = []
        for clause in (node, *clauses):
            condition = field(clause, "condition")
            body = self._statements(fields(clause, "consequence" if clause is node else "body"))
            branches.append((self._typed(condition, bool) if condition else lambda: True, body))
        return lambda: next((body for holds, body in branches if holds()), lambda: None)()

    def _for_statement(self, node):
        start, end = (self._typed(field(node, name), int) for name in ("start", "end"))
        by = self._typed(field(node, "step"), int)() if field(node, "step") else 1
        counter, body = self.cells[text(field(node, "control"))], self._statements(fields(node, "body"))

        def run():
            for counter[()] in range(start(), end() + by, by):
                try:
                    body()
                except Exit:
                    break

        return run

    def _while_statement(self, node):
        holds, body = self._typed(field(node, "condition"), bool), self._statements(fields(node, "body"))

        def run():
            while holds():
                body()

        return run

    def _exit_statement(self, node):
        def run():
            raise Exit

        return run
