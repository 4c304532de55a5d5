"""A fit's errors and offsets by grade."""

from softsense.errors import some
from softsense.models.evaluation.assessment import Assessment
from softsense.models.evaluation.result import FitResult
from softsense.models.sensor.equation import Equation
from softsense.report.blocks import Section
from softsense.report.summary import Table


def grade_parts(found: Assessment) -> list[Table | str]:
    if found.holdout is None or not (grades := found.holdout.by_grade):
        return []
    rows = [
        [
            f"{one.grade} (new)" if one.new else one.grade,
            one.samples,
            f"{one.rmse:.3g}",
            f"{one.bias:+.2g}",
            f"{one.coverage:.0%}",
            f"{one.mean_rmse:.3g}",
            f"{one.last_lab_rmse:.3g}",
        ]
        for one in grades
    ]
    columns = ["grade", "samples", "RMSE", "bias", "in the interval", "its mean", "its last value"]
    words = "The baselines know the grade too: the last two columns are their RMSE within it."
    if new := [one.grade for one in grades if one.new]:
        words += f" The held-out model had no samples of {some(new)}, so this shows how it meets a new grade."
    return [Table(found.in_unit("Held-out errors by grade"), columns, rows), words]


def grades(fit: FitResult) -> Section:
    if fit.sensor.features.grades is None:
        return Section("Grades", [])
    own = Equation.of_model(fit.sensor.features, fit.model)
    equation = own or Equation.of(fit.sensor.features, [fit.model.linear], [1.0])
    shared = equation.usual(equation.shared)
    rows = [
        [grade, f"{equation.usual(line) - shared:+.3g}", f"{equation.usual(line):.5g}"]
        for grade, line in sorted(equation.by_grade.items())
    ]
    title = f"Offsets by grade, in {'the saved sensor' if own else 'the best linear model'}"
    gains = " Each grade also has gains of its own." if equation.slopes_differ else ""
    return Section(
        "Grades",
        [
            *grade_parts(fit.assessment),
            Table(title, ["grade", fit.in_unit("offset"), fit.in_unit("estimate")], rows),
            f"Both are with every tag at its usual value, and before any bias update.{gains}",
        ],
    )
