"""A fit's assessment in plain words."""

from collections.abc import Sequence

from softsense.errors import some
from softsense.models.evaluation.assessment import Assessment
from softsense.models.figures import HeldOut, in_unit
from softsense.models.sensor.about import About, Verdict
from softsense.report.fit.equations import equation_parts, errors_by_terms
from softsense.report.fit.grades import grade_parts
from softsense.report.fit.off_spec import off_spec_line
from softsense.report.fit.signs import sign_parts
from softsense.report.summary import Table

FAMILIES_SHOWN = 3


def fit_parts(found: Assessment, advice: Sequence[str] = (), in_full: bool = False) -> list[Table | str]:
    """The verdict, the equation, the `advice` and the warnings; then the evidence."""
    held = found.holdout
    size = f" Its typical error (RMSE) was {found.amount(held.sensor.rmse)}." if held else ""
    return [
        f"{headline(found)}{size}{_coverage(held) if held else ''}",
        *floor(found),
        *off_spec_line(found),
        "",
        *equation_parts(found, in_full),
        "",
        *advice,
        "",
        *(f"Note: {note}" for note in found.other_notes),
        *sign_parts(found),
        *([_held_out(held, found.unit)] if held else []),
        *grade_parts(found),
        leaderboard(found) if in_full else _best_families(found),
        chosen(found),
        *(errors_by_terms(found) if in_full else []),
        found.account,
    ]


def next_step(found: Assessment, report: str, predict: str) -> list[str]:
    if found.verdict == Verdict.USEFUL:
        return [
            f"Next: check the trend and each tag's gain in {report}. Then estimate, on these or newer files:",
            predict,
        ]
    if found.verdict == Verdict.USELESS:
        return [
            f"Next: look at the trend in {report}. Check the sample times, and fit again with other tags, "
            "more samples or a longer --max-lag."
        ]
    remedy = "with more lab samples" if found.holdout else "with --holdout 0.3"
    return [f"Next: look at the trend in {report}, and fit again {remedy} before you rely on it."]


def verdict_parts(found: About, unit: str = "") -> list[Table | str]:
    if (held := found.holdout) is None:
        return [headline(found)]
    return [_held_out(held, unit), f"{headline(found)}{_coverage(held)}"]


def _held_out(held: HeldOut, unit: str) -> Table:
    rows = [
        [name, f"{errors.rmse:.4g}", "" if errors.epv is None else f"{errors.epv:.1f}"]
        for name, errors in held.contenders.items()
    ]
    title = f"The last {held.share:.0%} of the time, held out: {held.samples} lab samples"
    return Table(title, ["", in_unit("RMSE", unit), "variance explained, %"], rows)


def _coverage(held: HeldOut) -> str:
    return f" Its 95% interval held {held.coverage:.0%} of the samples.{unscored(held)}"


def _best_families(found: Assessment) -> Table:
    families: dict[str, float] = {}
    for row in found.leaderboard:
        families.setdefault(row.model.partition(":")[0], row.rmse)
    rows = [[name, f"{rmse:.4g}"] for name, rmse in families.items()][:FAMILIES_SHOWN]
    more = " (`fit --leaderboard` lists all)" if len(found.leaderboard) > len(rows) else ""
    return Table(f"The best models for {found.target}{more}", ["model", found.in_unit("forward RMSE")], rows)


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
