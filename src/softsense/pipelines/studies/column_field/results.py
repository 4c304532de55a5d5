"""The field study's results."""

from softsense.metrics import read_metrics
from softsense.pipelines.graph import Results, Workspace
from softsense.pipelines.studies.column.results import median_and_range
from softsense.pipelines.studies.column_field.scores import Fitted, Generated, Loops
from softsense.pipelines.studies.column_field.study import BASELINE, FieldStudy
from softsense.report.summary import Table


def results(study: FieldStudy, workspace: Workspace) -> Results:
    history, loops = Generated.read(workspace.data), Loops.read(workspace.sim)
    sensors = [
        [product, found.verdict, f"{found.holdout_rmse * 1e6:.0f}", f"{found.holdout_epv:.1f}"]
        for product, found in Fitted.read(workspace.models).sensors.items()
    ]
    strategies = [
        [
            name,
            median_and_range(found.top),
            median_and_range(found.bottom),
            " / ".join(f"{ratio:.2f}" for ratio in loops.ratios.get(name, {}).values()),
            f"{found.diverged} of {found.runs}",
        ]
        for name, found in loops.strategies.items()
    ]
    parts: list[Table | str] = [
        f"Generated data: {history.rows / 1440:.3g} days of history, with {history.lab_samples} lab samples.",
        Table("Sensors, on held-out lab results", ["product", "verdict", "RMSE, ppm", "EPV"], sensors),
        Table(
            "Closed loops: true MSE x 1e8, median (range)",
            ["strategy", "top", "bottom", f"over {BASELINE}", "diverged"],
            strategies,
        ),
    ]
    facts = read_metrics(workspace.models) | read_metrics(workspace.sim)
    return Results(parts, facts, [workspace.sim / "trends.png", workspace.sim / "errors.png"])
