"""The cleaning rules applied to one history: each tag's guard, and what it flags."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from softsense.arrays import Mask
from softsense.data.cleaning.conditions import shutdown_conditions
from softsense.data.cleaning.guards import MISSING, OUT_OF_RANGE, REASONS, Guard, judge_tag, learn_guard
from softsense.data.cleaning.rules import Cleaning, Condition
from softsense.data.cleaning.survey import Periods
from softsense.data.history import History
from softsense.data.spans import Span, ticks, usual_step, within
from softsense.data.tags import find_tag, numbers


@dataclass(frozen=True, eq=False)
class Screening:
    """`set_aside` marks whole rows by reason; `flagged` counts each tag's doubtful values in the rest."""

    guards: dict[str, Guard]
    shutdown: tuple[Condition, ...]
    set_aside: dict[str, Mask]
    flagged: dict[str, dict[str, int]]

    @classmethod
    def of(
        cls,
        history: History,
        tags: list[str],
        rules: Cleaning,
        target: str | None = None,
        unusual: Periods = (),
    ) -> Self:
        """Of the history's excerpt. The guards learn nothing from the `unusual` periods."""
        known = dict.fromkeys([*history.columns, *filter(None, [target])])
        ranges = {find_tag(tag, known, "the history"): limits for tag, limits in rules.ranges().items()}
        shutdown = shutdown_conditions(rules, history)
        signs = history.excerpt(list({condition.tag for condition in shutdown}))
        excluded = within(ticks(signs.index), rules.periods(signs.index))
        set_aside = {"excluded period": excluded, "shutdown": is_down(signs, shutdown) & ~excluded}
        running = ~(excluded | set_aside["shutdown"])
        usual = running & ~within(ticks(signs.index), unusual)
        # A state stands still for days and then jumps, which is no fault.
        measured = [tag for tag in tags if tag not in history.states]
        found = history.by_tag(partial(_screened, running, usual, rules, ranges, history.step), measured)
        found = {tag: found.get(tag, (Guard(), {})) for tag in tags}
        guards = {tag: guard for tag, (guard, _) in found.items()}
        return cls(guards, shutdown, set_aside, {tag: flagged for tag, (_, flagged) in found.items()})

    def blanked(self, history: pd.DataFrame, ranges_only: bool) -> pd.DataFrame:
        """The history with the flagged values, and the rows set aside, left blank."""
        clock, step = ticks(history.index), usual_step(history.index)
        stopped = self.set_aside["excluded period"] | self.set_aside["shutdown"]
        cleaned = history.copy(deep=False)
        for tag, guard in self.guards.items():
            if self.flagged[tag] or stopped.any():
                values = np.where(stopped, np.nan, numbers(history[tag]))
                verdicts = judge_tag(guard, values, clock, step)
                cleaned[tag] = np.where(verdicts == OUT_OF_RANGE if ranges_only else verdicts, np.nan, values)
        return cleaned

    def notes(self) -> list[str]:
        notes = [
            f"{rows.sum()} rows left out: {reason}." for reason, rows in self.set_aside.items() if rows.any()
        ]
        for reason in REASONS[OUT_OF_RANGE:]:
            counts = {tag: found[reason] for tag, found in self.flagged.items() if reason in found}
            worst = sorted(counts, key=counts.__getitem__, reverse=True)
            listed = ", ".join(f"{tag} ({counts[tag]})" for tag in worst[:5])
            more = f" and {len(worst) - 5} more tags" if len(worst) > 5 else ""
            notes += [f"Values left out as {reason}: {listed}{more}."] if counts else []
        return notes


def _screened(
    running: Mask,
    usual: Mask,
    rules: Cleaning,
    ranges: dict[str, tuple[float, float]],
    step: Span,
    tag: pd.Series,
) -> tuple[Guard, dict[str, int]]:
    values = np.where(running, numbers(tag), np.nan)
    guard = learn_guard(values, usual, rules, ranges.get(str(tag.name)), step)
    counts = np.bincount(judge_tag(guard, values, ticks(tag.index), step), minlength=len(REASONS))
    return guard, {REASONS[at]: int(counts[at]) for at in np.flatnonzero(counts) if at > MISSING}


def is_down(history: pd.DataFrame, conditions: tuple[Condition, ...]) -> Mask:
    """While a condition's tag is missing, its last value decides."""
    down = np.zeros(len(history), np.bool_)
    for condition in conditions:
        values = pd.Series(numbers(history[condition.tag]))
        down |= values.where(np.isfinite(values)).ffill().between(*condition.interval).to_numpy()
    return down
