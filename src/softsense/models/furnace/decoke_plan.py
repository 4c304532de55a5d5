"""When to take each furnace down: as late as its limit allows, with few down at once."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from softsense.errors import InputError

_INFEASIBLE = 2


@dataclass(frozen=True)
class DecokePlan:
    """Each furnace's first day down, with tomorrow as day 1; None if no plan exists, and `note` says why."""

    starts: dict[str, int] | None
    note: str = ""


def plan_decokes(
    limit_days: Mapping[str, float], duration_days: int, most_down: int, down_for: Sequence[int] = ()
) -> DecokePlan:
    """Plan each furnace's next decoke, to start no later than the day on which it would reach its limit.

    A limit day of infinity needs no decoke, and one that has passed needs it tomorrow. `down_for` has the
    days still to go of each decoke under way.
    """
    if duration_days < 1 or most_down < 1 or any(math.isnan(day) for day in limit_days.values()):
        raise InputError("A plan needs a duration and a number down of at least 1, and known limit days.")
    deadlines = {name: max(math.floor(day), 1) for name, day in limit_days.items() if day < math.inf}
    starts = _solve(deadlines, duration_days, most_down, down_for)
    if starts is not None:
        overdue = [name for name, day in limit_days.items() if day < 1]
        return DecokePlan(starts, f"At the limit already: {', '.join(overdue)}." if overdue else "")
    needed = most_down + 1
    while _solve(deadlines, duration_days, needed, down_for) is None:
        needed += 1
    return DecokePlan(
        None,
        f"No plan keeps every furnace under its limit with at most {most_down} down at once; it takes "
        f"{needed}. Allow that, shorten the decoke, or lower the feed of the furnaces that are due first.",
    )


def _solve(
    deadlines: Mapping[str, int], duration: int, most_down: int, down_for: Sequence[int]
) -> dict[str, int] | None:
    if not deadlines:
        return {}
    # One binary variable for each furnace and each day on which its decoke could start. No furnace need
    # start earlier than it takes to decoke all the others one by one.
    slack = duration * len(deadlines)
    names, due = list(deadlines), np.array(list(deadlines.values()))
    choices = [(at, day) for at, last in enumerate(due) for day in range(max(last - slack, 1), last + 1)]
    furnace, start = np.array(choices).T
    days = np.arange(1, due.max() + duration)[:, None]
    room = np.maximum(most_down - (days <= np.array(down_for)).sum(axis=1), 0)
    once_each = LinearConstraint(furnace == np.arange(len(names))[:, None], 1, 1)
    few_at_once = LinearConstraint((start <= days) & (days < start + duration), 0, room)
    lost = due[furnace] - start
    # The fewest days of running given up; among equal plans, the one that shares them most evenly.
    cost = lost + lost**2 / (len(names) * slack**2 + 1)
    found = milp(
        cost,
        constraints=[once_each, few_at_once],
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0, "time_limit": 60},
    )
    if found.status == _INFEASIBLE:
        return None
    if found.x is None:
        raise InputError(f"The decoke plan was not solved ({found.message}). Plan fewer furnaces at a time.")
    return {names[furnace[at]]: int(start[at]) for at in np.flatnonzero(found.x > 0.5)}
