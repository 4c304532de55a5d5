"""A fit's assessment in plain words."""

from softsense.errors import some
from softsense.models.evaluation.assessment import Assessment, HeldOut
from softsense.report.summary import Table


def fit_parts(found: Assessment) -> list[Table | str]:
    parts: list[Table | str] = [leaderboard(found), chosen(found)]
    verdict = headline(found)
    if held := found.holdout:
        rows = [
            [name, f"{errors.rmse:.4g}", "" if errors.epv is None else f"{errors.epv:.1f}"]
            for name, errors in held.contenders.items()
        ]
        title = f"The last {held.share:.0%} of the time, held out: {held.samples} lab samples"
        parts.append(Table(title, ["", "RMSE", "EPV, %"], rows))
        verdict += f" Its 95% interval held {held.coverage:.0%} of the samples.{unscored(held)}"
    return [*parts, verdict, *(f"Note: {note}" for note in found.notes)]


def headline(found: Assessment) -> str:
    return f"Verdict: {found.verdict}. {_against_baselines(found.holdout)}"


def chosen(found: Assessment) -> str:
    if not found.found_something:
        return (
            "Found nothing: no model does clearly better than the mean and the lab values alone. Look for "
            "more samples, other tags, a longer --max-lag, or an error in the sample times."
        )
    bias = f", with a bias update of gain {found.bias_gain:g}" if found.bias_gain else ""
    return f"The sensor reads {some(found.inputs, 10)}{bias}. Its forward RMSE is {found.cv_rmse:.4g}."


def leaderboard(found: Assessment) -> Table:
    rows = [
        [row.model, f"{row.rmse:.4g}", f"{row.weight:.0%}" if row.weight else ""] for row in found.leaderboard
    ]
    return Table(
        f"{found.target}: forward validation on {found.samples} lab samples",
        ["model", "RMSE", "weight"],
        rows,
    )


def unscored(held: HeldOut) -> str:
    return f" It had no estimate for {held.unscored} more samples." if held.unscored else ""


def _against_baselines(held: HeldOut | None) -> str:
    if held is None:
        return "The sensor has not been tested on unseen time."
    lost = [name for name in held.baselines if name not in held.beaten]
    if not lost:
        gain = 1 - held.sensor.rmse / min(errors.rmse for errors in held.baselines.values())
        return f"The sensor beats both baselines: its error is {gain:.0%} below the better one's."
    if held.beaten:
        return f"The sensor beats {held.beaten[0]}, but is no better than {lost[0]}."
    return "The sensor is no better than the mean or the last lab value. Do not rely on it."
