"""When the data cannot tell: why not, and the step test that would."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from softsense.arrays import Floats
from softsense.data.spans import Span, format_span
from softsense.errors import InputError, some
from softsense.sim.identification.model import PlantModel

# A step is to move an output by so many times its usual wander.
TIMES_THE_WANDER = 4
# A move is at an end of its range within this share of it. A loop is seldom there for so many of its rows.
AT_THE_END, SELDOM = 0.01, 0.03


def check_known(model: PlantModel, outputs: Sequence[str], clear: Collection[tuple[str, str]] = ()) -> None:
    """Every move must have a known effect on one of these outputs, and each of them some cause.

    `clear` has responses, by output and move, that are known by other means than their paths.
    """
    graded = [(one.output, one.input) for one in model.estimates() if one.grade != "D"]
    clear = [(output, move) for output, move in clear if move in model.moves and model.excitations[move].own]
    known = {name for output, name in (*graded, *clear) if output in outputs}
    lines = [_on_move(model, move) for move in model.moves if move not in known]
    silent = [output for output in outputs if not model.outputs[output].paths and output not in dict(clear)]
    if silent and not lines:
        lines = [
            f"No response of {some(silent)} stands out from its upsets. Name the tags "
            "that drive it, sample it more "
            f"often, or make a test. {step_test(model, model.moves[0], silent)}"
        ]
    if lines:
        raise InputError(
            "\n".join(["The data cannot tell how the plant responds.", *at_limits(model), *lines])
        )


def at_limits(model: PlantModel) -> Iterator[str]:
    """A loop at its limit lets the plant run off, to where a linear model says little."""
    for move in model.moves:
        values, index = model.records.values[move], model.records.index
        for end in (values.max(), values.min()) if model.excitations[move].feedback else ():
            there = np.abs(values - end) <= AT_THE_END * np.ptp(values)
            if there.mean() > SELDOM:
                yield (
                    f"{move!r} sat at {end:.4g}, the end of its range, in {there.mean():.0%} of the rows, "
                    f"between {index[there][0]} and {index[there][-1]}. A linear model may not hold there, "
                    "so try excluding those periods."
                )


def step_test(model: PlantModel, move: str, outputs: Sequence[str]) -> str:
    """Sized from a rough response where there is one, and else from how the signals wander."""
    records, values = model.records, model.records.values[move]
    rough = [
        one
        for one in model.estimates()
        if one.input == move and one.output in outputs and not one.path.integrates
    ]
    wander = {output: float(np.nanstd(model.outputs[output].upset)) for output in outputs}
    slowest = [
        one.path.settling for one in model.estimates() if one.output in outputs and not one.path.integrates
    ]
    hold = max(slowest or [4 * _memory_rows(records.values[name]) for name in outputs])
    sparse = [4 / records.seen[output].mean() for output in outputs if output in records.sampled]
    hold = min(max(hold, 20, *sparse), max([len(records), *sparse]))
    size = min(3 * float(values.std()), float(np.ptp(values)) / 2) or abs(float(values[0])) / 20 or 1.0
    size = min([size, *(TIMES_THE_WANDER * wander[one.output] / abs(one.path.gain) for one in rough)])
    test = (
        f"step {move!r} up and down by about {_about(size)}, six times, and hold each "
        f"step for {_span(hold, records.step)}"
    )
    if not model.excitations[move].feedback:
        return f"To find out, {test}."
    held = max(outputs, key=lambda output: _likeness(values, records.values[output]))
    moved = TIMES_THE_WANDER * float(np.nanstd(records.values[held]))
    return (
        f"To find out, put its loop in manual and {test}. Or, in automatic, step the set point so "
        f"that {held!r} moves by {_about(moved)}."
    )


def _on_move(model: PlantModel, move: str) -> str:
    found = model.excitations[move]
    if not np.ptp(model.records.values[move]):
        why = "never moved. If it was stepped at the very start, include some rows from before that"
    elif not found.own and found.feedback:
        why = (
            "only followed its controller, or other tags, so the data describe "
            "the controller and not the plant"
        )
    elif not found.own:
        why = "never moved on its own enough for any output to show it"
    else:
        why = "moved too little for the size of any response, or even its sign, to be sure"
    return f"{move!r} {why}. {step_test(model, move, list(model.outputs))}"


def _likeness(move: Floats, output: Floats) -> float:
    """How well their changes go together, in one row or the next."""
    changes = pd.DataFrame({"move": move, "output": output}).diff()
    with np.errstate(all="ignore"):
        found = [changes["move"].corr(changes["output"].shift(rows)) for rows in (0, 1)]
    return float(np.nan_to_num(np.abs(found)).max())


def _memory_rows(values: Floats) -> int:
    """After how many rows a signal has mostly forgotten where it was."""
    series = pd.Series(values).interpolate(limit_direction="both")
    lags = (2**power for power in range(12) if 2**power < len(series) / 8)
    return next((lag for lag in lags if series.diff(lag).var() >= 1.3 * series.var()), len(series) // 16)


def _about(size: float) -> str:
    return f"{float(f'{size:.2g}'):g}"


def _span(rows: float, step: Span) -> str:
    rounded = max(round(float(f"{rows:.1g}")), 1)
    return (
        f"{rounded} rows"
        if isinstance(step, int)
        else str(
            format_span((rounded * step).round("s" if rounded * step < pd.Timedelta("10min") else "min"))
        )
    )
