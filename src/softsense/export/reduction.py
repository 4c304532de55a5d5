"""From a fitted sensor to its linear form, or to the reason why it has none."""

import math
from collections.abc import Iterator

from softsense.data.cleaning.guards import LONGEST_SPIKE_ROWS, Guard
from softsense.data.spans import Span, in_ticks, length
from softsense.data.units import unit_of
from softsense.errors import InputError
from softsense.export.form import Calculated, Channel, Feedback, Grades, Input, LinearForm, Shutdown
from softsense.export.parts import doubt_of, parts_of, read_columns
from softsense.features.definition import FeatureSet
from softsense.features.kernel import SETTLING_TIME_CONSTANTS
from softsense.models.sensor.blend.grading import RESULTS_TO_TRUST
from softsense.models.sensor.blend.model import Blend
from softsense.models.sensor.soft_sensor import SoftSensor


def linear_form(sensor: SoftSensor) -> LinearForm:
    blend, rules = _blend(sensor).steady(), sensor.features
    if reasons := dict.fromkeys(_obstacles(blend, rules)):
        raise InputError(
            f"This sensor is not a fixed linear model: it {', and it '.join(reasons)}. {comparison(sensor)} "
            "Add --linear to export that one, or fit a short equation with --terms."
        )
    indicators = rules.grade_columns[:-1]
    used = {column: rules.features[column] for column in read_columns(blend, indicators)}
    if not used:
        raise InputError("This sensor reads no tag, as its fit found nothing. Fit on more or other data.")
    read = [feature.tag for feature in used.values()]
    guarded = rules.sources_of([*read, *([rules.grades.tag] if rules.grades else [])])
    markers = [condition.tag for condition in rules.shutdown] + ([rules.run_tag] if rules.run_tag else [])
    tags = list(dict.fromkeys(guarded + markers))
    calculated = [
        Calculated(name, one.formula, one.tree) for name, one in rules.calculations.items() if name in read
    ]
    signals = tags + [made.tag for made in calculated]
    channel_of = {column: _channel(signals.index(f.tag), f.filter, rules) for column, f in used.items()}
    channels = list(dict.fromkeys(channel_of.values()))
    places = {
        column: (channels.index(channel_of[column]), math.ceil(_rows(feature.lag, rules)))
        for column, feature in used.items()
    }
    vocabulary, units = sensor.vocabulary, sensor.provenance.units
    worded = [tag for tag in tags if tag in vocabulary.states or tag in vocabulary.switches]
    return LinearForm(
        target=sensor.target,
        timed=rules.timed,
        period=length(rules.step) / (1e9 if rules.timed else 1),
        inputs=[_input(tag, rules.guards.get(tag) if tag in guarded else None) for tag in tags],
        calculated=calculated,
        channels=channels,
        parts=parts_of(blend, places, indicators),
        warmup=max(math.ceil(_rows(f.lag, rules)) + _settling(f.filter, rules) for f in rules.features),
        max_hold=math.floor(_rows(rules.max_hold, rules)),
        max_gap=_rows(rules.max_gap, rules),
        longest_spike=LONGEST_SPIKE_ROWS,
        shutdown=[Shutdown(tags.index(c.tag), c.side, c.limit) for c in rules.shutdown],
        run_input=tags.index(rules.run_tag) if rules.run_tag else None,
        grades=_grades(blend, rules, tags),
        feedback=_feedback(blend, sensor.lab_delay, rules),
        states={tag: dict(vocabulary.states[tag]) for tag in worded if tag in vocabulary.states},
        words={tag: dict(vocabulary.words(tag)) for tag in worded},
        units={tag: unit for tag in [sensor.target, *tags] if (unit := unit_of(tag, units))},
        floor=blend.fence.floor if blend.fence else None,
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


def _grades(blend: Blend, rules: FeatureSet, tags: list[str]) -> Grades | None:
    if rules.grades is None:
        return None
    codes, doubt = rules.grades.codes, sum(doubt_of(blend, column) for column in rules.grade_columns)
    return Grades(tags.index(rules.grades.tag), list(codes), list(codes.values()), doubt, RESULTS_TO_TRUST)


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
