"""The column study's results, beside those of Kano's thesis."""

from collections import defaultdict

from softsense.metrics import MseOverSeeds, read_metrics
from softsense.pipelines.graph import Results, Workspace
from softsense.pipelines.publishing import registered, standings
from softsense.pipelines.studies.column.lineup import folders_of
from softsense.pipelines.studies.column.scores import Fitted, Loops, RampScores
from softsense.pipelines.studies.column.study import PRODUCTS, ColumnStudy
from softsense.report.summary import Table

# Top and bottom, from the thesis's chapter 4: MSEP x 1e8 with EPV, and closed-loop MSE x 1e8.
THESIS_MODELS = {
    "a1": ("3.75 (-5.4)", "1.39 (85.6)"),
    "a2": ("1.45 (59.2)", "1.26 (86.9)"),
    "static": ("1.12 (68.6)", "0.90 (90.6)"),
    "dynamic": ("0.22 (93.8)", "0.25 (97.4)"),
    "dynamic_noise": ("0.59 (83.3)", "0.49 (94.9)"),
}
# Its loops ran on its dynamic model, so they stand beside ours on `dynamic`.
THESIS_STRATEGIES = {
    "temperature": ("2.5", "8.5"),
    "direct_dynamic": ("4.4", "4.3"),
    "cascade_dynamic": ("2.6", "2.2"),
}
COLUMNS = ["top", "thesis", "bottom", "thesis"]


def results(study: ColumnStudy, workspace: Workspace) -> Results:
    fitted, loops = Fitted.read(workspace.models), Loops.read(workspace.sim)
    seeds = max(found.runs for found in loops.strategies.values())
    models, strategies, drivers = [], [], defaultdict(list)
    for name, by_product in fitted.models.items():
        ours = [f"{found.msep * 1e8:.2f} ({found.epv:.1f})" for found in by_product.values()]
        models.append([name, *_beside(ours, THESIS_MODELS.get(name))])
    for name, loop in loops.strategies.items():
        ours = [median_and_range(loop.top), median_and_range(loop.bottom)]
        diverged = f"{loop.diverged} of {loop.runs}"
        strategies.append([name, *_beside(ours, THESIS_STRATEGIES.get(name)), diverged])
        drivers[loop.sensor].append(name)
    title = f"Estimators: MSEP x 1e8 (EPV), medians of {seeds} simulated seeds"
    versions = registered(workspace, folders_of(study, workspace, loops.gate.sensor))
    parts: list[Table | str] = [
        Table(title, ["model", *COLUMNS], models),
        Table("Closed loops: MSE x 1e8, median (range)", ["strategy", *COLUMNS, "diverged"], strategies),
        *([_ramp(loops.ramp)] if loops.ramp else []),
        f"Chosen: {fitted.chosen}.",
        "Sensors: " + "; ".join(f"{sensor} in {', '.join(ran)}" for sensor, ran in drivers.items()) + ".",
        f"The gate: {loops.gate.sensor} {loops.gate.reason}.",
        *standings(study.model_names, versions),
    ]
    pictures = [workspace.models / "estimates.png", workspace.sim / "trends.png"]
    pictures += [
        workspace.sim / "errors.png",
        *workspace.sim.glob("mpc/*.png"),
        workspace.models / "candidates",
    ]
    facts = read_metrics(workspace.models) | read_metrics(workspace.sim)
    facts["registered"] = [version.facts for version in versions.values()]
    return Results(parts, facts, pictures, "`softsense ui` compares the runs.")


def _ramp(kinds: dict[str, RampScores]) -> Table:
    rows = []
    for kind, found in kinds.items():
        offsets = [x for end in (found.top, found.bottom) for x in (end.estimate_offset, end.true_offset)]
        rows.append([f"{kind} (diverged)" if found.diverged else kind, *(f"{x * 1e6:.2f}" for x in offsets)])
    columns = ["MPC", *(f"{product} {source}" for product in PRODUCTS for source in ("estimate", "true"))]
    return Table("Feed ramp: offset in the last hour, ppm", columns, rows)


def _beside(ours: list[str], thesis: tuple[str, str] | None) -> list[str]:
    return [cell for pair in zip(ours, thesis or ("", ""), strict=True) for cell in pair]


def median_and_range(found: MseOverSeeds) -> str:
    return f"{found.mse * 1e8:.3g} ({found.mse_min * 1e8:.3g}-{found.mse_max * 1e8:.3g})"
