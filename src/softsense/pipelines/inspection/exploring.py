"""A study's data as its fit will see it, for a look before fitting."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Mask, Ticks
from softsense.data.cleaning.conditions import shutdown_conditions
from softsense.data.cleaning.rules import Condition
from softsense.data.cleaning.screening import is_down
from softsense.data.cleaning.states import States
from softsense.data.lab import Samples
from softsense.data.observations import Observations
from softsense.data.plant import PlantData
from softsense.data.spans import in_ticks, length, ticks, within
from softsense.data.tags import find_tag, has_tag, numbers
from softsense.errors import InputError
from softsense.features import formula
from softsense.features.calculator import values_of
from softsense.features.formula import Node
from softsense.models.evaluation.relations import Pairing, Relation
from softsense.models.options import FitOptions
from softsense.models.search.bounds import Bound
from softsense.models.search.calculated import formulas, lacks_slope
from softsense.models.search.structures import deepest_lag_for
from softsense.pipelines.studies.sensor.study import SensorStudy

MOST_GRADES_OFFERED = 30


@dataclass(frozen=True, eq=False)
class Exploration:
    """Until a `target` is chosen, there are only the tags."""

    data: PlantData
    study: SensorStudy
    target: str | None

    @cached_property
    def options(self) -> FitOptions:
        return self.study.options_for(self.target or "")

    @cached_property
    def table(self) -> pd.DataFrame:
        return self.data.table

    @cached_property
    def clock(self) -> Ticks:
        return ticks(self.table.index)

    @cached_property
    def calculated(self) -> dict[str, Node]:
        return self.formulas(self.options.calc)

    @cached_property
    def tags(self) -> list[str]:
        """All that could be inputs, the calculated ones too."""
        measured = (tag for tag in self.data.history.columns if not has_tag(tag, self.study.targets))
        return [*measured, *self.calculated]

    def check(self) -> None:
        """That the formulas and the cleaning rules suit the data."""
        self.formulas(self.options.calc)
        self.options.clean.periods(self.data.history.ends)
        shutdown_conditions(self.options.clean, self.data.history)

    @property
    def manipulated(self) -> list[str]:
        return [tag for tag in self.tags if has_tag(tag, self.options.manipulated)]

    @property
    def absent(self) -> list[str]:
        """The tags that the study's lists name and the data lacks, as after a change of files."""
        options, known = self.options, [*self.data.history.columns, *self.calculated]
        named = [*options.inputs, *options.ignore, *options.manipulated, *options.instant]
        named += [Bound.parse(text).tag for text in options.gain]
        return [tag for tag in dict.fromkeys(named) if not has_tag(tag, known)]

    @cached_property
    def possible_grades(self) -> list[str]:
        """The tags that take only a few values."""
        some = self.table.iloc[:: len(self.table) // 5000 + 1]
        return [tag for tag in self.tags if tag in some and 1 < some[tag].nunique() <= MOST_GRADES_OFFERED]

    def formulas(self, texts: tuple[str, ...]) -> dict[str, Node]:
        return formulas(texts, self.data.history, self.target or "")

    def is_used(self, tag: str) -> bool:
        listed = self.options.inputs
        if tag in self.calculated and not any(has_tag(name, listed) for name in self.calculated):
            listed = ()
        return (
            self.can_be_input(tag) and has_tag(tag, listed or [tag]) and not has_tag(tag, self.options.ignore)
        )

    def values(self, tag: str, calculated: dict[str, Node] | None = None) -> Floats:
        """For every row, as read."""
        calculated = calculated or self.calculated
        if tag not in calculated:
            return numbers(self.table[find_tag(tag, self.table.columns)])
        if not self.is_known(calculated[tag]):
            raise InputError(f"Only a fit finds the slope of the pct in {tag!r}. Give one to see it now.")
        return values_of(calculated[tag], self.table)

    @staticmethod
    def is_known(tree: Node | None) -> bool:
        return tree is None or not any(map(lacks_slope, formula.parts(tree)))

    @cached_property
    def results(self) -> Samples:
        """All the target's, whether or not a fit would use them."""
        return next(self._observations(cleaned=False).stretches())

    @cached_property
    def samples(self) -> Samples:
        """The results that the study's rules leave."""
        return next(self._observations(cleaned=True).stretches())

    @cached_property
    def excluded(self) -> Mask:
        return within(self.clock, self.options.clean.periods(self.table.index))

    @cached_property
    def shutdown(self) -> tuple[Condition, ...]:
        """The study's conditions or, if it says nothing, the one that a fit would find."""
        history, rules = self.data.history, self.options.clean
        measured = [tag for tag in self.tags if tag not in self.calculated and self.can_be_input(tag)]
        inputs = [tag for tag in measured if self.is_used(tag)]
        if not rules.shutdown and inputs and len(self.samples) and not self.excluded.all():
            others = [tag for tag in measured if not has_tag(tag, self.options.ignore)]
            rules = States.of(history, self.samples, inputs, others, rules).rules
        return shutdown_conditions(rules, history)

    @cached_property
    def down(self) -> Mask:
        return is_down(self.table, self.shutdown)

    @cached_property
    def relations(self) -> dict[str, Relation | None]:
        """By tag, the strongest first."""
        history, samples, step = self.data.history, self.samples, self.data.history.step
        given = self.options.max_lag
        rows = deepest_lag_for(history, samples) if given is None else in_ticks(given, step) // length(step)
        running = ~(self.excluded | self.down)
        pairing = Pairing.of(samples, self.clock, running, length(step), min(rows, len(history), 2000))
        found = {
            tag: pairing.relation(tag, self.values(tag), len(self.tags))
            if self.can_be_input(tag) and self.is_known(self.calculated.get(tag))
            else None
            for tag in self.tags
        }

        def rank(tag: str) -> float:
            return 1.0 if (one := found[tag]) is None else -abs(one.correlation)

        return {tag: found[tag] for tag in sorted(found, key=rank)}

    def snapped(self, start: int, end: int) -> pd.Index:
        """The first and the last row between two ticks."""
        first, stop = self.clock.searchsorted(start), self.clock.searchsorted(end, side="right")
        if first >= stop:
            raise InputError("There is no row in that period. Choose a longer one.")
        return self.table.index[np.array([first, stop - 1])]

    def can_be_input(self, tag: str) -> bool:
        """Text states are none, unless there are two. Nor is the grade."""
        is_grade = self.options.grade is not None and has_tag(tag, [self.options.grade])
        return len(self.data.history.states.get(tag, {})) in (0, 2) and not is_grade

    def _observations(self, cleaned: bool) -> Observations:
        if self.target is None:
            return Observations.without_results(self.data.history)
        rules = self.options.clean if cleaned else None
        return self.data.observations(self.target, self.study.lab_delay, self.study.lab_window, rules)
