"""What each method tries."""

from collections.abc import Iterator
from dataclasses import replace

from softsense.models.options import FitOptions
from softsense.models.search.moments import View
from softsense.models.search.recipes import LOCAL_INPUTS, Adaptation, Recipe
from softsense.models.search.structures import Structure
from softsense.models.search.table import Table
from softsense.models.search.trials import Candidate, Path

ADAPTIVE = {"recursive-pls": "recursive", "window-pls": "window", "local-pls": "local"}
PAST_VALUES = (1, 4)
# These bound the cost: an eigendecomposition for each fold, and a refit for each lab result.
MOST_FOR_RIDGE, MOST_FOR_REFITS, MOST_FOR_KERNEL = 420, 160, 60


def paths(table: Table, structures: list[Structure], options: FitOptions) -> list[Path]:
    return [
        Path(structure, view, solver)
        for view in _views(table, options)
        for structure in structures
        for solver in _solvers(options.method, structure, view, last=structure is structures[-1])
    ]


def _views(table: Table, options: FitOptions) -> list[View]:
    plain = View(log=options.log_target)
    if options.method != "auto":
        return [plain._replace(past_values=table.past_values), plain] if table.past_values else [plain]
    views = [plain, plain._replace(carry=0.7), plain._replace(carry=0.95)]
    # Over a narrow range the logarithm is a straight line.
    if not options.log_target and 0 < 1.3 * table.y.min() < table.y.max():
        views += [View(log=True), View(log=True, carry=0.7)]
    counts = {min(count, table.past_values) for count in (*PAST_VALUES, table.past_values)} - {0}
    return views + [plain._replace(past_values=count) for count in sorted(counts)]


def _solvers(method: str, structure: Structure, view: View, last: bool) -> list[str]:
    small = len(structure.features) <= MOST_FOR_RIDGE
    if method.endswith("-pls"):
        return [] if structure.sparse else ["pls"]
    if method == "lasso":
        return ["lasso"] if last or small else []
    if method != "auto":
        return [method] if not structure.sparse and (small or structure.name == "current values") else []
    picking = ["stepwise", "lasso"] if last or structure.name == "current values" else []
    if structure.sparse:
        return picking
    shrinking = ["ridge", "pcr"] if view == View(log=view.log) else ["ridge"]
    return ["pls", *(shrinking if small else []), *picking]


def adaptive_recipes(table: Table, fixed: list[Candidate], options: FitOptions) -> Iterator[Recipe]:
    """Adaptive members take their structure and setting from the best fixed ones."""
    ranked = [found.recipe for found in sorted(fixed, key=lambda found: found.cost.min())]
    ranked = [recipe for recipe in ranked if not recipe.view.carry]
    if options.method in ADAPTIVE:
        asked = [recipe for recipe in ranked if recipe.view.past_values == table.past_values]
        base = next((recipe for recipe in asked if _width(recipe) <= MOST_FOR_REFITS), min(asked, key=_width))
        kinds = [
            adaptation for adaptation in _adaptations(table) if adaptation.kind == ADAPTIVE[options.method]
        ]
        yield from (replace(base, adaptation=adaptation) for adaptation in kinds)
    if options.method != "auto":
        return
    for reads_labs in (False, True):
        own = [recipe for recipe in ranked if bool(recipe.view.past_values) == reads_labs]
        refittable = [recipe for recipe in own if _width(recipe) <= MOST_FOR_REFITS][:1]
        compact = [recipe for recipe in own if recipe.solver == "pls" and _width(recipe) <= 2 * LOCAL_INPUTS][
            :1
        ]
        for adaptation in _adaptations(table):
            for base in compact if adaptation.kind == "local" else refittable:
                yield replace(base, adaptation=adaptation)
                # A local fit can use directions that a global one could not: try it with more components.
                if adaptation.kind == "local" and base.setting < min(_width(base), 10):
                    yield replace(
                        base, setting=min(2 * base.setting + 2, _width(base)), adaptation=adaptation
                    )
        # An input may matter only through a bend or a product, so the linear ranking must not rule it out.
        plain = [
            recipe for recipe in own if recipe.solver == "pls" and recipe.structure.name == "current values"
        ]
        for base in (base for base in plain[:1] if _width(base) <= 2 * LOCAL_INPUTS and [base] != compact):
            for locality in (1.5, 4.0):
                full = replace(base, setting=min(_width(base), 10))
                yield replace(full, adaptation=Adaptation("local", locality=locality))
        yield from (replace(base, adaptation=Adaptation("kernel")) for base in _kernel_bases(own))
        for base in own[:1]:
            for locality, penalty in ((1.0, 0.1), (2.5, 0.1), (2.5, 1.0)):
                yield replace(base, adaptation=Adaptation("local", locality=locality, corrects=penalty))


def _kernel_bases(ranked: list[Recipe]) -> list[Recipe]:
    """The best small ridge model of each sort of structure, and the best that picks its own features."""
    bases: dict[str, Recipe] = {}
    for recipe in ranked:
        if recipe.solver in ("ridge", "stepwise") and _width(recipe) <= MOST_FOR_KERNEL:
            bases.setdefault(
                "picked" if recipe.solver == "stepwise" else recipe.structure.name.split()[0], recipe
            )
    return [recipe for sort, recipe in bases.items() if sort != "lags"]


def _adaptations(table: Table) -> list[Adaptation]:
    local = [Adaptation("local", locality=locality) for locality in (0.7, 1.5, 3.0)]
    if not table.feedback:
        return local
    recursive = [Adaptation("recursive", forgetting) for forgetting in (0.999, 0.995, 0.985, 0.96)]
    return [*recursive, *(Adaptation("window", size=size) for size in (40, 150)), *local]


def _width(recipe: Recipe) -> int:
    picked = {"stepwise": int(recipe.setting), "lasso": LOCAL_INPUTS}
    return picked.get(recipe.solver, len(recipe.structure.features) + recipe.view.past_values)
