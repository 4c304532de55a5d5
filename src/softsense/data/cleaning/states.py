"""Which of a history's rows a fit may learn from: not shutdowns, start-ups, or states that nobody sampled."""

import shlex
from dataclasses import dataclass
from typing import Self

from softsense.data.cleaning.rules import Cleaning, Condition
from softsense.data.cleaning.shutdowns import down_rows, find_shutdown, transitions
from softsense.data.cleaning.survey import Periods, Survey
from softsense.data.history import History
from softsense.data.lab import Samples


@dataclass(frozen=True, eq=False)
class States:
    """`rules` are the user's, with any shutdown condition that was found.

    `transitions` are left out of the fit. What is `unusual`, which includes them, teaches no limits.
    """

    rules: Cleaning
    transitions: Periods
    unusual: Periods
    notes: list[str]

    @classmethod
    def of(
        cls, history: History, samples: Samples, inputs: list[str], others: list[str], rules: Cleaning
    ) -> Self:
        """The `others` are tags that may bear witness, but that the sensor is not to need in service."""
        conditions, notes = rules.conditions(history.columns), []
        tags = list(dict.fromkeys([*inputs, *others, *(condition.tag for condition in conditions)]))
        survey = Survey.of(history, tags, samples, rules.periods(history.ends))
        if not rules.shutdown and (found := find_shutdown(survey, inputs)):
            conditions = (found,)
            notes.append(_note(found, down_rows(survey, conditions).mean(), found.tag in inputs))
            if found.tag in inputs:
                rules = rules.model_copy(update={"shutdown": (str(found),)})
        down = down_rows(survey, conditions)
        left_out = transitions(survey, down)
        if left_out.any():
            notes.append(f"Start-ups and ramps down are left out: {left_out.mean():.1%} of the rows.")
        if not rules.shutdown:
            left_out |= down
        unlike = survey.unlike_samples(inputs) & ~down & ~left_out
        # A few such rows are spikes and tails, and no news.
        if unlike.sum() > len(unlike) / 100:
            notes.append(
                f"{unlike.mean():.0%} of the rows are unlike any sampled state, so not taken as usual."
            )
        return cls(rules, survey.periods(left_out), survey.periods(left_out | unlike), notes)


def _note(found: Condition, share: float, obeyed: bool) -> str:
    flag = f"--shutdown {shlex.quote(str(found))}"
    start = f"The plant looks shut down in {share:.1%} of the rows, which are left out."
    if obeyed:
        return f"{start} There is no estimate under the rule found: {flag} (--shutdown none turns it off)."
    return f"{start} The sign is not an input; for no estimate in such rows, add {flag} and supply that tag."
