"""A calculated tag as a cell's formula. A step with no result is an error, which the cell then catches."""

from collections.abc import Mapping

from softsense.export.infix import Infix
from softsense.export.workbook.grid import Grid
from softsense.features.formula import COMPARISONS, Node

# A longer argument gets a column, which keeps a formula within Excel's limits on length and nesting.
LONGEST_ARGUMENT = 200
_SPELLINGS = {"==": "=", "!=": "<>", "log": "LN"}


class Expression(Infix):
    """`cells` has the reference of each tag. The columns that it adds have keys that start with `key`."""

    def __init__(self, grid: Grid, cells: Mapping[str, str], key: str, heading: str) -> None:
        self._grid, self._cells, self._key, self._heading = grid, cells, key, heading
        self._steps = 0

    def text(self, node: Node, around: int = 0) -> str:
        text = super().text(node, around)
        return self._kept(text) if len(text) > LONGEST_ARGUMENT else text

    def tag(self, name: str) -> str:
        return self._cells[name]

    def call(self, name: str, *arguments: Node) -> str:
        if name in COMPARISONS:
            return f"IF({_SPELLINGS.get(name, name).join(map(self.text, arguments))},1,0)"
        if name == "^":
            # Spreadsheets take odd roots of negative numbers, differ on 0 ^ 0, and may fail on underflow.
            x, y = (self.text(argument, 1) for argument in arguments)
            power = f"IF(IF({x}=0,0,{y}*LN(ABS({x})))<-700,0,POWER({x},{y}))"
            return f"IF(AND({x}<0,{y}<>INT({y})),NA(),IF({y}=0,1,{power}))"
        return self.function(_SPELLINGS.get(name, name.upper()), *arguments)

    def _kept(self, text: str) -> str:
        self._steps += 1
        key = f"{self._key}_{self._steps}"
        self._grid.add("Signals", key, f"{self._heading}: step {self._steps}", f'IFERROR({text},"")')
        return f"IF(ISNUMBER([{key}]),[{key}],NA())"
