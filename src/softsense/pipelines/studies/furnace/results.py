"""The furnace study's results."""

from softsense.metrics import read_metrics
from softsense.pipelines.graph import Results, Workspace
from softsense.pipelines.studies.furnace.study import FurnaceStudy
from softsense.report.summary import Table

THESIS = {"hybrid": "about 0.7; largest error about 20 K"}


def results(study: FurnaceStudy, workspace: Workspace) -> Results:
    fitted, plan = read_metrics(workspace.models), read_metrics(workspace.sim)
    physical = fitted["models"]["physical"]["mse"]
    models = [
        [
            kind,
            f"{found['mse']:.1f}",
            f"{found['mse'] / physical:.2f}",
            f"{found['largest_error_median']:.1f}",
            THESIS.get(kind, ""),
        ]
        for kind, found in fitted["models"].items()
    ]
    source = "generated data" if fitted["generated"] else "against the later readings"
    title = f"Skin temperature on {fitted['unseen_runs']} unseen runs, from two readings each ({source})"
    parts: list[Table | str] = [
        Table(title, ["model", "MSE, K2", "over physical", "median run's largest error, K", "thesis"], models)
    ]
    if checked := fitted["limit_day"]:
        parts.append(
            f"{checked['days_ahead']} days ahead, the 90% interval for the limit day held in "
            f"{checked['coverage']:.0%} of {checked['runs']} runs."
        )
    columns = ["furnace", "days_on_stream", "early", "limit", "late", "decoke"]
    furnaces = sorted(plan["furnaces"], key=lambda row: row["early"] or "9")
    title = f"Seen from {plan['today']}: the day at {plan['limit_c']:g} C, its 90% interval, and the decoke"
    parts.append(
        Table(
            title,
            [name.replace("_", " ") for name in columns],
            [[row[name] for name in columns] for row in furnaces],
        )
    )
    parts += [f"{row['furnace']}: {row['note']}" for row in furnaces if row["note"]]
    parts += [*filter(None, [plan["note"]]), *(f"Note: {note}" for note in fitted["notes"])]
    pictures = [workspace.sim / "fleet.png", workspace.models / "validation"]
    return Results(parts, fitted | {"plan": plan}, pictures)
