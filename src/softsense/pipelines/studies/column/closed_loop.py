"""Step `closed-loop`: the registered sensors run the column under each strategy, on every seed."""

import shutil

from softsense.data.write import write_records
from softsense.metrics import write_metrics
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.column import comparing, pictures, ramp
from softsense.pipelines.studies.column.gate import entrants, judge
from softsense.pipelines.studies.column.lineup import line_up
from softsense.pipelines.studies.column.scores import Loops, LoopScores
from softsense.pipelines.studies.column.study import PRODUCTS, ColumnStudy
from softsense.pipelines.studies.column.trials import errors_of, run_all
from softsense.registry.champion import decide
from softsense.registry.opening import open_registry
from softsense.report import plots


def closed_loop(study: ColumnStudy, workspace: Workspace) -> object:
    mpc_folder = workspace.sim / "mpc"
    shutil.rmtree(mpc_folder, ignore_errors=True)
    lineup = line_up(study, workspace)
    trajectories = run_all(study, lineup.loops)
    errors = errors_of(trajectories)
    strategies = {
        name: LoopScores.of(pair.name, errors[errors["strategy"] == name])
        for name, pair in lineup.drivers.items()
    }
    gate_runs = errors[errors["strategy"].isin(study.control.gate)]
    gate = judge(lineup.finalist.name, gate_runs)

    figures = {"trends.png": pictures.trends(trajectories), "errors.png": pictures.errors(errors)}
    offsets = None
    if "mpc" in lineup.loops:
        ramps = ramp.compare(lineup.loops["mpc"], study.control.ramp)
        figures["mpc/ramp.png"] = pictures.ramp(ramps)
        offsets = {kind: ramp.offsets(table) for kind, table in ramps.items()}
    for name, figure in figures.items():
        plots.save(figure, workspace.sim / name)
    write_records(trajectories, workspace.sim / "trajectories.parquet")
    write_metrics(mpc_folder, {"refits": lineup.refits})
    loops = Loops(strategies=strategies, gate=gate, ramp=offsets)
    write_metrics(workspace.sim, loops)
    comparing.write_loops(workspace, loops, study.control.gate, trajectories)

    files = [workspace.sim / name for name in figures]
    finalists = entrants(study, workspace, lineup.finalist, gate_runs)
    with open_registry(workspace.root) as registry:
        # Each version gets the scores of the loops that it ran in, and no others.
        for pair in dict.fromkeys(lineup.drivers.values()):
            ran = {name: found for name, found in strategies.items() if lineup.drivers[name] is pair}
            for product, model, version in zip(PRODUCTS, study.model_names, pair.versions, strict=True):
                scores = {f"{name}_mse": found.mse(product) for name, found in ran.items()}
                scores |= {f"{name}_diverged": found.diverged for name, found in ran.items()}
                registry.attach(model, version, scores, files)
        decide(registry, *finalists)
    return {"strategies": list(strategies)}
