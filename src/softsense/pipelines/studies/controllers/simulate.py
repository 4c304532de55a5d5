"""Step `simulate`: design each paper's controller and run it on that paper's plant."""

from typing import Any

from softsense.data.write import write_records
from softsense.metrics import write_metrics, write_scores
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.controllers import hopper, pid, reactor, tank
from softsense.pipelines.studies.controllers.outcome import Paper
from softsense.pipelines.studies.controllers.study import ControllersStudy
from softsense.progress import working
from softsense.report import plots

_DECIMALS = 7  # the signals are near 1, so less is rounding error
_SCORES = ("pid_peak_sensitivity", "reactor_gain_margin_db", "reactor_phase_margin_deg")


def simulate(study: ControllersStudy, workspace: Workspace) -> None:
    with working("Designing and simulating"):
        outcomes = {
            "pid": pid.run(study.pid),
            "reactor": reactor.run(study.reactor),
            "hopper": hopper.run(study.hopper),
            "tank": tank.run(study.tank),
        }
    metrics: dict[str, Any] = {}
    for paper, outcome in outcomes.items():
        folder = workspace.sim / paper
        write_records(outcome.trajectories, folder / "trajectories.parquet")
        for name, figure in outcome.figures.items():
            plots.save(figure, folder / f"{name}.png")
        settings = getattr(study, paper).model_dump(mode="json")
        write_metrics(
            folder, Paper(settings=settings, metrics=outcome.metrics, comparisons=outcome.comparisons)
        )
        metrics |= outcome.metrics
    write_metrics(workspace.sim, metrics, _DECIMALS)
    write_scores(workspace.scores("sim"), {name: metrics[name] for name in _SCORES})
