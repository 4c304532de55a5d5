"""A fit's assessment in plain words."""

from softsense.errors import some
from softsense.models.evaluation.assessment import Assessment
from softsense.models.figures import HeldOut, in_unit
from softsense.models.sensor.about import About
from softsense.report.fit.equations import equation_parts
from softsense.report.fit.grades import grade_parts
from softsense.report.fit.off_spec import off_spec_line
from softsense.report.fit.signs import sign_parts
from softsense.report.summary import Table


def fit_parts(found: Assessment) -> list[Table | str]:
    return [
        leaderboard(found),
        chosen(found),
        *equation_parts(found),
        *sign_parts(found),
        *grade_parts(found),
        *verdict_parts(found, found.unit),
        *floor(found),
        *off_spec_line(found),
        found.account,
        *(f"Note: {note}" for note in found.other_notes),
    ]


def verdict_parts(found: Assessment | About, unit: str = "") -> list[Table | str]:
    if (held := found.holdout) is None:
        return [headline(found)]
    rows = [
        [name, f"{errors.rmse:.4g}", "" if errors.epv is None else f"{errors.epv:.1f}"]
        for name, errors in held.contenders.items()
    ]
    title = f"The last {held.share:.0%} of the time, held out: {held.samples} lab samples"
    coverage = f"Its 95% interval held {held.coverage:.0%} of the samples.{unscored(held)}"
    return [Table(title, ["", in_unit("RMSE", unit), "EPV, %"], rows), f"{headline(found)} {coverage}"]


def floor(found: Assessment) -> list[str]:
    if (lab := found.repeatability) is None:
        return []
    return [
        f"The lab's own repeatability is {found.amount(lab.sd)}, the standard deviation among the replicates "
        f"of {lab.samples} samples. That is the floor for any sensor's RMSE."
    ]


def headline(found: Assessment | About) -> str:
    return f"Verdict: {found.verdict}. {found.verdict_reason}"


def chosen(found: Assessment) -> str:
    if not found.found_something:
        return (
            "Found nothing: no model does clearly better than the mean and the lab values alone. Look for "
            "more samples, other tags, a longer --max-lag, or an error in the sample times."
        )
    start = " at the start" if found.method == "auto" and not (found.terms_asked or found.grade) else ""
    bias = f", with a bias update of gain {found.bias_gain:g}{start}" if found.bias_gain else ""
    grades = f" Each grade of {found.grade!r} has its own offset." if found.grade else ""
    error = f"Its forward RMSE is {found.amount(found.cv_rmse)}."
    return f"The sensor reads {some(found.inputs, 10)}{bias}. {error}{grades}"


def leaderboard(found: Assessment) -> Table:
    rows = [
        [row.model, f"{row.rmse:.4g}", f"{row.weight:.0%}" if row.weight else ""] for row in found.leaderboard
    ]
    return Table(
        f"{found.target}: forward validation on {found.samples} lab samples",
        ["model", found.in_unit("RMSE"), "weight"],
        rows,
    )


def unscored(held: HeldOut) -> str:
    return f" It had no estimate for {held.unscored} more samples." if held.unscored else ""
