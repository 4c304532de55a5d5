"""What each method tries."""

from collections.abc import Iterator
from dataclasses import replace

from softsense.models.options import FitOptions
from softsense.models.search.bounds import Bounds
from softsense.models.search.grade_slopes import FIRMNESS
from softsense.models.search.moments import View
from softsense.models.search.recipes import LOCAL_INPUTS, Adaptation, Recipe
from softsense.models.search.structures import CURRENT, Structure
from softsense.models.search.table import Table
from softsense.models.search.trials import Candidate, Path

ADAPTIVE = {
    "recursive-pls": [Adaptation("recursive", forgetting) for forgetting in (0.999, 0.995, 0.985, 0.96)],
    "window-pls": [Adaptation("window", size=size) for size in (40, 150)],
    "local-pls": [Adaptation("local", locality=locality) for locality in (0.7, 1.5, 3.0)],
}
PAST_VALUES = (1, 4)
# These bound the cost: an eigendecomposition for each fold, and a refit for each lab result.
MOST_FOR_RIDGE, MOST_FOR_REFITS = 420, 160
# Within `auto`, where wider ones added time and no accuracy.
NARROW, MOST_FOR_KERNEL = 80, 60


def paths(
    table: Table, structures: list[Structure], options: FitOptions, bounds: Bounds | None
) -> list[Path]:
    return [
        Path(structure, view, solver)
        for view in views(table, options, bounds)
        for structure in structures
        for solver in _solvers(
            options.method, structure, last=structure.sparse or structure is structures[-1]
        )
    ]


def views(table: Table, options: FitOptions, bounds: Bounds | None) -> list[View]:
    """A logarithm scales every gain, so it can keep to their signs only."""
    signs_only = bounds is None or all(bound.sign_only for bound in bounds.stated)
    return [view._replace(bounds=bounds) for view in _views(table, options) if signs_only or not view.log]


def _views(table: Table, options: FitOptions) -> list[View]:
    plain = View(log=options.log_target)
    if options.method != "auto":
        return [plain._replace(past_values=table.past_values), plain] if table.past_values else [plain]
    # Over a narrow range the logarithm is a straight line.
    logs = [View(log=True)] if not options.log_target and 0 < 1.3 * table.y.min() < table.y.max() else []
    if not table.feedback:
        return [plain, *logs]
    changes = [*(view._replace(carry=0.7) for view in (plain, *logs)), plain._replace(carry=0.95)]
    counts = {min(count, table.past_values) for count in (*PAST_VALUES, table.past_values)} - {0}
    return [plain, *logs, *changes, *(plain._replace(past_values=count) for count in sorted(counts))]


def _solvers(method: str, structure: Structure, last: bool) -> list[str]:
    small = len(structure.features) <= MOST_FOR_RIDGE
    if method.endswith("-pls"):
        return [] if structure.sparse else ["pls"]
    if method == "lasso":
        return ["lasso"] if last or small else []
    if method != "auto":
        return [method] if not structure.sparse and (small or structure.name == CURRENT) else []
    picking = ["stepwise", "lasso"] if last or structure.name == CURRENT else []
    if structure.sparse:
        return picking
    return ["pls", *(["ridge"] if len(structure.features) <= NARROW else []), *picking]


def adaptive_recipes(table: Table, fixed: list[Candidate], options: FitOptions) -> Iterator[Recipe]:
    """Adaptive and bent members take their structure and setting from the best fixed ones."""
    ranked = [found.recipe for found in sorted(fixed, key=lambda found: found.cost.min())]
    if len(table.indicators) > 1 and options.method not in ADAPTIVE:
        for base in [recipe for recipe in ranked if _width(recipe) <= NARROW][:1]:
            yield from (replace(base, adaptation=Adaptation("grades", corrects=one)) for one in FIRMNESS)
    # No member that bends or learns can promise a gain.
    if ranked[0].view.bounds:
        return
    ranked = [recipe for recipe in ranked if not recipe.view.carry]
    if options.method in ADAPTIVE:
        asked = [recipe for recipe in ranked if recipe.view.past_values == table.past_values]
        base = next((recipe for recipe in asked if _width(recipe) <= MOST_FOR_REFITS), min(asked, key=_width))
        yield from (replace(base, adaptation=adaptation) for adaptation in ADAPTIVE[options.method])
    if options.method != "auto":
        return
    yield from (replace(base, adaptation=Adaptation("kernel")) for base in _for_kernels(ranked))
    current = next(recipe.structure.features for recipe in ranked if recipe.structure.name == CURRENT)
    running = tuple(feature for feature in table.design.features.features if feature.kind != "value")
    for reads_labs in (False, True):
        own = [recipe for recipe in ranked if bool(recipe.view.past_values) == reads_labs]
        for base in [recipe for recipe in own if recipe.view.log == options.log_target][:1]:
            yield replace(base, adaptation=Adaptation("trees", others=current + running))
        if table.feedback:
            yield from _learners(own)


def _learners(ranked: list[Recipe]) -> Iterator[Recipe]:
    """Without new results to learn from, local models are no better than trees and a Gaussian process."""
    narrow = [recipe for recipe in ranked if _width(recipe) <= NARROW]
    for base in narrow[:1]:
        yield from (replace(base, adaptation=Adaptation("recursive", memory)) for memory in (0.997, 0.97))
    for base in ranked[:1]:
        for penalty in (0.1, 1.0):
            yield replace(base, adaptation=Adaptation("local", locality=2.5, corrects=penalty))
    compact = [recipe for recipe in narrow if recipe.solver == "pls"][:1]
    for base in compact:
        # A local fit can use directions that a global one could not, so it gets more components too.
        for locality, components in ((1.0, base.setting), (3.0, min(2 * base.setting + 2, 20))):
            setting = min(components, _width(base))
            yield replace(base, setting=setting, adaptation=Adaptation("local", locality=locality))
    # An input may matter only through a bend or a product, so the linear ranking must not rule it out.
    for base in [r for r in narrow if r.solver == "pls" and r.structure.name == CURRENT and [r] != compact][
        :1
    ]:
        yield replace(base, setting=min(_width(base), 10), adaptation=Adaptation("local", locality=4.0))


def _for_kernels(ranked: list[Recipe]) -> list[Recipe]:
    """The best small ridge model of each sort of structure, and the best that picks its own features."""
    bases: dict[str, Recipe] = {}
    for recipe in ranked:
        if recipe.solver in ("ridge", "stepwise") and _width(recipe) <= MOST_FOR_KERNEL:
            bases.setdefault(
                "picked" if recipe.solver == "stepwise" else recipe.structure.name.split()[0], recipe
            )
    return [recipe for sort, recipe in bases.items() if sort != "lags"]


def _width(recipe: Recipe) -> int:
    picked = {"stepwise": int(recipe.setting), "lasso": LOCAL_INPUTS}
    return picked.get(recipe.solver, len(recipe.structure.features) + recipe.view.past_values)
