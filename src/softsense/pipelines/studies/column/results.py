"""The column study's results, beside those of Kano's thesis."""

from typing import Any

from softsense.metrics import read_metrics
from softsense.pipelines.graph import Results, Workspace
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
THESIS_STRATEGIES = {"temperature": ("2.5", "8.5"), "direct": ("4.4", "4.3"), "cascade": ("2.6", "2.2")}
COLUMNS = ["top", "thesis", "bottom", "thesis"]


def results(study: ColumnStudy, workspace: Workspace) -> Results:
    fitted, loops = read_metrics(workspace.models), read_metrics(workspace.sim)
    seeds = max(found["runs"] for found in loops["strategies"].values())
    models = [
        [name, *_beside([_estimator(found[p]) for p in PRODUCTS], THESIS_MODELS.get(name))]
        for name, found in fitted["models"].items()
    ]
    strategies = [
        [
            name,
            *_beside([_loop(found[p]) for p in PRODUCTS], THESIS_STRATEGIES.get(name)),
            f"{found['diverged']} of {found['runs']}",
        ]
        for name, found in loops["strategies"].items()
    ]
    pictures = [
        workspace.models / "estimates.png",
        workspace.sim / "trends.png",
        workspace.sim / "errors.png",
        *workspace.sim.glob("mpc/*.png"),
        workspace.models / "candidates",
    ]
    parts: list[Table | str] = [
        Table(
            f"Estimators: MSEP x 1e8 (EPV), medians of {seeds} simulated seeds", ["model", *COLUMNS], models
        ),
        Table("Closed loops: MSE x 1e8, median (range)", ["strategy", *COLUMNS, "diverged"], strategies),
        *([_ramp(loops["ramp"])] if "ramp" in loops else []),
        f"Chosen: {fitted['chosen']}, the challenger of {study.name}-top and {study.name}-bottom.",
        _drivers(loops["strategies"]),
        _gate(loops["gate"]),
    ]
    return Results(parts, fitted | loops, pictures, "`softsense ui` compares the runs.")


def _drivers(strategies: dict[str, Any]) -> str:
    ran: dict[str, list[str]] = {}
    for name, found in strategies.items():
        ran.setdefault(found["sensor"], []).append(name)
    return "Sensors: " + "; ".join(f"{sensor} in {', '.join(names)}" for sensor, names in ran.items()) + "."


def _gate(verdict: dict[str, Any]) -> str:
    outcome = "Champion" if verdict["held"] else "No new champion"
    return f"{outcome}: {verdict['sensor']} {verdict['reason']}."


def _ramp(kinds: dict[str, Any]) -> Table:
    rows = [
        [
            f"{kind} (diverged)" if found["diverged"] else kind,
            *(f"{found[p][key] * 1e6:.2f}" for p in PRODUCTS for key in ("estimate_offset", "true_offset")),
        ]
        for kind, found in kinds.items()
    ]
    columns = ["MPC", *(f"{product} {source}" for product in PRODUCTS for source in ("estimate", "true"))]
    return Table("Feed ramp: offset in the last hour, ppm", columns, rows)


def _beside(ours: list[str], thesis: tuple[str, str] | None) -> list[str]:
    return [cell for pair in zip(ours, thesis or ("", ""), strict=True) for cell in pair]


def _estimator(found: dict[str, Any]) -> str:
    return f"{found['msep'] * 1e8:.2f} ({found['epv']:.1f})"


def _loop(found: dict[str, Any]) -> str:
    median, low, high = (found[key] * 1e8 for key in ("mse", "mse_min", "mse_max"))
    return f"{median:.3g} ({low:.3g}-{high:.3g})"
