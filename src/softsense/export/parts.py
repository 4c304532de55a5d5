"""A blend's members as the parts of a linear form."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from softsense.export.form import Part, Term
from softsense.models.sensor.blend.edge import Fence
from softsense.models.sensor.blend.members import Fixed, Graded
from softsense.models.sensor.blend.model import Blend

# By feature, its channel and its lag.
Places = dict[int, tuple[int, int]]


def read_columns(blend: Blend, indicators: list[int]) -> list[int]:
    """The features that some member has a gain on. The grades' `indicators` become offsets instead."""
    slopes = (one for m in blend.members for one in (m.slopes(_width(m)), *m.slopes_by_grade(_width(m))))
    return sorted({column for one in slopes for column in np.flatnonzero(one).tolist()} - set(indicators))


def parts_of(blend: Blend, places: Places, indicators: list[int]) -> list[Part]:
    parts = [
        _part(member, float(weight), places, indicators)
        for member, weight in zip(blend.members, blend.weights, strict=True)
    ]
    straight, bent = [p for p in parts if p.knee is None], [p for p in parts if p.knee is not None]
    parts = _with_doubts(([_merged(straight)] if straight else []) + bent, blend, places)
    return [_fenced(part, blend.fence, places) for part in parts] if blend.fence else parts


def doubt_of(blend: Blend, column: int) -> float:
    """Anything over 1 does the same, and a perfect fit has no variance to divide by."""
    cost, notable = float(blend.hold_costs[column]), blend.notable_variance
    return 2.0 if cost > 2 * notable else cost and cost / notable


def _width(member: Fixed) -> int:
    return int(member.columns.max()) + 1


def _part(member: Fixed, weight: float, places: Places, indicators: list[int]) -> Part:
    gains, level = member.gains * member.factors, float(member.level)
    offsets, departures = np.zeros(len(indicators)), np.zeros((len(indicators), len(gains)))
    if isinstance(member, Graded):
        own = slice(-len(indicators))
        departures[:, own] = member.departures * member.factors[own]
        offsets += member.shifts
    terms = []
    for at, column in enumerate(member.columns.tolist()):
        centre, gain = float(member.centre[at]), float(gains[at])
        by_grade = tuple(departures[:, at].tolist()) if departures[:, at].any() else ()
        if column in indicators:
            offsets[indicators.index(column)] += gain
            level -= gain * centre
        elif gain or by_grade:
            terms.append(Term(*places[column], centre, gain, departures=by_grade))
    knee = float(member.knee) if member.log_target else None
    return Part(weight, level, knee, terms, tuple(offsets.tolist()))


def _with_doubts(parts: list[Part], blend: Blend, places: Places) -> list[Part]:
    """A feature's doubt goes to the first term that reads it."""
    doubts = dict.fromkeys(places.values(), 0.0)
    for column, place in places.items():
        doubts[place] += doubt_of(blend, column)
    return [
        replace(
            part,
            terms=[replace(term, doubt=doubts.pop((term.channel, term.lag), 0.0)) for term in part.terms],
        )
        for part in parts
    ]


def _fenced(part: Part, fence: Fence, places: Places) -> Part:
    limits = {place: fence.limits(column) for column, place in places.items()}
    return replace(part, terms=[replace(term, limits=limits[term.channel, term.lag]) for term in part.terms])


def _merged(parts: list[Part]) -> Part:
    """A weighted sum of linear models is one linear model."""
    level = 0.0
    offsets: tuple[float, ...] = ()
    merged: dict[tuple[int, int], Term] = {}
    for part in parts:
        level += part.weight * part.level
        offsets = _plus(offsets, part.weight, part.offsets)
        for term in part.terms:
            place, gain = (term.channel, term.lag), part.weight * term.gain
            so_far = merged.get(place, Term(*place, term.centre, 0.0))
            departures = _plus(so_far.departures, part.weight, term.departures)
            merged[place] = replace(so_far, gain=so_far.gain + gain, departures=departures)
            level += gain * (so_far.centre - term.centre)
            offsets = _plus(offsets, part.weight * (so_far.centre - term.centre), term.departures)
    return Part(1.0, level, None, [merged[place] for place in sorted(merged)], offsets)


def _plus(first: Iterable[float], factor: float, second: Iterable[float]) -> tuple[float, ...]:
    return tuple(one + factor * other for one, other in zip_longest(first, second, fillvalue=0.0))
