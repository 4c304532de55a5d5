"""Whether the challenger becomes champion: a clear gain on unseen time, then the closed-loop gate."""

from dataclasses import asdict
from pathlib import Path

from softsense.data.plant import PlantData
from softsense.data.sources import Sources
from softsense.errors import InputError
from softsense.metrics import plain
from softsense.models.evaluation.comparison import Comparison, compare
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.studies.sensor.study import SensorStudy
from softsense.pipelines.studies.sensor.trial import try_on_plant
from softsense.pipelines.study_file import load_study
from softsense.pipelines.upkeep.records import NewData
from softsense.registry.location import store_exists
from softsense.registry.versions import CHALLENGER, CHAMPION, open_registry
from softsense.report.summary import Summary

HERE = Path()


def load(name: str, alias: str) -> tuple[SoftSensor, str]:
    _check_store(name)
    with open_registry(HERE) as registry:
        return registry.load(name, alias)


def study_of(sensor: SoftSensor) -> SensorStudy | None:
    """The study that made the sensor, which knows its files and its gate."""
    if (name := sensor.provenance.study) is None:
        return None
    for path in sorted((HERE / "pipelines").glob("*.yaml")) + sorted(HERE.glob("*.yaml")):
        if path.stem == name and isinstance(study := load_study(path), SensorStudy):
            return study
    raise InputError(
        f"This model comes from the study {name!r}, which may have a closed-loop gate. "
        f"Go to the project that has pipelines/{name}.yaml."
    )


def sources_of(sensor: SoftSensor, given: Sources | None) -> Sources:
    study = study_of(sensor)
    if found := given or (study and study.data):
        return found
    raise InputError("This model comes from no study, so name its HISTORY files, and --lab if it has one.")


def promote(name: str, sources: Sources | None, force: str | None) -> Summary:
    (champion, reigning), (challenger, version) = load(name, CHAMPION), load(name, CHALLENGER)
    if version == reigning:
        raise InputError(
            f"Version {version} of {name!r} is champion already. `softsense retrain` fits another."
        )
    if (
        force is not None
        and challenger.provenance.fitted_until is not None
        and not (study_of(champion) or study_of(challenger))
    ):
        return decide(name, None, Comparison(True, f"Forced: {force}."))
    new = NewData.read(sources_of(challenger, sources), challenger)
    after = new.seen_until(champion, challenger)
    if force is not None:
        return decide(name, new, Comparison(True, f"Forced: {force}."))
    return decide(name, new, compare(new.errors(champion, after), new.errors(challenger, after)))


def decide(name: str, new: NewData | None, comparison: Comparison) -> Summary:
    """Put a better challenger through the gate, and record the outcome on its version either way."""
    (champion, _), (challenger, version) = load(name, CHAMPION), load(name, CHALLENGER)
    study = study_of(challenger) or study_of(champion)
    promoted, reason, gate = comparison.better, comparison.reason, None
    if promoted and new and study and study.trial and study.is_gated(challenger.target):
        others = [
            target for target in study.trial.plant if target != challenger.target and target in study.targets
        ]
        sensors = {challenger.target: challenger} | {
            t: load(study.model_name(t), CHAMPION)[0] for t in others
        }
        results = (
            PlantData.read(study.data, study.targets).results_of(study.targets)
            if others
            else new.data.results_of([challenger.target])
        )
        gate, _ = try_on_plant(
            study.trial, sensors, new.history.drop(columns=list(sensors), errors="ignore"), results
        )
        promoted, reason = gate.held, f"{reason} {gate.reason}"
    with open_registry(HERE) as registry:
        scores = {"champion_rmse": comparison.champion_rmse, "challenger_rmse": comparison.challenger_rmse}
        registry.attach(name, version, plain(scores) | (gate.scores(challenger.target) if gate else {}), [])
        if gate is not None:
            registry.record_gate(name, version, gate.held, gate.reason)
        registry.record_decision(name, version, "promoted" if promoted else "not promoted", reason)
        if promoted:
            registry.crown(name, version)
    outcome = (
        f"is now champion. `softsense promote {name} --rollback` undoes that"
        if promoted
        else "is not promoted"
    )
    facts = asdict(comparison) | {"name": name, "version": version, "promoted": promoted, "reason": reason}
    return Summary([reason, f"Version {version} of {name} {outcome}."], facts)


def roll_back(name: str) -> Summary:
    _check_store(name)
    with open_registry(HERE) as registry:
        withdrawn, restored = registry.roll_back(name)
    facts = {"name": name, "version": restored, "withdrawn": withdrawn}
    return Summary(
        [f"Version {restored} of {name} is champion again, in place of version {withdrawn}."], facts
    )


def _check_store(name: str) -> None:
    if not store_exists(HERE):
        raise InputError(f"There is no registry here to look up {name!r} in. Go to the project's folder.")
