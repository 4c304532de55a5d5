"""The section on what each tag does to the estimate."""

from typing import NamedTuple

import numpy as np

from softsense.data.spans import Span
from softsense.data.tags import numbers
from softsense.errors import some
from softsense.models.sensor.gains import Response, caveats, responses
from softsense.report.blocks import Block, Chart, Section
from softsense.report.charts import axis, figure, line
from softsense.report.fit.fitted import Fitted
from softsense.report.plots import COLOURS
from softsense.report.summary import Table

TITLE = "What moves the estimate"
# Beside the target's standard deviation, an effect this small is noise, and so are its sign and delay.
NEGLIGIBLE = 0.05
_TIME_UNITS = {"days": 86_400e9, "h": 3_600e9, "min": 60e9, "s": 1e9}


class Effect(NamedTuple):
    """`swing` is the tag's usual range."""

    response: Response
    swing: float

    @property
    def size(self) -> float:
        return self.response.peak * self.swing


def tags(fitted: Fitted) -> Section:
    features = fitted.sensor.features
    effects = [Effect(found, _swing(fitted, found.tag)) for found in responses(features, fitted.model)]
    if not effects:
        return Section(TITLE, ["No tag moves this sensor's estimate.", *caveats(fitted.model)])
    effects.sort(key=lambda effect: -effect.size)
    columns = ["tag", "when it rises, the estimate", "gain", "gain's unit", "delay", "63% after"]
    columns += ["usual swing", fitted.in_unit("its effect")]
    blocks: list[Block] = [
        Table("Gains and delays, largest effect first", columns, [_row(fitted, one) for one in effects]),
        "The gain is the estimate's lasting change when one tag rises by one unit and the others stay put. "
        "The delay ends when a tenth of the response has come. The usual swing spans the middle 90% of a "
        "tag's values. These describe the sensor, not the plant: tags that move together share their effect, "
        "and one of them may even get the opposite sign.",
        *caveats(fitted.model),
    ]
    if spares := [tag for tag in features.tags if tag not in {effect.response.tag for effect in effects}]:
        blocks.append(f"Also read, for instance to rebuild a tag that fails: {some(spares, 20)}.")
    if any(feature.lag or feature.filter for feature in features.features):
        blocks.append(_steps(fitted, effects[: len(COLOURS)]))
    return Section(TITLE, blocks)


def _swing(fitted: Fitted, tag: str) -> float:
    values = numbers(fitted.history[tag])
    low, high = np.quantile(values[np.isfinite(values)], [0.05, 0.95])
    # A tag that seldom moves, such as a switch, has no middle range.
    return float(high - low or np.ptp(values[np.isfinite(values)]))


def _row(fitted: Fitted, effect: Effect) -> list[str]:
    response, step = effect.response, fitted.sensor.features.step
    delay, rise = _duration(response.delay, step), _duration(response.rise, step)
    if effect.size < NEGLIGIBLE * fitted.model.spread:
        sign, delay, rise = "hardly moves", "", ""
    elif response.lasts:
        sign = "rises" if response.gain > 0 else "falls"
    else:
        sign, rise = "moves, then returns", ""
    ours, theirs = fitted.unit(fitted.sensor.target), fitted.unit(response.tag)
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


def _steps(fitted: Fitted, effects: list[Effect]) -> Chart:
    end = max(int(effect.response.times[-1]) for effect in effects)
    name, size = _time_unit(end, fitted.sensor.features.step)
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
    x, y = axis(f"{name} after the step"), axis(fitted.in_unit("change in the estimate"))
    caption = "Each of the tags with most effect rises by its usual swing at time 0, and stays there."
    return Chart("Step responses", figure(traces, x, y, showlegend=True), caption)
