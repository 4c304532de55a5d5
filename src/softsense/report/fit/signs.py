"""What each bound on a gain cost, and which gains have no steady sign."""

from softsense.models.evaluation.assessment import Assessment
from softsense.models.evaluation.binding import LEAST_COST
from softsense.models.sensor.about import GainCheck
from softsense.report.summary import Table

MOST_NAMED = 6


def sign_parts(found: Assessment) -> list[Table | str]:
    parts: list[Table | str] = []
    if rows := [_row(found, check) for check in found.gain_checks if check.bound]:
        parts += [
            Table("Bounds on gains", ["bound", "gain", "binds", "change in the forward RMSE"], rows),
            "Each change is that of the bound alone, in the best linear model. Models that bend or learn "
            "cannot promise a gain, so they were left out; what they might have added is not counted.",
        ]
    if flips := [check for check in found.gain_checks if check.flips]:
        named = [
            f"{one.tag!r} ({one.least:+.3g} to {_gain(found, one.tag, one.most)})"
            for one in flips[:MOST_NAMED]
        ]
        more = f" and {len(flips) - MOST_NAMED} more" if flips[MOST_NAMED:] else ""
        parts.append(
            f"The sign of the gain changes from fold to fold for {', '.join(named)}{more}. "
            "If you know it, bound it, as in --gain 'TAG>0'."
        )
    return parts


def _row(found: Assessment, check: GainCheck) -> list[str]:
    binds = "yes" if check.binds else "in some folds" if abs(check.cost) > LEAST_COST else "no"
    gain = _gain(found, check.tag, check.gain) if check.tag in found.inputs else "no term of its own"
    return [check.bound, gain, binds, f"{round(check.cost, 3) + 0:+.1%}"]


def _gain(found: Assessment, tag: str, gain: float) -> str:
    # What a bound holds at zero is left with the solver's rounding.
    number = f"{round(gain, 12) + 0:+.3g}"
    return f"{number} {found.unit} per {found.units.get(tag, 'unit')}" if found.unit else number
