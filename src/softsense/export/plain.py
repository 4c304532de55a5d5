"""A sensor as just its equation: a constant, and gains that can be read."""

import math
from dataclasses import replace

from softsense.errors import InputError
from softsense.export.form import Input, LinearForm, Part
from softsense.export.reduction import comparison, linear_form
from softsense.models.sensor.blend.model import Blend
from softsense.models.sensor.soft_sensor import SoftSensor

# As many as a REAL holds. The estimate then keeps to `predict`'s within a millionth or so of its spread.
DIGITS = 7


def plain_form(sensor: SoftSensor) -> LinearForm:
    form = linear_form(sensor)
    if len(form.parts) > 1:
        raise InputError(
            "This sensor averages models of which some fit a logarithm, so it is not one equation. "
            f"{comparison(sensor)} Add --linear to export that one, fit again with --terms, or drop --plain."
        )
    (part,) = form.parts
    spread = sensor.model_as(Blend).spread / (1.0 if part.knee is None else math.exp(part.level))
    feedback = form.feedback and replace(
        form.feedback,
        gain=readable(form.feedback.gain),
        fade=form.feedback.fade and readable(form.feedback.fade),
        stale_after=None,
    )
    return replace(
        form,
        inputs=[Input(source.tag) for source in form.inputs],
        channels=[replace(one, time_constant=readable(one.time_constant)) for one in form.channels],
        parts=[_about_zero(part, decimals=DIGITS - 1 - math.floor(math.log10(spread or 1.0)))],
        feedback=feedback,
        plain=True,
    )


def gains_by_grade(form: LinearForm) -> list[list[float]]:
    """Each term's whole gain for each grade, and last for any other."""
    grades = range(len(form.grades.codes) if form.grades else 0)
    own = [
        [readable(t.gain + t.departures[at]) if t.departures else t.gain for t in form.terms] for at in grades
    ]
    return [*own, [term.gain for term in form.terms]]


def readable(value: float) -> float:
    return float(f"{value:.{DIGITS}g}")


def _about_zero(part: Part, decimals: int) -> Part:
    """The gains are rounded first, so that the constant makes up for their rounding."""
    level, offsets, terms = part.level, list(part.offsets), []
    for term in part.terms:
        gain = readable(term.gain)
        departures = tuple(readable(term.gain + own) - gain for own in term.departures)
        level -= gain * term.centre
        for grade, departure in enumerate(departures):
            offsets[grade] -= departure * term.centre
        terms.append(replace(term, centre=0.0, gain=gain, doubt=0.0, departures=departures))
    knee = part.knee and round(part.knee, decimals)
    return Part(1.0, round(level, decimals), knee, terms, tuple(round(one, decimals) for one in offsets))
