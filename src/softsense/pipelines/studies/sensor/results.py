"""The results of a study on a plant's own files."""

import math
from collections.abc import Mapping

from softsense.metrics import read_metrics
from softsense.models.figures import with_unit
from softsense.pipelines.graph import Results, Workspace
from softsense.pipelines.publishing import registered, standings
from softsense.pipelines.studies.sensor.scores import Fits, TargetFits
from softsense.pipelines.studies.sensor.study import SensorStudy
from softsense.report.fit.terminal import fit_parts
from softsense.report.summary import Table
from softsense.sim.trial.verdict import Verdict


def results(study: SensorStudy, workspace: Workspace) -> Results:
    facts, fitted = read_metrics(workspace.models), Fits.read(workspace.models)
    versions = registered(workspace, fitted.folders(study, workspace.root))
    facts["registered"] = [version.facts for version in versions.values()]
    parts: list[Table | str] = []
    for target, found in fitted.targets.items():
        if len(found.candidates) > 1:
            parts.append(candidates_table(target, found))
        parts += [*fit_parts(found.best), f"Saved in {found.best.model}, fitted on all the data."]
        parts += standings([study.model_name(target)], versions)
    parts += [f"No sensor for {target}. {reason}" for target, reason in fitted.failed.items()]
    if study.trial is not None:
        facts["trial"], trial = read_metrics(workspace.sim), Verdict.read(workspace.sim)
        parts += (
            [f"The plant was identified; see {workspace.features / 'plant.html'}."]
            if study.trial.moves
            else []
        )
        parts.append(trial_table(trial, fitted.units))
        outcome = "The gate was passed" if trial.held else "The gate refused what was tried"
        parts.append(f"{trial.reason} {outcome}; see {workspace.sim / 'trends.png'}.")
    advice = "The plots are in each model's folder. `softsense ui` compares the runs."
    return Results(parts, facts, advice=advice)


def candidates_table(target: str, found: TargetFits) -> Table:
    rows = [[method, f"{own.cv_rmse:.4g}"] for method, own in found.candidates.items()]
    return Table(f"Candidates for {target}", ["method", found.best.in_unit("cross-validated RMSE")], rows)


def trial_table(trial: Verdict, units: Mapping[str, str]) -> Table:
    squared = {target: f"({unit})²" for target, unit in units.items() if unit}
    rows = [
        [
            strategy,
            target,
            with_unit(f"{errors.mse if errors.mse > 0 else math.inf:.4g}", squared.get(target, "")),
            str(found.savings.get(target, "")),
            f"{found.failed} of {found.runs}",
        ]
        for strategy, found in trial.strategies.items()
        for target, errors in found.targets.items()
    ]
    return Table(
        "Closed-loop trial (simulated)",
        ["strategy", "target", "median MSE", "variance saved (90% range)", "failed"],
        rows,
    )
