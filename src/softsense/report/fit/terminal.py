"""A fit's results in plain words."""

from typing import Any

from softsense.errors import some
from softsense.report.summary import Summary, Table

BASELINES = {"mean": "the mean", "last_lab": "the last lab value"}
CLEAR_GAIN = 0.95


def fit_summary(facts: dict[str, Any]) -> Summary:
    parts: list[Table | str] = [leaderboard(facts), chosen(facts)]
    if held := facts["holdout"]:
        rows = [
            [
                label,
                f"{held[name]['rmse']:.4g}",
                "" if held[name]["epv"] is None else f"{held[name]['epv']:.1f}",
            ]
            for name, label in {"sensor": "the sensor", **BASELINES}.items()
        ]
        title = f"The last {held['share']:.0%} of the time, held out: {held['samples']} lab samples"
        parts += [Table(title, ["", "RMSE", "EPV, %"], rows), verdict(held)]
    parts += [f"Note: {note}" for note in facts["notes"]]
    return Summary([*parts, f"Saved in {facts['model']}, fitted on all the data."], facts)


def chosen(facts: dict[str, Any]) -> str:
    if not facts["found_something"]:
        return (
            "Found nothing: no model does clearly better than the mean and the lab values alone. Look for "
            "more samples, other tags, a longer --max-lag, or an error in the sample times."
        )
    bias = f", with a bias update of gain {facts['bias_gain']:g}" if facts["bias_gain"] else ""
    return f"The sensor reads {some(facts['inputs'], 10)}{bias}. Its forward RMSE is {facts['cv_rmse']:.4g}."


def leaderboard(facts: dict[str, Any]) -> Table:
    rows = [
        [row["model"], f"{row['rmse']:.4g}", f"{row['weight']:.0%}" if row["weight"] else ""]
        for row in facts["leaderboard"]
    ]
    title = f"{facts['target']}: forward validation on {facts['samples']} lab samples"
    return Table(title, ["model", "RMSE", "weight"], rows)


def verdict(held: dict[str, Any]) -> str:
    coverage = f"Its 95% interval held {held['coverage']:.0%} of the samples."
    return f"{against_baselines(held)} {coverage}{unscored(held)}"


def beaten(held: dict[str, Any]) -> list[str]:
    error = held["sensor"]["rmse"]
    return [label for name, label in BASELINES.items() if error < CLEAR_GAIN * held[name]["rmse"]]


def against_baselines(held: dict[str, Any]) -> str:
    won = beaten(held)
    lost = [label for label in BASELINES.values() if label not in won]
    if not lost:
        gain = 1 - held["sensor"]["rmse"] / min(held[name]["rmse"] for name in BASELINES)
        return f"The sensor beats both baselines: its error is {gain:.0%} below the better one's."
    if won:
        return f"The sensor beats {won[0]}, but is no better than {lost[0]}."
    return "The sensor is no better than the mean or the last lab value. Do not rely on it."


def unscored(held: dict[str, Any]) -> str:
    return f" It had no estimate for {held['unscored']} more samples." if held["unscored"] else ""
