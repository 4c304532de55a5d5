"""Whether a sensor is still as good as it was fitted to be."""

import math
from dataclasses import asdict, dataclass
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from scipy import stats

from softsense.models.evaluation.chance import independent
from softsense.models.evaluation.drift import CHANCE, Cusum, Trend, hidden_offset
from softsense.models.evaluation.evidence import FEWEST_SAMPLES

WORSE_ERROR, NOTABLE_BIAS, LEAST_COVERAGE = 1.5, 1.0, 0.8
MOST_DOUBTFUL_ROWS = 0.5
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
    """In the last third of the new rows. A `concern` of 1 or more is worth a look."""

    tag: str
    shift_sd: float
    share_missing: float
    share_suspected: float
    error_link: float
    concern: float


@dataclass(frozen=True, eq=False)
class Health:
    """What `monitor` found. `doubt` says why the lab results cannot show the sensor to be sound.

    `scored` has a row for each new result: `lab`, `estimate`, `low`, `high` and, for a sensor that reads lab
    values, its estimate `unaided` by them. `expected_rmse` is the errors' size as calibrated at the fit.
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
        named = ("verdict", "alarms", "doubt", "notes", "blamed", "expected_rmse")
        sums = self.cusum
        return {name: getattr(self, name) for name in named} | {
            "periods": [{"from": start, **asdict(scores)} for start, scores in self.periods],
            "tags": [asdict(state) for state in self.tags],
            "overall": asdict(Scores.of(self.scored)) if len(self.scored) else None,
            "status": self.status.value_counts().to_dict(),
            "trend": self.trend and asdict(self.trend),
            "cusum": sums and {"high": sums.high.max(), "low": sums.low.max(), "limit": sums.limit},
        }


def error_alarms(scored: pd.DataFrame, expected: float) -> dict[str, str]:
    """By kind."""
    alarms: dict[str, str] = {}
    # A recent fault would be diluted in the whole period, and a small one hidden in its end.
    for when, part in {"overall": scored, "lately": scored.iloc[-len(scored) // 3 :]}.items():
        if len(part) < FEWEST_SAMPLES:
            continue
        found, count = Scores.of(part), independent((part["estimate"] - part["lab"]).to_numpy())
        rmse, bias, coverage = found.rmse, found.bias, found.coverage
        if rmse > expected * max(WORSE_ERROR, math.sqrt(stats.chi2.isf(CHANCE, count) / count)):
            alarms["error"] = f"The RMSE is {rmse:.3g} {when}, where {expected:.3g} was expected."
        if abs(bias) > expected * max(NOTABLE_BIAS, stats.norm.isf(CHANCE / 2) / math.sqrt(count)):
            alarms["bias"] = f"The estimate is {_off_by(bias)} {when}."
        if coverage < LEAST_COVERAGE and stats.binom.cdf(coverage * count, math.ceil(count), 0.95) < CHANCE:
            alarms["coverage"] = f"The 95% interval holds only {coverage:.0%} of the lab values {when}."
    return alarms


def drift_alarms(
    scored: pd.DataFrame, trend: Trend | None, cusum: Cusum | None, expected: float, expected_unaided: float
) -> dict[str, str]:
    alarms = {}
    if trend and trend.beyond_chance and abs(trend.end) > max(NOTABLE_BIAS * expected, abs(trend.start)):
        alarms["trend"] = f"The bias is growing: it has gone from {trend.start:+.3g} to {trend.end:+.3g}."
    if cusum and (passed := cusum.passed):
        side, onset = passed
        alarms["cusum"] = f"The CUSUM shows that the estimate ran too {side} from {scored.index[onset]} on."
    if "unaided" in scored:
        errors = (scored["unaided"] - scored["lab"]).dropna().to_numpy()
        if offset := hidden_offset(errors, expected_unaided):
            alarms["feedback"] = f"Without its lab feedback, the estimate would be {_off_by(offset)} lately."
    return alarms


def input_alarms(status: pd.Series) -> dict[str, str]:
    shares = status.iloc[-len(status) // 3 :].value_counts(normalize=True)
    outside, lacking = shares.get("outside", 0), shares.get("degraded", 0) + shares.get("bad", 0)
    alarms = {}
    if outside > MOST_DOUBTFUL_ROWS:
        alarms["drift"] = f"Lately {outside:.0%} of the rows are unlike the fitting data."
    if lacking > MOST_DOUBTFUL_ROWS:
        alarms["inputs"] = f"Lately {lacking:.0%} of the rows lack an input."
    return alarms


def _off_by(error: float) -> str:
    return f"{abs(error):.3g} too {'high' if error > 0 else 'low'}"
