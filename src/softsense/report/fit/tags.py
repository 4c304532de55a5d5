"""The section on what each tag does to the estimate."""

import numpy as np

from softsense.data.spans import Span
from softsense.errors import some
from softsense.models.evaluation.result import Effect, FitResult
from softsense.models.sensor.gains import caveats
from softsense.report.blocks import Block, Chart, Section
from softsense.report.charts import axis, figure, line
from softsense.report.fit.signs import sign_parts
from softsense.report.plots import COLOURS
from softsense.report.summary import Table

TITLE = "What moves the estimate"
# Beside the target's standard deviation, an effect this small is noise, and so are its sign and delay.
NEGLIGIBLE = 0.05
_TIME_UNITS = {"days": 86_400e9, "h": 3_600e9, "min": 60e9, "s": 1e9}


def tags(fit: FitResult) -> Section:
    features, effects, signs = fit.sensor.features, fit.effects, sign_parts(fit.assessment)
    if not effects:
        return Section(TITLE, ["No tag moves this sensor's estimate.", *caveats(features, fit.model), *signs])
    columns = ["tag", "when it rises, the estimate", "gain", "gain's unit", "delay", "63% after"]
    columns += ["usual swing", fit.in_unit("its effect")]
    blocks: list[Block] = [
        Table("Gains and delays, largest effect first", columns, [_row(fit, one) for one in effects]),
        "The gain is the estimate's lasting change when one tag rises by one unit and the others stay put. "
        "The delay ends when a tenth of the response has come. The usual swing spans the middle 90% of a "
        "tag's values. These describe the sensor, not the plant: tags that move together share their effect, "
        "and one of them may even get the opposite sign.",
        *caveats(features, fit.model),
        *signs,
    ]
    moving = {effect.response.tag for effect in effects}
    if spares := [tag for tag in fit.assessment.inputs if tag not in moving]:
        blocks.append(f"Also read, for instance to rebuild a tag that fails: {some(spares, 20)}.")
    if any(feature.lag or feature.filter for feature in features.features):
        blocks.append(_steps(fit, effects[: len(COLOURS)]))
    return Section(TITLE, blocks)


def _row(fit: FitResult, effect: Effect) -> list[str]:
    response, step = effect.response, fit.sensor.features.step
    delay, rise = _duration(response.delay, step), _duration(response.rise, step)
    if effect.size < NEGLIGIBLE * fit.model.spread:
        sign, delay, rise = "hardly moves", "", ""
    elif response.lasts:
        sign = "rises" if response.gain > 0 else "falls"
    else:
        sign, rise = "moves, then returns", ""
    if any(check.flips and check.tag == response.tag for check in fit.assessment.gain_checks):
        sign += "; the sign changes between folds"
    ours, theirs = fit.unit(fit.sensor.target), fit.unit(response.tag)
    unit = f"{ours} per {theirs or 'unit'}".strip()
    swing, lasting = f"{effect.swing:.3g} {theirs}".strip(), f"{response.gain * effect.swing:+.3g}"
    return [response.tag, sign, f"{response.gain:+.3g}", unit, delay, rise, swing, lasting]


def _time_unit(ticks: int, step: Span) -> tuple[str, float]:
    if isinstance(step, int):
        return "rows", 1
    longest = max(ticks / 3, step.value)
    return next(((name, size) for name, size in _TIME_UNITS.items() if longest >= size), ("s", 1e9))


def _duration(ticks: int, step: Span) -> str:
    name, size = _time_unit(ticks, step)
    return f"{ticks / size:.4g} {name.removesuffix('s') if ticks == size and name != 's' else name}"


def _steps(fit: FitResult, effects: list[Effect]) -> Chart:
    end = max(int(effect.response.times[-1]) for effect in effects)
    name, size = _time_unit(end, fit.sensor.features.step)
    traces = [
        line(
            response.tag,
            np.concatenate([[-0.03 * end], response.times, [1.05 * end]]) / size,
            np.concatenate([[0], response.curve, response.curve[-1:]]) * swing,
            colour,
            shape="hv",
        )
        for (response, swing), colour in zip(effects, COLOURS, strict=False)
    ]
    x, y = axis(f"{name} after the step"), axis(fit.in_unit("change in the estimate"))
    caption = "Each of the tags with most effect rises by its usual swing at time 0, and stays there."
    return Chart("Step responses", figure(traces, x, y, showlegend=True), caption)
