"""A fixed linear model as an equation in the tags' own names and units."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from softsense.arrays import Floats
from softsense.data.coding import Coding
from softsense.data.spans import format_span
from softsense.data.units import unit_of
from softsense.features.calculator import Calculation
from softsense.features.definition import Feature, FeatureSet
from softsense.models.sensor.blend.edge import Fence
from softsense.models.sensor.blend.ensemble import Ensemble
from softsense.models.sensor.blend.logs import from_log
from softsense.models.sensor.blend.members import Fixed, Graded

DIGITS = 5


@dataclass(frozen=True, eq=False)
class Line:
    """``constant + gains . terms``. The terms are usually near their `centre`."""

    constant: float
    gains: Floats
    centre: Floats

    def rounded(self) -> "Line":
        """With gains that can be typed, and the constant that makes up for their rounding."""
        gains = np.array([float(f"{gain:.{DIGITS}g}") for gain in self.gains])
        return Line(self.constant + float((self.gains - gains) @ self.centre), gains, self.centre)


@dataclass(frozen=True, eq=False)
class Equation:
    """A grade that the fit knew has its own line, and any other the `shared` one.

    With a `knee` the line gives a logarithm, which turns straight above the knee. A term is kept within
    its `limits`, if it has any, and the estimate, with its bias, is never below the `floor`.
    """

    terms: list[Feature]
    shared: Line
    by_grade: dict[str, Line]
    knee: float | None
    calculated: list[Calculation]
    grade_tag: str | None
    limits: list[tuple[float, float] | None]
    floor: float | None

    @classmethod
    def of(
        cls,
        features: FeatureSet,
        members: Sequence[Fixed],
        weights: Sequence[float],
        fence: Fence | None = None,
    ) -> Self:
        """A weighted sum of straight members, or one member alone."""
        width, indicators = len(features.features), features.grade_columns[:-1]
        lines, centre = np.zeros((len(indicators) + 1, width + 1)), np.zeros(width)
        for member, weight in zip(members, weights, strict=True):
            lines += weight * _lines(member, indicators, width)
            centre[member.columns] = member.centre
        used = np.flatnonzero(lines[:, :-1].any(axis=0))
        shared, *own = (Line(float(line[-1]), line[used], centre[used]) for line in lines)
        terms, grades = [features.features[column] for column in used], features.grades
        return cls(
            terms,
            shared,
            dict(zip(grades.codes if grades else (), own, strict=True)),
            float(members[0].knee) if members[0].log_target else None,
            [one for one in features.calculated if any(term.tag == one.name for term in terms)],
            grades.tag if grades else None,
            [fence.limits(column) if fence else None for column in used.tolist()],
            fence.floor if fence else None,
        )

    @classmethod
    def of_model(cls, features: FeatureSet, model: Ensemble) -> Self | None:
        """None unless all its members are fixed and linear in the tags, and add up to one line."""
        used = [
            (member, weight) for member, weight in zip(model.members, model.weights, strict=True) if weight
        ]
        for member, _ in used:
            if member.bent_by or member.learns or member.columns.max() >= len(features.features):
                return None
            if member.log_target and len(used) > 1:
                return None
        members, weights = zip(*used, strict=True)
        return cls.of(features, members, weights, model.fence)

    @property
    def slopes_differ(self) -> bool:
        return any(not np.array_equal(line.gains, self.shared.gains) for line in self.by_grade.values())

    def usual(self, line: Line) -> float:
        """What one of its lines estimates, with the terms at their centre."""
        value = np.array(line.constant + line.gains @ line.centre)
        return float(value if self.knee is None else from_log(value, self.knee))

    def text(
        self, target: str, units: Mapping[str, str], bias: bool, states: Mapping[str, Coding] | None = None
    ) -> str:
        """`states` has the numbers that stand for the words of some tags."""
        read = [*(term.tag for term in self.terms), *(tag for one in self.calculated for tag in one.sources)]
        keys = (
            f"where {tag} is {', '.join(f'{code} for {word}' for word, code in coding.items())}"
            for tag, coding in (states or {}).items()
            if tag in read
        )
        return "\n".join([*self._text_lines(target, units, bias), *keys])

    def _text_lines(self, target: str, units: Mapping[str, str], bias: bool) -> Iterator[str]:
        shared, name = self.shared.rounded(), _with_unit(target, units)
        yield f"{name} = {'' if self.knee is None else 'exp('}{self._constant(shared.constant)}"
        for gain, term, limits in zip(shared.gains, self.terms, self.limits, strict=True):
            within = f", kept within {limits[0]:.15g}..{limits[1]:.15g}" if limits else ""
            yield f"    {'-' if gain < 0 else '+'} {abs(gain):.{DIGITS}g} * {_term(term, units)}{within}"
        if self.by_grade:
            yield f"    + offset({self.grade_tag})"
        if self.knee is not None:
            bend = f"{np.exp(self.knee):.{DIGITS}g}"
            yield f"    ), which goes on as a straight line above {bend}: {bend} * (1 + the sum - ln({bend}))"
        if bias:
            yield f"    + bias{f'({self.grade_tag})' if self.by_grade else ''}, from the lab results"
        if self.floor is not None:
            yield f"    and never below {self.floor:g}"
        yield from (f"where {one}" for one in self.calculated)
        for grade, line in self.by_grade.items():
            own = line.rounded()
            gains = f", with the gains {', '.join(f'{gain:+.{DIGITS}g}' for gain in own.gains)}"
            offset = self._constant(own.constant - shared.constant)
            yield f"where offset({grade}) = {offset}{gains if self.slopes_differ else ''}"

    def _constant(self, value: float) -> str:
        """To the last digit that counts in the sum, which may be far smaller than its parts."""
        shared = self.shared
        size = min(abs(shared.constant + shared.gains @ shared.centre) or 1.0, abs(value) or 1.0)
        decimals = int(np.clip(DIGITS - 1 - np.floor(np.log10(size)), 0, 15))
        return np.format_float_positional(value, decimals, trim="-")


def _lines(member: Fixed, indicators: list[int], width: int) -> Floats:
    """For no known grade and then for each: a gain for every feature, and last the constant."""
    lines = np.zeros((len(indicators) + 1, width + 1))
    lines[:, member.columns] = member.gains * member.factors
    lines[:, -1] = member.level - (member.gains * member.factors) @ member.centre
    lines[1:, -1] += lines[0, indicators]
    lines[:, indicators] = 0
    if isinstance(member, Graded):
        own = slice(-len(indicators))
        departures = member.departures * member.factors[own]
        lines[1:, member.columns[own]] += departures
        lines[1:, -1] += member.shifts - departures @ member.centre[own]
    return lines


def _with_unit(tag: str, units: Mapping[str, str]) -> str:
    unit = unit_of(tag, units)
    return f"{tag} [{unit}]" if unit and not tag.endswith((f"[{unit}]", f"({unit})")) else tag


def _term(term: Feature, units: Mapping[str, str]) -> str:
    def span(length: object) -> str:
        return f"{length} row{'' if length == 1 else 's'}" if isinstance(length, int) else str(length)

    name = _with_unit(term.tag, units) if term.kind == "value" else f"{term.kind}({term.tag})"
    filtered = f", filter {span(format_span(term.filter))}" if term.filter else ""
    return f"{name}{filtered}{f', {span(format_span(term.lag))} ago' if term.lag else ''}"
