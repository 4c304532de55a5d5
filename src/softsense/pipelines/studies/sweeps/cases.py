"""The sets of inputs, under the names that the thesis gives them."""

from typing import NamedTuple

from softsense.pipelines.studies.column.inputs import MANIPULATED
from softsense.pipelines.studies.column.study import PRODUCTS, Product

TRAY_SETS: dict[str, dict[Product, tuple[int, ...]]] = {
    "B1": {"top": (4, 11), "bottom": (20, 27)},
    "B2": {"top": (4, 9, 22), "bottom": (9, 22, 27)},
    "B3": dict.fromkeys(PRODUCTS, (4, 9, 22, 27)),
    "B4": dict.fromkeys(PRODUCTS, (4, 9, 18, 22, 27)),
    "B5": dict.fromkeys(PRODUCTS, (4, 9, 13, 18, 22, 27)),
    "B6": dict.fromkeys(PRODUCTS, (3, 6, 9, 12, 15, 19, 22, 25, 28)),
    "B7": dict.fromkeys(PRODUCTS, tuple(range(1, 31))),
}
LONGEST_LAG_MIN = 20
ONE_LAG = {f"C{lag}": lag for lag in range(1, LONGEST_LAG_MIN + 1)}
LAG_SETS: dict[str, tuple[int, ...]] = {
    "C0": (0,),
    **{name: (0, lag) for name, lag in ONE_LAG.items()},
    "C21": (0, 5, 10, 15),
    "C22": (0, 3, 6, 9, 12, 15, 18),
}
EXTRA_SETS: dict[str, tuple[str, ...]] = {
    "a": (),
    "b": ("reflux",),
    "c": ("duty",),
    "d": ("pressure",),
    "e": ("reflux", "duty", "pressure"),
}
# What the thesis settles on, and holds while it varies the lags.
USUAL_TRAYS, USUAL_EXTRA = "B4", "e"
USUAL_INPUTS = USUAL_TRAYS + USUAL_EXTRA
STATIC, DYNAMIC = "C0", "C21"


class Case(NamedTuple):
    trays: str
    lags: str
    extra: str

    def inputs(self, product: Product) -> list[tuple[str, int]]:
        """Each tag with its lag in minutes. A dynamic model leaves out what a controller has just set."""
        tags = [*(f"T{tray}" for tray in TRAY_SETS[self.trays][product]), *EXTRA_SETS[self.extra]]
        lags = LAG_SETS[self.lags]
        return [(tag, lag) for tag in tags for lag in lags if lag or not (any(lags) and tag in MANIPULATED)]
