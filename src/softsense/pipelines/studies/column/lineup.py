"""Which registered sensors drive which loop, and which of them stand for champion."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from softsense.errors import InputError
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.graph import Workspace
from softsense.pipelines.publishing import load_registered
from softsense.pipelines.studies.column.refit import fitting_history, record_runs, refit
from softsense.pipelines.studies.column.runs import Run
from softsense.pipelines.studies.column.scores import Fitted
from softsense.pipelines.studies.column.study import PRODUCTS, THESIS_LOOPS, THESIS_MODEL, ColumnStudy
from softsense.pipelines.studies.column.trials import Loop, commission
from softsense.registry.opening import open_registry
from softsense.sim.column.strategies import FROM_STEP_TESTS, Strategy
from softsense.sim.column.trials import add_noise, noise_levels
from softsense.sim.protocols import Signals

REFITTED, REFITTED_NOISE = "refitted", "refitted_noise"
_ALIASES = {"mpc": REFITTED, "mpc_noise": REFITTED_NOISE}
_ON_THE_REFIT = (*FROM_STEP_TESTS, "cascade_compensated")


@dataclass(frozen=True, eq=False)
class Pair:
    """Both products' sensors as the registry gave them: `sensors` by product, and their `versions`."""

    name: str
    sensors: dict[str, SoftSensor]
    versions: tuple[str, ...]


@dataclass(frozen=True)
class Lineup:
    """Loops and their drivers, by the name in the results, and each refit's error before and after."""

    finalist: Pair
    loops: dict[str, Loop]
    drivers: dict[str, Pair]
    refits: dict[str, Any]


def folders_of(study: ColumnStudy, workspace: Workspace, sensor: str) -> dict[str, Path]:
    """Where the chosen pair or its refit lies, by the products' names in the registry."""
    refitted = sensor != Fitted.read(workspace.models).chosen
    folder = workspace.sim / "mpc" / REFITTED if refitted else workspace.models / "candidates" / sensor
    return _by_name(study, folder)


def line_up(study: ColumnStudy, workspace: Workspace) -> Lineup:
    """The finalist is the chosen pair or, under MPC, its refit.

    A refit inherits no credit, so it drives each of the gate's strategies itself.
    """
    folders = folders_of(study, workspace, Fitted.read(workspace.models).chosen)
    control, chosen = study.control, _pair(load_registered(study, workspace, folders))
    pairs, refits, noise = _refit(study, workspace, chosen)
    finalist = pairs.get(REFITTED, chosen)
    loops: dict[str, Loop] = {}
    drivers: dict[str, Pair] = {}

    def add(name: str, strategy: Strategy, pair: Pair, noise: Signals | None = None) -> None:
        loops[name], drivers[name] = commission(study, strategy, pair.sensors, noise), pair

    for strategy in dict.fromkeys(control.strategies):
        if strategy == "mpc_noise":
            add("temperature_noise", "temperature", pairs[REFITTED_NOISE], noise)
            add("mpc_noise", "mpc", pairs[REFITTED_NOISE], noise)
        elif strategy == "direct_dynamic" or strategy == "cascade_dynamic":
            if THESIS_MODEL in study.models:
                thesis = _by_name(study, workspace.models / "candidates" / THESIS_MODEL)
                add(strategy, THESIS_LOOPS[strategy], _pair(load_registered(study, workspace, thesis)))
        else:
            add(strategy, strategy, finalist if strategy in (*_ON_THE_REFIT, *control.gate) else chosen)
    if not loops:
        raise InputError(
            f"The strategies need a model named {THESIS_MODEL!r}. Add it to `models`, or name others."
        )
    return Lineup(finalist, loops, drivers, refits)


def _by_name(study: ColumnStudy, folder: Path) -> dict[str, Path]:
    return {name: folder / product for name, product in zip(study.model_names, PRODUCTS, strict=True)}


def _refit(
    study: ColumnStudy, workspace: Workspace, chosen: Pair
) -> tuple[dict[str, Pair], dict[str, Any], Signals]:
    """The refits that the strategies call for, by alias; their errors; and the levels of the noise."""
    aliases = [alias for strategy, alias in _ALIASES.items() if strategy in study.control.strategies]
    if not aliases:
        return {}, {}, {}
    history = fitting_history(workspace)
    clean = [history, *record_runs(study, commission(study, "mpc", chosen.sensors), history.index[-1])]
    rng, noise = Run("refitting-noise", study.seed).rng(), noise_levels(history)
    pairs, errors = {}, {}
    for alias in aliases:
        runs = [add_noise(run, rng, noise) for run in clean] if alias == REFITTED_NOISE else clean
        name, folder = f"{chosen.name}_{alias}", workspace.sim / "mpc" / alias
        errors[name] = refit(name, chosen.sensors, runs, folder)
        with open_registry(workspace.root) as registry:
            for product, model in zip(PRODUCTS, study.model_names, strict=True):
                registry.set_alias(model, alias, registry.register(study.name, model, folder / product))
            pairs[alias] = _pair([registry.load(model, alias) for model in study.model_names])
    return pairs, errors, noise


def _pair(loaded: list[tuple[SoftSensor, str]]) -> Pair:
    sensors, versions = zip(*loaded, strict=True)
    return Pair(sensors[0].about["model"], dict(zip(PRODUCTS, sensors, strict=True)), versions)
