"""An identified plant: as a table, as the `plant` of a trial, and as a page."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from softsense.data.spans import Span
from softsense.report.blocks import Block, Chart, Page, Section, Tone, Verdict
from softsense.report.charts import axis, dots, figure, line, trace
from softsense.report.plots import BLUE, GREY, ORANGE
from softsense.report.summary import Table
from softsense.report.thinning import extremes
from softsense.sim.identification.advice import step_test
from softsense.sim.identification.holdout import Simulation
from softsense.sim.identification.model import Estimate, OutputModel, PlantModel
from softsense.sim.trial.settings import seconds

DRAWS = 60
_UNITS = {"h": 3600.0, "min": 60.0, "s": 1.0}
GRADES = (
    "A gain's grade is A, B or C if its 90% range reaches at most 10, 25 or 50% from it, and otherwise D."
)


def plant_section(model: PlantModel) -> dict[str, dict[str, dict[str, Any]]]:
    """What a study's `trial` takes as its `plant`."""
    plant: dict[str, dict[str, dict[str, Any]]] = {}
    for one in model.estimates():
        plant.setdefault(one.output, {})[one.input] = _response(one, model.records.step)
    return plant


def responses_table(model: PlantModel) -> Table:
    step, rows = model.records.step, []
    for one in model.estimates():
        own = _response(one, step)
        gain = (
            f"{own['gain']:.3g}{' a second' if one.path.integrates else ''} "
            f"({own['gain_range'][0]:.3g} to {own['gain_range'][1]:.3g})"
        )
        lead = (
            ""
            if one.path.lead is None
            else f", lead {'-' * (one.path.lead < 0)}{_time(abs(one.path.lead), step)}"
        )
        lags = f"{' + '.join(map(str, own['lags']))} ({own['lag_range'][0]} to {own['lag_range'][1]}){lead}"
        dead_time = f"{own['dead_time']} ({own['dead_time_range'][0]} to {own['dead_time_range'][1]})"
        rows.append([one.output, one.input, gain, lags, dead_time, one.grade])
    return Table(
        f"Responses, with 90% ranges{' (times in rows)' * isinstance(step, int)}",
        ["output", "input", "gain", "lags", "dead time", "grade"],
        rows,
    )


def holdout_table(held: Mapping[str, Simulation]) -> Table:
    rows = [[output, f"{own.rmse:.3g}", f"{own.spread:.3g}"] for output, own in held.items()]
    return Table(
        "Held-out time, simulated from the inputs alone", ["output", "RMSE", "RMSE of a flat line"], rows
    )


def notes(model: PlantModel, held: Mapping[str, Simulation]) -> list[str]:
    records, found = model.records, []
    if closed := [move for move in model.moves if model.excitations[move].feedback]:
        found.append(
            f"{', '.join(closed)} answered the outputs, as in closed loop. The fit "
            "allows for that, as long as every "
            "tag that a loop holds is among the outputs."
        )
    for output, own in model.outputs.items():
        if none := [name for name in (*model.moves, *model.disturbances) if name not in own.paths]:
            found.append(
                f"No response of {output} to {', '.join(none)} shows. It is small, or they moved too little."
            )
        if output in records.sampled:
            found.append(
                f"{output} has {records.seen[output].sum()} samples, which show only "
                "a gain, a lag and a dead time."
            )
    for output in _unconfirmed(held):
        found.append(
            f"Held-out time does not bear out the responses of {output}: it is simulated no better than "
            "by a flat line. Either upsets rule it, or they are wrong."
        )
    for one in model.estimates():
        if one.path.integrates:
            found.append(
                f"{one.output} integrates {one.input}, or settles too slowly for these data to show."
            )
        if one.grade == "D" and one.input in model.moves:
            found.append(
                f"The gain from {one.input} to {one.output} is not known well. "
                f"{step_test(model, one.input, [one.output])}"
            )
    return found


def page(model: PlantModel, held: Mapping[str, Simulation], units: Mapping[str, str]) -> Page:
    records, worst = model.records, max(one.grade for one in model.estimates())
    tone: Tone = "good" if worst in "AB" and not _unconfirmed(held) else "fair"
    steps = [_steps(own, name, units) for own in model.outputs.values() for name in own.paths]
    later: list[Block] = (
        [holdout_table(held)] if held else ["The history is too short to hold any of it out."]
    )
    later += [_simulated(model, output, own, units) for output, own in held.items()]
    count = len(records.parts)
    return Page(
        "The plant, identified",
        f"{records.index[0]} to {records.index[-1]} · {len(records):,} rows "
        f"in {count} stretch{'es' * (count > 1)}",
        Verdict(tone, f"Responses found: {len(steps)}. The lowest grade is {worst}.", GRADES),
        [
            Section("Gains, lags and dead times", [responses_table(model), *notes(model, held)]),
            Section(
                "Step responses",
                [
                    "Each input rises by one unit at time 0. The band holds nine in "
                    "ten of the plausible plants.",
                    *steps,
                ],
            ),
            Section("Simulated against measured", later),
        ],
    )


def _unconfirmed(held: Mapping[str, Simulation]) -> list[str]:
    return [output for output, own in held.items() if not own.rmse < own.spread]


def _response(one: Estimate, step: Span) -> dict[str, Any]:
    path, period_s = one.path, seconds(1, step)
    per = period_s if path.integrates else 1.0
    found: dict[str, Any] = {
        "gain": _rounded(path.gain / per, 4),
        "lags": [_time(lag, step) for lag in sorted(path.lags, reverse=True)],
        "dead_time": _time(path.dead_time, step),
    }
    found |= {} if path.lead is None else {"numerator": [_rounded(path.lead * period_s, 4), 1]}
    found |= {"denominator": [1, 0]} if path.integrates else {}
    return found | {
        "gain_range": [_rounded(end / per, 4) for end in one.gain],
        "lag_range": [_time(end, step) for end in one.lag],
        "dead_time_range": [_time(end, step) for end in one.dead_time],
        "grade": one.grade,
    }


def _rounded(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")


def _unit(rows: float, step: Span) -> tuple[str, float]:
    """A unit of time for about so many rows, and a row's length in it."""
    if isinstance(step, int):
        return "rows", 1.0
    longest = max(rows / 3, 1) * seconds(1, step)
    name = next((name for name, size in _UNITS.items() if longest >= size), "s")
    return name, seconds(1, step) / _UNITS[name]


def _time(rows: float, step: Span) -> str | float:
    (name, size), rows = _unit(rows, step), round(rows, 2)
    number = _rounded(rows * size, 3)
    number = int(number) if number.is_integer() else number
    return number if name == "rows" else np.format_float_positional(number, trim="-") + name


def _labelled(tag: str, units: Mapping[str, str]) -> str:
    return f"{tag} ({units[tag]})" if units.get(tag) and units[tag] not in tag else tag


def _steps(model: OutputModel, name: str, units: Mapping[str, str]) -> Chart:
    path, random, output = model.paths[name], np.random.default_rng(0), model.predictor.output
    step = np.ones(int(min(1.3 * path.settling + 10, 20_000)))
    rows = np.unique(np.linspace(0, len(step) - 1, 300).astype(int))
    unit, size = _unit(len(step) / 3, model.predictor.records.step)
    low, high = np.quantile(
        [model.drawn(random)[name].response(step)[rows] for _ in range(DRAWS)], [0.05, 0.95], axis=0
    )
    band = trace(
        "plausible",
        np.append(rows, rows[::-1]) * size,
        np.append(low, high[::-1]),
        mode="none",
        fill="toself",
        fillcolor="rgba(31,119,180,0.18)",
        hoverinfo="skip",
    )
    traces = [band, line("likeliest", rows * size, path.response(step)[rows], BLUE)]
    return Chart(
        f"{name} to {output}",
        figure(traces, axis(unit), axis(_labelled(output, units)), 240, showlegend=False),
        wide=False,
    )


def _simulated(model: PlantModel, output: str, held: Simulation, units: Mapping[str, str]) -> Chart:
    index = model.records.index[held.start :]
    measured, simulated = (pd.Series(values, index) for values in (held.measured, held.simulated))
    measured, simulated = measured.dropna(), simulated.iloc[extremes(simulated)]
    measured = measured.iloc[extremes(measured)]
    drawn = dots if output in model.records.sampled else line
    traces = [
        drawn("measured", measured.index, measured, GREY),
        line("simulated", simulated.index, simulated, ORANGE),
    ]
    caption = "From a fit on the earlier time alone. Only the level is set to the measured one."
    return Chart(
        output, figure(traces, axis(""), axis(_labelled(output, units)), 260, showlegend=True), caption
    )
