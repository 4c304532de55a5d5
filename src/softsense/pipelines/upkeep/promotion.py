"""`softsense promote`: gathering the evidence on a challenger, for the registry's rule to decide on."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Self

from softsense.data.plant import PlantData
from softsense.data.sources import Sources
from softsense.data.state_columns import as_words
from softsense.errors import InputError
from softsense.models.evaluation.comparison import Comparison
from softsense.models.sensor.about import Verdict
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.studies.sensor.study import SensorStudy
from softsense.pipelines.studies.sensor.trial import as_evidence, try_on_plant
from softsense.pipelines.study_file import load_study
from softsense.pipelines.upkeep.records import NewData
from softsense.registry import champion as rule
from softsense.registry.champion import Entrant, TrialRun
from softsense.registry.location import store_exists
from softsense.registry.opening import open_registry
from softsense.registry.version import CHALLENGER, CHAMPION, Version
from softsense.report.summary import Summary
from softsense.settings import read_settings

HERE = Path()


@dataclass(frozen=True, eq=False)
class Contest:
    """A version of a name, and the champion that it is `against`, if there is one.

    `trial_study` is the name of the study whose trial it needs. `study` knows the files, and maybe a trial.
    """

    version: Version
    challenger: SoftSensor
    against: str | None
    champion: SoftSensor | None
    trial_study: str | None
    study: SensorStudy | None

    @classmethod
    def load(cls, name: str, alias: str = CHALLENGER, number: str | None = None) -> Self:
        """Of the version with this `number`, or else with this `alias`."""
        _check_store(name)
        with open_registry(HERE, name) as registry:
            name = registry.spelt(name)
            number = number or registry.resolve(name, alias)
            version, challenger = registry.read(name, number), registry.sensor(name, number)
            against, trial_study = registry.version(name, CHAMPION), registry.trial_study(name)
            champion = registry.sensor(name, against) if against else None
        study = trial_study or challenger.provenance.study or (champion and champion.provenance.study)
        return cls(version, challenger, against, champion, trial_study, find_study(study) if study else None)

    def sources(self, given: Sources | None) -> Sources:
        if found := given or (self.study and self.study.fresh_data(HERE)):
            return found
        raise InputError(
            f"No study file here gives the data of {self.version.name!r}. "
            "Name its HISTORY files, and --lab if it has one."
        )


def promote(name: str, sources: Sources | None, force: str | None, number: str | None = None) -> Summary:
    """The challenger, unless a version's `number` is given."""
    contest = Contest.load(name, number=number)
    champion, challenger = contest.champion, contest.challenger
    if contest.version.number == contest.against:
        raise InputError(
            f"Version {contest.against} of {name!r} is champion already. `softsense retrain` fits another."
        )
    new = None
    if champion is None or force is not None or challenger.provenance.verdict == Verdict.USELESS:
        comparison = None
    elif champion.target != challenger.target:
        comparison = Comparison(False, f"It estimates {challenger.target!r}, and not {champion.target!r}.")
    elif None in (champion.provenance.fitted_until, challenger.provenance.fitted_until):
        comparison = Comparison(False, "Only their own study can tell which samples are new to these models.")
    else:
        new = NewData.read(contest.sources(sources), challenger)
        comparison = new.compare(champion, challenger, new.seen_until(champion, challenger))
    return conclude(contest, sources, comparison, force, new)


def conclude(
    contest: Contest,
    sources: Sources | None,
    comparison: Comparison | None,
    force: str | None = None,
    new: NewData | None = None,
) -> Summary:
    """Run the trial unless the challenger has lost already, and have the rule decide."""
    name, number, study = contest.version.name, contest.version.number, contest.study
    entrant = Entrant(name, number, contest.against, comparison, forced=force)
    useless = contest.challenger.provenance.verdict == Verdict.USELESS
    notes = []
    if not useless and (comparison is None or comparison.better):
        if study and study.is_gated(contest.challenger.target):
            entrant = _through_trial(contest, study, contest.sources(sources), entrant)
        elif contest.trial_study:
            entrant = replace(entrant, trial=_earlier_trial(contest.version, contest.trial_study))
            notes.append(
                f"The trial cannot be run from here: that takes a sensor study named {contest.trial_study!r} "
                f"with a `trial` of {contest.challenger.target!r}. Put it back, or fit under another name."
            )
    with open_registry(HERE, name) as registry:
        (version,) = rule.decide(registry, entrant)
    if not version.promoted:
        outcome = [*notes, f"Version {number} of {name} is not promoted."]
    elif contest.against:
        undo = f"`softsense promote {name} --rollback` undoes that."
        outcome = [f"Version {number} of {name} is now champion. {undo}"]
    else:
        outcome = [f"Version {number} of {name} is now champion."]
    facts = asdict(comparison or Comparison(False, "")) | version.facts | {"promoted": version.promoted}
    remarks = new.remarks if new else []
    return Summary([*remarks, version.reason, *outcome], facts | {"notes": remarks})


def roll_back(name: str) -> Summary:
    _check_store(name)
    with open_registry(HERE) as registry:
        name = registry.spelt(name)
        withdrawn, restored = rule.roll_back(registry, name)
    facts = {"name": name, "version": restored, "withdrawn": withdrawn}
    return Summary(
        [f"Version {restored} of {name} is champion again, in place of version {withdrawn}."], facts
    )


def _through_trial(contest: Contest, study: SensorStudy, sources: Sources, entrant: Entrant) -> Entrant:
    """The trial's other targets keep their champions, or their challengers where they have none."""
    target, data = contest.challenger.target, NewData.read(sources, contest.challenger).data
    others = {}
    with open_registry(HERE) as registry:
        for other in study.targets:
            if other != target and study.is_gated(other):
                name = study.model_name(other)
                alias = CHAMPION if registry.version(name, CHAMPION) else CHALLENGER
                others[other] = registry.load(name, alias)[0]
    history = as_words(data.table).drop(columns=[target, *others], errors="ignore")
    results = data.results_of([target])
    if others:
        results = PlantData.read(study.fresh_data(HERE), study.targets).results_of(study.targets)

    verdict, _ = try_on_plant(study, {target: contest.challenger} | others, history, results)
    with open_registry(HERE) as registry:
        registry.attach(entrant.name, entrant.version, verdict.scores(target), [])
    entrant = replace(entrant, trial=as_evidence(study, verdict))
    if verdict.held and contest.champion and entrant.forced is None:
        theirs, _ = try_on_plant(study, {target: contest.champion} | others, history, results)
        return replace(entrant, champion_trial=as_evidence(study, theirs))
    return entrant


def _earlier_trial(version: Version, study: str) -> TrialRun | None:
    if "gate" not in version.tags:
        return None
    reason = f"Its last trial: {version.tags.get('gate_reason', '').rstrip('.')}."
    return TrialRun(study, version.tags["gate"] == "passed", reason)


def find_study(name: str) -> SensorStudy | None:
    """A study is named for its file, unless it says otherwise."""
    for path in sorted((HERE / "pipelines").glob("*.yaml")) + sorted(HERE.glob("*.yaml")):
        try:
            named = read_settings(path).get("name", path.stem)
        except InputError:
            named = path.stem  # Any YAML may lie here, and only the study's own must be sound.
        if named == name and isinstance(study := load_study(path), SensorStudy):
            return study
    return None


def _check_store(name: str) -> None:
    if not store_exists(HERE):
        raise InputError(f"There is no registry here to look up {name!r} in. Go to the project's folder.")
