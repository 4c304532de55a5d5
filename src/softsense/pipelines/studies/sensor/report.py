"""The report of a study on a plant's own files. Each chosen sensor's own report follows it."""

import pandas as pd

from softsense.models.figures import in_unit
from softsense.pipelines.graph import Workspace
from softsense.pipelines.publishing import Report, registered, standings
from softsense.pipelines.studies.sensor.results import candidates_table, trial_table
from softsense.pipelines.studies.sensor.scores import Fits
from softsense.pipelines.studies.sensor.study import SensorStudy
from softsense.report import REPORT, charts
from softsense.report.blocks import Block, Chart, Section, Tone, Verdict
from softsense.report.fit.page import fit_verdict
from softsense.sim.trial.controllers import BASELINE
from softsense.sim.trial.verdict import Verdict as TrialVerdict

_WORST_FIRST: tuple[Tone, ...] = ("poor", "fair", "neutral", "good")


def report(study: SensorStudy, workspace: Workspace) -> Report:
    fitted = Fits.read(workspace.models)
    targets = fitted.targets
    verdicts = {target: fit_verdict(found.best) for target, found in targets.items()}
    verdicts |= {target: Verdict("poor", f"No sensor. {why}", "") for target, why in fitted.failed.items()}
    tone = min((found.tone for found in verdicts.values()), key=_WORST_FIRST.index)
    fits = " ".join(f"{target}: {found.headline}" for target, found in verdicts.items())
    verdict = Verdict(tone, fits, "The least cross-validated error chose each target's method.")
    sections = [Section("Candidates", [candidates_table(*pair) for pair in targets.items()])]
    folders = fitted.folders(study, workspace.root)
    standing = standings(folders, registered(workspace, folders))
    sections.insert(0, Section("In the registry, when the study ended", [*standing]))
    if study.trial is not None:
        trial = TrialVerdict.read(workspace.sim)
        outcome = "passed" if trial.held else "did not pass" if trial.unsure else "failed"
        headline = f"The new fit {outcome} the simulated closed-loop trial. {trial.reason}"
        verdict = Verdict(tone if trial.held else "poor", headline, f"On history, for {fits}")
        shown = [trial_table(trial, fitted.units), *_trends(workspace, trial, fitted.units)]
        sections.insert(0, Section("Closed-loop trial", shown))
    return Report(
        f"From {', '.join(file.name for file in study.paths)}",
        verdict,
        sections,
        appended=[workspace.root / found.best.model / REPORT for found in targets.values()],
    )


def _trends(workspace: Workspace, trial: TrialVerdict, units: dict[str, str]) -> list[Block]:
    table = pd.read_parquet(workspace.sim / "trajectories.parquet")
    seed = table["seed"].iloc[0]
    table = table[table["seed"] == seed]
    found: list[Block] = []
    for target in trial.targets:
        runs = charts.runs_of(table, "strategy", "minute", target)
        setpoint = table.groupby("minute")[f"{target}_setpoint"].first()
        visible = None if trial.held else charts.range_of(runs[BASELINE], room=1)
        figure = charts.trends(runs, "minutes", in_unit(target, units[target]), setpoint, range=visible)
        found.append(Chart(f"True {target}", figure, f"Seed {seed}; every strategy meets the same upsets."))
    return found
