"""The MPC study's results."""

from softsense.metrics import read_metrics
from softsense.pipelines.graph import Results, Workspace
from softsense.pipelines.studies.mpc.scores import Run, Simulated
from softsense.pipelines.studies.mpc.study import MpcStudy
from softsense.report.summary import Table

_TABLES = {
    "offset": ("A ramp in the disturbance of a stable process", ("final_error", "disturbance_peak")),
    "filters": ("The filters under a ramp and measurement noise", ("rms_error", "move_sd")),
    "pot": ("The pot's weight, 995 s after the start", ("final_error", "disturbance_peak")),
}


def results(study: MpcStudy, workspace: Workspace) -> Results:
    runs = Simulated.read(workspace.sim).runs
    parts: list[Table | str] = []
    for experiment, (title, figures) in _TABLES.items():
        rows = [_row(run, (*figures, "pole_radius")) for run in runs if run.experiment == experiment]
        columns = ["group", "case", *(name.replace("_", " ") for name in figures), "largest pole"]
        parts.append(Table(f"{title} (simulated)", columns, rows))
    for run in runs:
        if run.metrics.diverged or not run.metrics.stable:
            outcome = "left the allowed range and was stopped" if run.metrics.diverged else "is unstable"
            parts.append(f"{run.name} {outcome}; its largest pole is {run.metrics.pole_radius:.3f}.")
    return Results(parts, read_metrics(workspace.sim), [workspace.sim / "plots"])


def _row(run: Run, figures: tuple[str, ...]) -> list[str]:
    return [run.panel, run.case, *(f"{getattr(run.metrics, name):#.3g}" for name in figures)]
