"""Step `simulate`: run every case, check its poles, and plot it."""

from dataclasses import asdict, astuple
from functools import cache

import pandas as pd

from softsense.data.write import write_records
from softsense.metrics import write_metrics, write_scores
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.mpc.cases import ORDINARY, PERIOD_S, Case, experiments, type2_label
from softsense.pipelines.studies.mpc.pictures import responses
from softsense.pipelines.studies.mpc.scores import Run, Scores, Simulated
from softsense.pipelines.studies.mpc.study import MpcStudy
from softsense.report import plots
from softsense.sim.control.mpc import MPC, StepResponses
from softsense.sim.loop import run_loop
from softsense.sim.plants.linear import LinearPlant, TransferFunction

_ENVELOPE = {"output": (-5.0, 5.0)}  # five times the largest change of set point
_DECIMALS = 7  # the signals are near 1, so less is rounding error


def simulate(study: MpcStudy, workspace: Workspace) -> None:
    tables: list[pd.DataFrame] = []
    runs, figures = [], {}
    for experiment in experiments(study):
        first = len(tables)
        for panel, cases in experiment.panels.items():
            for case in cases:
                names = {"experiment": experiment.name, "panel": panel, "case": case.label}
                table, found = _run(case)
                tables.append(table.assign(**names)[[*names, *table]])
                runs.append(Run(**names, settings=_settings(case), metrics=found))
        figures[experiment.name] = responses(pd.concat(tables[first:]), experiment.title)

    write_records(pd.concat(tables), workspace.sim / "trajectories.parquet")
    for name, figure in figures.items():
        plots.save(figure, workspace.sim / "plots" / f"{name}.png")
    simulated = _with_headlines(runs)
    write_metrics(workspace.sim, simulated, _DECIMALS)
    write_scores(workspace.scores("sim"), simulated.model_dump(exclude={"runs"}), _DECIMALS)


@cache
def _responses(model: TransferFunction) -> StepResponses:
    return StepResponses.from_transfer_functions({"output": {"input": model}}, ["input"], period_s=PERIOD_S)


def _run(case: Case) -> tuple[pd.DataFrame, Scores]:
    plant = LinearPlant({"output": {"input": case.plant, "disturbance": case.disturbance_path}})
    setpoints = case.schedule[["output_setpoint"]]
    controller = MPC(
        _responses(case.model), case.tuning, future_setpoints=setpoints if case.future_known else None
    )
    result = run_loop(
        plant,
        controller,
        steps=len(case.schedule),
        period_s=PERIOD_S,
        setpoints=setpoints,
        disturbances=case.schedule[["disturbance"]],
        noise=case.schedule["noise"].to_frame("output"),
        envelope=_ENVELOPE,
    )
    table = result.table.assign(output=result.table["output"] - case.schedule["noise"])
    error, poles = table["output"] - table["output_setpoint"], controller.check_poles(plant)
    before_change = table["output_setpoint"].ne(0).cumsum().eq(0)
    return table, Scores(
        final_error=error.iloc[-1],
        disturbance_peak=error[before_change].abs().max(),
        rms_error=(error**2).mean() ** 0.5,
        move_sd=table["input"].diff().std(),
        pole_radius=poles.radius,
        stable=float(poles.stable),
        diverged=float(result.diverged),
    )


def _settings(case: Case) -> dict[str, str]:
    """As text, and only those in use, to keep the metrics file short."""
    tuning = {name: value for name, value in asdict(case.tuning).items() if value not in (None, {})}
    plants = {"model": astuple(case.model), "plant": astuple(case.plant), "future_known": case.future_known}
    return {name: str(value) for name, value in (plants | tuning).items()}


def _with_headlines(runs: list[Run]) -> Simulated:
    sizes = {(run.experiment, run.panel, run.case): abs(run.metrics.final_error) for run in runs}
    pots = [size for (name, _, case), size in sizes.items() if name == "pot" and case != ORDINARY]
    ordinary, type2 = (sizes["offset", "plant = model", case] for case in (ORDINARY, type2_label(10)))
    return Simulated(
        ramp_offset_ordinary=ordinary, ramp_offset_type2=type2, pot_worst_error=max(pots), runs=runs
    )
