"""The sweeps' results, beside those of Kano's thesis."""

from softsense.metrics import read_metrics
from softsense.pipelines.graph import Results, Workspace
from softsense.pipelines.studies.column.results import COLUMNS
from softsense.pipelines.studies.column.study import PRODUCTS
from softsense.pipelines.studies.sweeps import thesis
from softsense.pipelines.studies.sweeps.cases import DYNAMIC, EXTRA_SETS, STATIC, TRAY_SETS, USUAL_INPUTS
from softsense.pipelines.studies.sweeps.scores import BestLag, Swept
from softsense.pipelines.studies.sweeps.study import SweepsStudy
from softsense.report.summary import Table


def results(study: SweepsStudy, workspace: Workspace) -> Results:
    swept = Swept.read(workspace.models)
    parts: list[Table | str] = [
        *(_trays(swept, lags) for lags in (STATIC, DYNAMIC)),
        _lags(swept),
        _holdups(swept.best_lags),
        f"Medians of {swept.seeds} simulated seeds, cross-validated forward in time.",
    ]
    return Results(parts, read_metrics(workspace.models), [workspace.models / "plots"])


def _trays(swept: Swept, lags: str) -> Table:
    def cell(inputs: str) -> str:
        return " / ".join(f"{swept.mse[inputs][lags][product] * 1e8:.2f}" for product in PRODUCTS)

    rows = [[trays, *(cell(trays + extra) for extra in EXTRA_SETS)] for trays in TRAY_SETS]
    return Table(f"Trays and extra inputs at {lags}: MSE x 1e8, top / bottom", ["trays", *EXTRA_SETS], rows)


def _lags(swept: Swept) -> Table:
    mse, rows = swept.mse[USUAL_INPUTS], []
    for lags, theirs in thesis.LAG_MSE.items():
        both = zip((mse[lags][product] * 1e8 for product in PRODUCTS), theirs, strict=True)
        rows.append([lags, *(f"{error:.3f}" for pair in both for error in pair)])
    return Table(f"Lag sets with {USUAL_INPUTS}: MSE x 1e8", ["lags", *COLUMNS], rows)


def _holdups(best_lags: list[BestLag]) -> Table:
    cells: dict[tuple[float, float], list[str]] = {}
    for found in best_lags:
        vessels = found.drum_m3, found.reboiler_m3
        theirs = thesis.BEST_LAG_MIN.get(vessels, ("", ""))[PRODUCTS.index(found.product)]
        ours = f"{found.lag_min:g} ({found.shortest}-{found.longest})"
        cells.setdefault(vessels, []).extend([ours, str(theirs)])
    rows = [[*map(str, vessels), *lags] for vessels, lags in cells.items()]
    return Table("Best single lag: minutes, median (range)", ["drum, m3", "reboiler, m3", *COLUMNS], rows)
