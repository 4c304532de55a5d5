"""From a fitted sensor to its linear form, or to the reason why it has none."""

import math
from collections.abc import Iterator
from dataclasses import replace

from softsense.data.cleaning.guards import LONGEST_SPIKE_ROWS, Guard
from softsense.data.spans import Span, in_ticks, length
from softsense.errors import InputError
from softsense.export.form import Channel, Feedback, Input, LinearForm, Part, Shutdown, Term
from softsense.features.definition import FeatureSet
from softsense.features.kernel import SETTLING_TIME_CONSTANTS
from softsense.models.sensor.blend.model import Blend
from softsense.models.sensor.soft_sensor import SoftSensor


def linear_form(sensor: SoftSensor) -> LinearForm:
    blend, rules = _blend(sensor), sensor.features
    if reasons := dict.fromkeys(_obstacles(blend, rules)):
        raise InputError(
            f"This sensor is not a fixed linear model: it {', and it '.join(reasons)}. {comparison(sensor)} "
            "Add --linear to export that one."
        )
    read = {
        column
        for member in blend.members
        for column, gain in zip(member.columns.tolist(), member.gains * member.factors, strict=True)
        if gain
    }
    if not read:
        raise InputError("This sensor reads no tag, as its fit found nothing. Fit on more or other data.")
    used = {column: rules.features[column] for column in sorted(read)}
    guarded = [feature.tag for feature in used.values()]
    markers = [condition.tag for condition in rules.shutdown] + ([rules.run_tag] if rules.run_tag else [])
    tags = list(dict.fromkeys(guarded + markers))
    channel_of = {column: _channel(tags.index(f.tag), f.filter, rules) for column, f in used.items()}
    channels = list(dict.fromkeys(channel_of.values()))
    places = {
        column: (channels.index(channel_of[column]), math.ceil(_rows(feature.lag, rules)))
        for column, feature in used.items()
    }
    vocabulary = sensor.vocabulary
    worded = [tag for tag in tags if tag in vocabulary.states or tag in vocabulary.switches]
    return LinearForm(
        target=sensor.target,
        timed=rules.timed,
        period=length(rules.step) / (1e9 if rules.timed else 1),
        inputs=[_input(tag, rules.guards.get(tag) if tag in guarded else None) for tag in tags],
        channels=channels,
        parts=_with_doubts(_parts(blend, places), blend, places),
        warmup=max(math.ceil(_rows(f.lag, rules)) + _settling(f.filter, rules) for f in rules.features),
        max_hold=math.floor(_rows(rules.max_hold, rules)),
        max_gap=_rows(rules.max_gap, rules),
        longest_spike=LONGEST_SPIKE_ROWS,
        shutdown=[Shutdown(tags.index(c.tag), c.side, c.limit) for c in rules.shutdown],
        run_input=tags.index(rules.run_tag) if rules.run_tag else None,
        feedback=_feedback(blend, sensor.lab_delay, rules),
        states={tag: dict(vocabulary.states[tag]) for tag in worded if tag in vocabulary.states},
        words={tag: dict(vocabulary.words(tag)) for tag in worded},
    )


def best_linear(sensor: SoftSensor) -> SoftSensor:
    """The best fixed linear model that the sensor's fit found, as a sensor of its own."""
    return _with_model(sensor, _blend(sensor).linear_only())


def held_steady(sensor: SoftSensor) -> SoftSensor:
    """The sensor without what it does far from its fitting data, and with the weights that it starts on."""
    blend = _blend(sensor)
    return _with_model(sensor, blend.steady()) if blend.edge or blend.mixture else sensor


def _with_model(sensor: SoftSensor, model: Blend) -> SoftSensor:
    kept = {"samples", "fitted_until", "sampling", "units", "states", "switches"}
    about = sensor.provenance.model_dump(mode="json", include=kept, exclude_unset=True)
    return SoftSensor(
        sensor.target, sensor.features, model, lab_delay=sensor.lab_delay, notes=sensor.notes, about=about
    )


def comparison(sensor: SoftSensor) -> str:
    blend = _blend(sensor)
    own, linear = (found.interval.usual_error for found in (blend.correction, blend.linear_correction))
    return f"The mean forward error is {own:.3g} for the sensor, and {linear:.3g} for its best linear model."


def _blend(sensor: SoftSensor) -> Blend:
    return sensor.model_as(
        Blend,
        "A hybrid sensor runs a physical model, so it has no linear form to export. "
        "Run it with `softsense watch` or `softsense serve`, or fit a linear one with `softsense fit`.",
    )


def _obstacles(blend: Blend, rules: FeatureSet) -> Iterator[str]:
    for member in blend.members:
        if member.bent_by:
            yield f"has {member.bent_by}"
        elif member.learns:
            yield "refits itself on each lab result"
        if (member.columns >= len(rules.features)).any():
            yield "reads past lab values as inputs"
        elif any(rules.features[column].kind != "value" for column in member.columns):
            yield "reads a batch's age or totals"


def _rows(span: Span, rules: FeatureSet) -> float:
    return in_ticks(span, rules.step) / length(rules.step)


def _settling(constant: Span, rules: FeatureSet) -> int:
    return math.ceil(SETTLING_TIME_CONSTANTS * _rows(constant, rules))


def _channel(place: int, constant: Span, rules: FeatureSet) -> Channel:
    return Channel(place, _rows(constant, rules), _settling(constant, rules))


def _input(tag: str, guard: Guard | None) -> Input:
    if guard is None:
        return Input(tag)
    low, high = min(guard.rests, default=None), max(guard.rests, default=None)
    return Input(tag, rest_low=low, rest_high=high, **guard.model_dump(exclude={"rests"}))


def _parts(blend: Blend, places: dict[int, tuple[int, int]]) -> list[Part]:
    parts = []
    for member, weight in zip(blend.members, blend.weights, strict=True):
        numbers = (member.columns, member.centre, member.gains * member.factors)
        terms = [
            Term(*places[column], centre, gain)
            for column, centre, gain in zip(*(array.tolist() for array in numbers), strict=True)
            if gain
        ]
        knee = float(member.knee) if member.log_target else None
        parts.append(Part(float(weight), float(member.level), knee, terms))
    straight = [part for part in parts if part.knee is None]
    return ([_merged(straight)] if straight else []) + [part for part in parts if part.knee is not None]


def _with_doubts(parts: list[Part], blend: Blend, places: dict[int, tuple[int, int]]) -> list[Part]:
    """A feature's doubt goes to the first term that reads it."""
    doubts, notable = dict.fromkeys(places.values(), 0.0), blend.notable_variance
    for column, place in places.items():
        # Anything over 1 does the same, and a perfect fit has no variance to divide by.
        cost = float(blend.hold_costs[column])
        doubts[place] += 2.0 if cost > 2 * notable else cost and cost / notable
    return [
        replace(
            part,
            terms=[replace(term, doubt=doubts.pop((term.channel, term.lag), 0.0)) for term in part.terms],
        )
        for part in parts
    ]


def _merged(parts: list[Part]) -> Part:
    """A weighted sum of linear models is one linear model."""
    level = 0.0
    merged: dict[tuple[int, int], Term] = {}
    for part in parts:
        level += part.weight * part.level
        for term in part.terms:
            place, gain = (term.channel, term.lag), part.weight * term.gain
            so_far = merged.get(place, Term(*place, term.centre, 0.0))
            merged[place] = Term(*place, so_far.centre, so_far.gain + gain)
            level += gain * (so_far.centre - term.centre)
    return Part(1.0, level, None, [merged[place] for place in sorted(merged)])


def _feedback(blend: Blend, delay: Span | None, rules: FeatureSet) -> Feedback | None:
    if blend.timing is None or delay is None:
        return None
    step, bias = length(rules.step), blend.correction.bias
    return Feedback(
        gain=float(bias.gain),
        fade=None if bias.fade is None else float(bias.fade / step),
        limit=float(blend.correction.check().limit),
        delay=_rows(delay, rules),
        horizon=float(blend.timing.horizon / step),
        window=float(blend.timing.window / step),
        stale_after=float(blend.timing.stale_after / step) if blend.labs_matter else None,
    )
