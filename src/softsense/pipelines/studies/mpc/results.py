"""The MPC study's results."""

from typing import Any

from softsense.metrics import read_metrics
from softsense.pipelines.graph import Results, Workspace
from softsense.pipelines.studies.mpc.study import MpcStudy
from softsense.report.summary import Table

_TABLES = {
    "offset": ("A ramp in the disturbance of a stable process", ("final_error", "disturbance_peak")),
    "filters": ("The filters under a ramp and measurement noise", ("rms_error", "move_sd")),
    "pot": ("The pot's weight, 995 s after the start", ("final_error", "disturbance_peak")),
}


def results(study: MpcStudy, workspace: Workspace) -> Results:
    metrics = read_metrics(workspace.sim)
    parts: list[Table | str] = []
    for experiment, (title, figures) in _TABLES.items():
        rows = [
            _row(run, (*figures, "pole_radius")) for run in metrics["runs"] if run["experiment"] == experiment
        ]
        columns = ["group", "case", *(name.replace("_", " ") for name in figures), "largest pole"]
        parts.append(Table(f"{title} (simulated)", columns, rows))
    parts += [
        _trouble(run) for run in metrics["runs"] if run["metrics"]["diverged"] or not run["metrics"]["stable"]
    ]
    return Results(parts, metrics, [workspace.sim / "plots"])


def _row(run: dict[str, Any], figures: tuple[str, ...]) -> list[str]:
    return [run["panel"], run["case"], *(f"{run['metrics'][name]:#.3g}" for name in figures)]


def _trouble(run: dict[str, Any]) -> str:
    found = run["metrics"]
    outcome = "left the allowed range and was stopped" if found["diverged"] else "is unstable"
    return (
        f"{run['experiment']} / {run['panel']} / {run['case']} {outcome}; "
        f"its largest pole is {found['pole_radius']:.3f}."
    )
