"""Whether a sensor is still as good as it was fitted to be."""

import math
from typing import Any

import pandas as pd
from scipy import stats

from softsense.models.evaluation.chance import independent

# An alarm needs a change that is both large enough to matter and too large for chance.
CHANCE = 0.002
WORSE_ERROR, NOTABLE_BIAS, LEAST_COVERAGE = 1.5, 1.0, 0.8
MOST_DOUBTFUL_ROWS = 0.5
FEWEST_SAMPLES = 5


def period_scores(scored: pd.DataFrame) -> dict[str, Any]:
    """`scored` has `lab`, `estimate`, `low` and `high`. The bias is the estimate less the lab value."""
    errors = scored["estimate"] - scored["lab"]
    coverage = scored["lab"].between(scored["low"], scored["high"]).mean()
    return {
        "samples": len(scored),
        "rmse": math.sqrt((errors**2).mean()),
        "bias": errors.mean(),
        "coverage": coverage,
    }


def error_alarms(scored: pd.DataFrame, expected: float) -> dict[str, str]:
    """By kind. `expected` is the errors' standard deviation as calibrated at the fit."""
    alarms: dict[str, str] = {}
    # A recent fault would be diluted in the whole period, and a small one hidden in its end.
    for when, part in {"overall": scored, "lately": scored.iloc[-len(scored) // 3 :]}.items():
        if len(part) < FEWEST_SAMPLES:
            continue
        found, count = period_scores(part), independent((part["estimate"] - part["lab"]).to_numpy())
        rmse, bias, coverage = found["rmse"], found["bias"], found["coverage"]
        if rmse > expected * max(WORSE_ERROR, math.sqrt(stats.chi2.isf(CHANCE, count) / count)):
            alarms["error"] = f"The RMSE is {rmse:.3g} {when}, where {expected:.3g} was expected."
        if abs(bias) > expected * max(NOTABLE_BIAS, stats.norm.isf(CHANCE / 2) / math.sqrt(count)):
            alarms["bias"] = f"The estimate is {abs(bias):.3g} too {'high' if bias > 0 else 'low'} {when}."
        if coverage < LEAST_COVERAGE and stats.binom.cdf(coverage * count, math.ceil(count), 0.95) < CHANCE:
            alarms["coverage"] = f"The 95% interval holds only {coverage:.0%} of the lab values {when}."
    return alarms


def input_alarms(status: pd.Series) -> dict[str, str]:
    shares = status.iloc[-len(status) // 3 :].value_counts(normalize=True)
    outside, lacking = shares.get("outside", 0), shares.get("degraded", 0) + shares.get("bad", 0)
    alarms = {}
    if outside > MOST_DOUBTFUL_ROWS:
        alarms["drift"] = f"Lately {outside:.0%} of the rows are unlike the fitting data."
    if lacking > MOST_DOUBTFUL_ROWS:
        alarms["inputs"] = f"Lately {lacking:.0%} of the rows lack an input or fresh lab results."
    return alarms
