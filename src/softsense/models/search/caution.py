"""What a fit adds to its choice, for conditions that the fitting data never had."""

from dataclasses import dataclass, replace

import numpy as np

from softsense.features.definition import FeatureSet
from softsense.models.search.choice import Choice
from softsense.models.search.stress import Stress, misfit_of
from softsense.models.search.table import Table
from softsense.models.search.trials import Candidate, Corrector, try_recipes
from softsense.models.sensor.blend.edge import Fence, Retreat

# The reach is this over the misfit: a third of the range at a misfit of 0.36, and six ranges at 0.02.
TRUST, FURTHEST = 0.12, 1e6
# Below this misfit a plant counts as linear, and gets no member that would hold its extrapolation back.
STRAIGHT = 0.02
# However slight, a bend that takes away this share of the linear models' error will go on beyond the edge.
# Below a trace of the variance, it is the rounding of an exact fit.
CLEAR_BEND, TRACE, REACH_IF_BENT = 0.7, 1e-4, 0.3
# Times the misfit. At a misfit of 0.1, the retreat is three quarters done at four times the limit of SPE.
HASTE = 30
# The share for the best of each family. With feedback it grows in service, if it turns out to be deserved.
BREADTH, BREADTH_WITH_FEEDBACK = 0.45, 0.2


@dataclass(frozen=True, eq=False)
class Caution:
    """`reach` is how far beyond its fitted range an input can count, in widths of that range."""

    reach: float | None = None
    retreat: Retreat | None = None
    floor: float | None = None
    fence: Fence | None = None


def with_caution(
    choice: Choice, candidates: list[Candidate], table: Table, stress: Stress, corrections: list[Corrector]
) -> tuple[Choice, Caution]:
    reach, least = TRUST / max(stress.misfit, TRUST / FURTHEST), table.y.min()
    if _is_bent(candidates, float(table.y.var())):
        reach = min(reach, REACH_IF_BENT)
    elif stress.misfit < STRAIGHT:
        # A linear plant that was never near zero has given no sign of stopping there.
        return choice, Caution(reach, floor=0.0 if 0 <= least < table.y.std() / 4 else None)
    trees = [found for found in candidates if found.recipe.family == "extra trees"]
    robust = try_recipes(table, [stress.robust], corrections)
    robust.append(min(trees, key=lambda found: found.cost.min()))
    members = choice.broadened(candidates, BREADTH_WITH_FEEDBACK if table.feedback else BREADTH).members
    members |= {found: 0.0 for found in robust if found not in members}
    retreat = Retreat(np.array([(found in robust) / len(robust) for found in members]), HASTE * stress.misfit)
    return replace(choice, members=members), Caution(reach, retreat, 0.0 if least >= 0 else None)


def fence_for(table: Table, equation: Candidate, features: FeatureSet) -> Fence | None:
    """Limits at round numbers, as far beyond each term's range as has been earned. A bounded tag has none."""
    misfit, bounds, terms = (
        misfit_of(table, equation),
        equation.recipe.view.bounds,
        equation.recipe.structure.features,
    )
    low, high = np.full(len(features.features), -np.inf), np.full(len(features.features), np.inf)
    for term, column in zip(terms, table.columns(terms), strict=True):
        values, at = table.design.X[:, column], features.features.index(term)
        if misfit >= STRAIGHT and len(np.unique(values)) > 2 and not (bounds and term.tag in bounds.tags):
            width = np.ptp(values)
            give, decimals = TRUST / misfit / 2 * width, 1 - int(np.floor(np.log10(width)))
            low[at], high[at] = np.round(
                [values.min() - give - 10.0**-decimals / 2, values.max() + give + 10.0**-decimals / 2],
                decimals,
            )
    # A floor flattens every gain, which only a bound on a sign allows.
    near_zero = 0 <= table.y.min() < table.y.std() / 4 and not equation.recipe.view.log
    floor = 0.0 if near_zero and all(bound.sign_only for bound in (bounds.stated if bounds else ())) else None
    return Fence(low, high, floor) if np.isfinite(low).any() or floor is not None else None


def _is_bent(candidates: list[Candidate], variance: float) -> bool:
    linear, bent = (
        min((found.cost.min() for found in candidates if found.recipe.bends == wanted), default=np.inf)
        for wanted in (False, True)
    )
    return bool(linear - bent > max(CLEAR_BEND * linear, TRACE * variance))
