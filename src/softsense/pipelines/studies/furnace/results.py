"""The furnace study's results."""

from softsense.metrics import read_metrics
from softsense.pipelines.graph import Results, Workspace
from softsense.pipelines.publishing import registered, standings
from softsense.pipelines.studies.furnace.scores import Fitted, Planned
from softsense.pipelines.studies.furnace.study import FurnaceStudy
from softsense.pipelines.studies.furnace.tables import accuracy
from softsense.report.summary import Table


def results(study: FurnaceStudy, workspace: Workspace) -> Results:
    fitted, plan = Fitted.read(workspace.models), Planned.read(workspace.sim)
    parts = accuracy(fitted)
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
