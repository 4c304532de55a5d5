"""The furnace study's results."""

from softsense.metrics import read_metrics
from softsense.pipelines.graph import Results, Workspace
from softsense.pipelines.publishing import registered, standings
from softsense.pipelines.studies.furnace.scores import Fitted, Planned
from softsense.pipelines.studies.furnace.study import FurnaceStudy
from softsense.report.summary import Table

THESIS = {"hybrid": "about 0.7; largest error about 20 K"}


def results(study: FurnaceStudy, workspace: Workspace) -> Results:
    fitted, plan = Fitted.read(workspace.models), Planned.read(workspace.sim)
    models = []
    for kind, found in fitted.models.items():
        ratio, largest = found.mse / fitted.models["physical"].mse, found.largest_error_median
        models.append([kind, f"{found.mse:.1f}", f"{ratio:.2f}", f"{largest:.1f}", THESIS.get(kind, "")])
    source = "generated data" if fitted.generated else "against the later readings"
    title = f"Skin temperature on {fitted.unseen_runs} unseen runs, from two readings each ({source})"
    columns = ["model", "MSE, K2", "over physical", "median run's largest error, K", "thesis"]
    parts: list[Table | str] = [Table(title, columns, models)]
    if checked := fitted.limit_day:
        parts.append(
            f"{checked.days_ahead} days ahead, the 90% interval for the limit day held in "
            f"{checked.coverage:.0%} of {checked.runs} runs."
        )
    furnaces = sorted(plan.furnaces, key=lambda row: row.early or "9")
    rows = [[row.furnace, row.days_on_stream, row.early, row.limit, row.late, row.decoke] for row in furnaces]
    title = f"Seen from {plan.today}: the day at {plan.limit_c:g} C, its 90% interval, and the decoke"
    parts.append(Table(title, ["furnace", "days on stream", "early", "limit", "late", "decoke"], rows))
    parts += [f"{row.furnace}: {row.note}" for row in furnaces if row.note]
    parts += [*filter(None, [plan.note]), *(f"Note: {note}" for note in fitted.notes)]
    folders = fitted.folders(workspace)
    versions = registered(workspace, folders)
    parts += standings(folders, versions)
    facts = read_metrics(workspace.models) | {"plan": read_metrics(workspace.sim)}
    facts["registered"] = [version.facts for version in versions.values()]
    return Results(parts, facts, [workspace.sim / "fleet.png", workspace.models / "validation"])
