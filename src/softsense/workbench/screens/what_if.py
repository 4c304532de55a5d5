"""Sliders for the tags, and where the estimate settles."""

import math
from dataclasses import dataclass

import numpy as np
from flask import Blueprint, request

from softsense.data.units import unit_of
from softsense.errors import InputError
from softsense.models.figures import in_unit, with_unit
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.inspection.what_if import Lever, WhatIf
from softsense.report.blocks import Chart
from softsense.report.charts import axis, dots, figure, limit_lines, line
from softsense.report.plots import BLUE, ORANGE
from softsense.workbench.bench import the_desk
from softsense.workbench.desk import stamps
from softsense.workbench.pages import noting, rendered
from softsense.workbench.screens.fit import Fitted
from softsense.workbench.trends import state_ticks

routes = Blueprint("what_if", __name__)
# How far a slider goes beyond the fitted range, as a share of that.
BEYOND, CURVE_POINTS = 0.5, 17


@dataclass(frozen=True)
class Slider:
    """It stands at a whole number of hundredths of the fitted range from the usual value."""

    lever: Lever
    unit: str
    position: int

    @property
    def step(self) -> float:
        return (
            1.0
            if self.lever.states
            else (self.lever.most - self.lever.least or abs(self.lever.usual) or 1) / 100
        )

    @property
    def ends(self) -> tuple[int, int]:
        lever, beyond = self.lever, 100 * BEYOND
        if lever.states:
            return round(min(lever.states.values()) - lever.usual), round(
                max(lever.states.values()) - lever.usual
            )
        return round((lever.least - lever.usual) / self.step - beyond), round(
            (lever.most - lever.usual) / self.step + beyond
        )

    @property
    def value(self) -> float:
        return self.lever.usual + self.position * self.step

    @property
    def is_outside(self) -> bool:
        return not self.lever.least <= self.value <= self.lever.most

    @property
    def fitted(self) -> str:
        return f"{self.words(self.lever.least)} to {self.words(self.lever.most)}"

    def words(self, value: float) -> str:
        named = {code: word for word, code in self.lever.states.items()}
        digits = max(-math.floor(math.log10(self.step)), 0)
        return named.get(value) or with_unit(f"{value:.{digits}f}", self.unit)


@routes.get("/what-if")
def panel() -> str:
    """Each slider's position is named by its place. The one that `moved` last has the chart."""
    with noting() as trouble:
        desk = the_desk()
        fitted, data = Fitted.needed(desk), desk.data(desk.study)
        key = stamps([fitted.report]), data
        found = desk.kept("what if", key, lambda: WhatIf.of(SoftSensor.load(fitted.folder), data))
        return _panel(found)
    return rendered("what_if.html", trouble=trouble.message)


def _panel(found: WhatIf) -> str:
    sensor, asked = found.settled, request.args
    units = sensor.provenance.units
    sliders = [
        Slider(lever, unit_of(lever.tag, units), asked.get(str(at), 0, int))
        for at, lever in enumerate(found.levers)
    ]
    if not 0 <= (moved := asked.get("moved", 0, int)) < len(sliders):
        raise InputError("The sensor has changed. Reload the page.")
    values = {slider.lever.tag: slider.value for slider in sliders}
    answer, usual, unit = found.answer(values), found.answer({}), unit_of(sensor.target, units)
    warnings = [
        f"{one.lever.tag} is outside the fitted range, {one.fitted}." for one in sliders if one.is_outside
    ]
    if answer.status in ("outside", "bad"):
        warnings.append(f"The sensor calls this '{answer.status}': {answer.diagnostics['reason']}.")
    return rendered(
        "what_if.html",
        trouble=None,
        sliders=sliders,
        target=sensor.target,
        estimate=with_unit(f"{answer.estimate:.4g}", unit) if math.isfinite(answer.estimate) else None,
        change=with_unit(f"{answer.estimate - usual.estimate:+.3g}", unit),
        warnings=warnings,
        chart=_response(found, sliders[moved], values, answer.estimate, in_unit(sensor.target, unit)),
    )


def _response(found: WhatIf, slider: Slider, values: dict[str, float], estimate: float, label: str) -> Chart:
    lever = slider.lever
    x = lever.usual + slider.step * np.unique(np.linspace(*slider.ends, CURVE_POINTS).round())
    y = np.array([found.answer(values | {lever.tag: value}).estimate for value in x.tolist()])
    spec = found.settled.specification()
    traces = [
        dots("settled estimate", x, y, BLUE, size=8)
        if lever.states
        else line("settled estimate", x, y, BLUE),
        *limit_lines(spec.limits_near(y) if spec else [], x[[0, -1]]),
        dots("the sliders", [slider.value], [estimate], ORANGE, size=12, opacity=1),
    ]
    fitted = {"type": "rect", "x0": lever.least, "x1": lever.most, "yref": "paper", "y0": 0, "y1": 1}
    look = {"fillcolor": "rgba(0,158,115,0.1)", "line": {"width": 0}, "layer": "below"}
    shade = fitted | look | {"label": {"text": "fitted range", "textposition": "top center"}}
    axes = (
        axis(in_unit(lever.tag, slider.unit), zeroline=False, **state_ticks(lever.states)),
        axis(label, zeroline=False),
    )
    return Chart("", figure(traces, *axes, 260, shapes=[] if lever.states else [shade]))
