"""Whether a sensor is still as good as it was fitted to be."""

import math
from dataclasses import asdict, dataclass
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from scipy import stats

from softsense.models.evaluation.drift import CHANCE, Cusum, Trend, hidden_offset
from softsense.models.evaluation.endings import FEWEST_SAMPLES, weighed_endings
from softsense.models.figures import with_unit
from softsense.models.spec import Spec

WORSE_ERROR, NOTABLE_BIAS, LEAST_COVERAGE = 1.5, 1.0, 0.8
PERIODS = 6


@dataclass(frozen=True)
class Scores:
    """The bias is the estimate less the lab value."""

    samples: int
    rmse: float
    bias: float
    coverage: float

    @classmethod
    def of(cls, scored: pd.DataFrame) -> Self:
        errors = scored["estimate"] - scored["lab"]
        coverage = scored["lab"].between(scored["low"], scored["high"]).mean()
        return cls(len(scored), math.sqrt((errors**2).mean()), errors.mean(), coverage)


@dataclass(frozen=True)
class TagState:
    """In an outage, or else the last third of the new rows. A `concern` of 1 or more is worth a look."""

    tag: str
    shift_sd: float
    share_missing: float
    share_suspected: float
    error_link: float
    concern: float


@dataclass(frozen=True, eq=False)
class Health:
    """What `monitor` found. `doubt` says why the sensor cannot be shown to be sound.

    `scored` has a row for each new result: `lab`, `estimate`, `low`, `high` and, for a sensor that reads lab
    values, its estimate `unaided` by them. `expected_rmse` is the errors' size as calibrated at the fit.
    `maybe_stopped` is for an alarm about rows in which the lab took next to no samples.
    """

    target: str
    unit: str
    alarms: dict[str, str]
    doubt: str | None
    notes: list[str]
    expected_rmse: float
    scored: pd.DataFrame
    trend: Trend | None
    cusum: Cusum | None
    tags: list[TagState]
    status: pd.Series
    maybe_stopped: bool
    spec: Spec | None = None

    @property
    def verdict(self) -> Literal["alarm", "no alarm", "cannot tell"]:
        return "alarm" if self.alarms else "cannot tell" if self.doubt else "no alarm"

    @property
    def blamed(self) -> list[str]:
        """Silence from the lab is no tag's fault."""
        return [state.tag for state in self.tags if state.concern >= 1 and self.alarms.keys() - {"overdue"}]

    @property
    def periods(self) -> list[tuple[Any, Scores]]:
        """Equal shares of the results, each with its first time."""
        count = len(self.scored)
        parts = np.array_split(np.arange(count), max(min(PERIODS, count // FEWEST_SAMPLES), 1))
        return [(self.scored.index[at[0]], Scores.of(self.scored.iloc[at])) for at in parts if len(at)]

    @property
    def facts(self) -> dict[str, Any]:
        """For `--json`."""
        named = ("verdict", "alarms", "doubt", "notes", "blamed", "maybe_stopped", "expected_rmse", "unit")
        sums = self.cusum
        return {name: getattr(self, name) for name in named} | {
            "periods": [{"from": start, **asdict(scores)} for start, scores in self.periods],
            "tags": [asdict(state) for state in self.tags],
            "overall": asdict(Scores.of(self.scored)) if len(self.scored) else None,
            "status": self.status.value_counts().to_dict(),
            "trend": self.trend and asdict(self.trend),
            "cusum": sums and {"high": sums.high.max(), "low": sums.low.max(), "limit": sums.limit},
        }


def error_alarms(scored: pd.DataFrame, expected: float, unit: str = "") -> dict[str, str]:
    """By kind, each for the ending of the results in which it is plainest."""
    errors = (scored["estimate"] - scored["lab"]).to_numpy()
    signs = []
    for size, count in weighed_endings(errors):
        found, part, when = Scores.of(scored.iloc[-size:]), errors[-size:], "overall"
        if size < len(errors):
            when = f"since {scored.index[-size]}"
            # One result must not decide among few.
            second = np.sort(np.abs(part))[-2]
            part = np.clip(part, -second, second)
        most_error = expected * max(WORSE_ERROR, math.sqrt(stats.chi2.isf(CHANCE, count) / count))
        most_bias = expected * max(NOTABLE_BIAS, stats.norm.isf(CHANCE / 2) / math.sqrt(count))
        words = (
            f"The RMSE is {_amount(found.rmse, unit)} {when}, where {_amount(expected, unit)} was expected."
        )
        excess = math.sqrt(np.mean(part**2)) / most_error
        signs.append((excess, "error", words))
        if excess > 1:  # Errors that have grown give a larger mean by luck.
            luck = stats.t.isf(CHANCE / 2, max(count - 1, 3)) * part.std() / math.sqrt(count)
            most_bias = max(most_bias, luck)
        signs.append(
            (abs(part.mean()) / most_bias, "bias", f"The estimate is {_off_by(found.bias, unit)} {when}.")
        )
        if found.coverage < LEAST_COVERAGE:
            luck = stats.binom.cdf(found.coverage * count, math.ceil(count), 0.95)
            words = f"The 95% interval holds only {found.coverage:.0%} of the lab values {when}."
            signs.append((CHANCE / max(luck, 1e-300), "coverage", words))
    plainest = {kind: words for excess, kind, words in sorted(signs) if excess > 1}
    return {kind: plainest[kind] for kind in ("error", "bias", "coverage") if kind in plainest}


def drift_alarms(
    scored: pd.DataFrame,
    trend: Trend | None,
    cusum: Cusum | None,
    expected: float,
    expected_unaided: float,
    unit: str = "",
) -> dict[str, str]:
    alarms = {}
    if trend and trend.beyond_chance and abs(trend.end) > max(NOTABLE_BIAS * expected, abs(trend.start)):
        end = with_unit(f"{trend.end:+.3g}", unit)
        alarms["trend"] = f"The bias is growing: it has gone from {trend.start:+.3g} to {end}."
    if cusum and (passed := cusum.passed):
        side, onset = passed
        alarms["cusum"] = f"The CUSUM shows that the estimate ran too {side} from {scored.index[onset]} on."
    if "unaided" in scored:
        errors = (scored["unaided"] - scored["lab"]).dropna()
        if hidden := hidden_offset(errors.to_numpy(), expected_unaided):
            offset, size = hidden
            lately = f"{_off_by(offset, unit)} since {errors.index[-size]}"
            alarms["feedback"] = f"Without its lab feedback, the estimate would be {lately}."
    return alarms


def _amount(value: float, unit: str) -> str:
    return with_unit(f"{value:.3g}", unit)


def _off_by(error: float, unit: str) -> str:
    return f"{_amount(abs(error), unit)} too {'high' if error > 0 else 'low'}"
