"""Which of a history's rows a fit may learn from: not shutdowns, start-ups, or states that nobody sampled."""

import shlex
from dataclasses import dataclass
from typing import Self

import numpy as np

from softsense.data.cleaning.conditions import in_words, shutdown_conditions
from softsense.data.cleaning.guards import LONGEST_SPIKE_ROWS
from softsense.data.cleaning.rules import Cleaning, Condition
from softsense.data.cleaning.shutdowns import down_rows, find_shutdown, transitions
from softsense.data.cleaning.survey import Periods, Survey, stretches
from softsense.data.history import History
from softsense.data.lab import Samples


@dataclass(frozen=True, eq=False)
class States:
    """`rules` are the user's, with any shutdown condition that was found.

    A fit reads nothing in the periods `left_out`. What is `unusual`, which includes them, teaches no limits.
    """

    rules: Cleaning
    left_out: Periods
    unusual: Periods
    notes: list[str]

    @classmethod
    def of(
        cls, history: History, samples: Samples, inputs: list[str], others: list[str], rules: Cleaning
    ) -> Self:
        """The `others` are tags that may bear witness, but that the sensor is not to need in service."""
        conditions, notes = shutdown_conditions(rules, history), []
        tags = list(dict.fromkeys([*inputs, *others, *(condition.tag for condition in conditions)]))
        survey = Survey.of(history, tags, samples, rules.periods(history.ends))
        if not rules.shutdown and (found := find_shutdown(survey, inputs)):
            found = in_words(found, history)
            conditions = (found,)
            notes.append(_note(found, down_rows(survey, conditions).mean(), found.tag in inputs))
            if found.tag in inputs:
                rules = rules.model_copy(update={"shutdown": (str(found),)})
        down = down_rows(survey, conditions)
        ramps = transitions(survey, down)
        unlike = survey.unlike_samples(inputs) & ~down & ~ramps
        # Shorter ones are spikes and tails. A state is left out as a shutdown is, or it would bend the fit
        # through the lags of the next samples.
        state = np.zeros_like(unlike)
        for rows in stretches(unlike):
            state[rows] = rows.stop - rows.start > LONGEST_SPIKE_ROWS
        if state.any():
            ramps |= transitions(survey, state | down)
        if (ramps & ~unlike).any():
            notes.append(
                f"Start-ups and ramps down are left out: {(ramps & ~unlike).mean():.1%} of the rows."
            )
        if unlike.sum() > len(unlike) / 100 and state.any():
            sign = survey.parting(state, ~(unlike | down | ramps), inputs)
            notes.append(_unlike_note(unlike.mean(), sign and in_words(sign, history)))
        left_out = ramps | state if rules.shutdown else ramps | state | down
        return cls(rules, survey.periods(left_out), survey.periods(left_out | unlike), notes)


def _unlike_note(share: float, sign: Condition | None) -> str:
    note = (
        f"{share:.0%} of the rows are unlike any sampled state. They are left out of the fit, where they "
        "count as missing inputs, and will not be taken as usual."
    )
    return f"{note} If the plant is down in them, give {_flag(sign)}." if sign else note


def _flag(condition: Condition) -> str:
    return f"--shutdown {shlex.quote(str(condition))}"


def _note(found: Condition, share: float, obeyed: bool) -> str:
    flag = _flag(found)
    start = f"The plant looks shut down in {share:.1%} of the rows, which are left out."
    if obeyed:
        return f"{start} There is no estimate under the rule found: {flag} (--shutdown none turns it off)."
    return f"{start} The sign is not an input; for no estimate in such rows, add {flag} and supply that tag."
