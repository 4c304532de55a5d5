"""The one rule for who becomes champion. Only `decide`, `roll_back` and `follow` move that alias."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from softsense.errors import InputError
from softsense.metrics import plain
from softsense.models.evaluation.comparison import Comparison
from softsense.registry.turns import in_turn
from softsense.registry.version import CHALLENGER, CHAMPION, PROMOTED, ROLLED_BACK, Version
from softsense.registry.versions import Registry

# Both meet the same upsets and noise, so a difference is no chance. One below this is no matter.
NO_WORSE_IN_LOOP = 1.05


@dataclass(frozen=True)
class TrialRun:
    """What a study's trial found. `mse` has medians over the seeds, by "TARGET under STRATEGY"."""

    study: str
    held: bool
    reason: str
    mse: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Entrant:
    """A version, and the evidence for it.

    `comparison` is with the version `against`, on samples that neither was fitted on. `champion_trial` is
    that version's run through the same trial, on the same seeds. `forced` is a user's reason to skip both.
    """

    name: str
    version: str
    against: str | None = None
    comparison: Comparison | None = None
    trial: TrialRun | None = None
    champion_trial: TrialRun | None = None
    forced: str | None = None


class _Finding(NamedTuple):
    wins: bool
    reason: str
    in_service: bool = False  # the champion is this very model


def decide(registry: Registry, *entrants: Entrant) -> list[Version]:
    """Make each entrant champion or challenger, and record why.

    Several entrants have shared one trial, which says nothing of one without the others. So they win together
    or not at all.
    """
    with in_turn(registry, (entrant.name for entrant in entrants)):
        return _decide(registry, entrants)


def _decide(registry: Registry, entrants: Sequence[Entrant]) -> list[Version]:
    for entrant in entrants:
        _record_evidence(registry, entrant)
    findings = [_judge(registry, entrant) for entrant in entrants]
    losers = [
        entrant.name
        for entrant, found in zip(entrants, findings, strict=True)
        if not (found.wins or found.in_service)
    ]
    for entrant, (wins, reason, _) in zip(entrants, findings, strict=True):
        name, version = entrant.name, entrant.version
        if wins and not losers:
            _crown(registry, name, version, _text(reason, *_of_challengers(registry, name, version)))
        elif version == registry.version(name, CHAMPION):
            registry.record_decision(name, version, "kept", reason)
        else:
            if wins:
                reason += f" But it shares its trial with {' and '.join(losers)}, which did not win."
            registry.set_alias(name, CHALLENGER, version)
            reason = _text(reason, *_of_challengers(registry, name, version))
            registry.record_decision(name, version, "not promoted", reason)
    return [registry.read(entrant.name, entrant.version) for entrant in entrants]


def roll_back(registry: Registry, name: str, judged: str | None = None, why: str = "") -> tuple[str, str]:
    """The version withdrawn, and the one restored. `why` is evidence against the version `judged` alone."""
    with in_turn(registry, [name]):
        if judged not in (None, registry.version(name, CHAMPION)):
            raise InputError(
                f"Version {judged} of {name!r} is no longer champion, so nothing is rolled back."
            )
        return _roll_back(registry, name, why)


def _roll_back(registry: Registry, name: str, why: str) -> tuple[str, str]:
    version = registry.version(name, CHAMPION)
    before = version and registry.read(name, version).tags.get("replaced")
    if not (version and before):
        raise InputError(
            f"{name!r} has no earlier champion to go back to. `softsense ui` shows its versions."
        )
    registry.tag(name, version, withdrawn="true")
    _move_alias(registry, name, before)
    keep_withdrawn(registry, name, version)
    registry.record_decision(
        name, version, ROLLED_BACK, f"It was rolled back to version {before}. {why}".strip()
    )
    registry.record_decision(name, before, "restored", f"It came back when version {version} was withdrawn.")
    return version, before


def keep_withdrawn(registry: Registry, name: str, version: str) -> None:
    """As challenger, so that `promote --force` can undo a rollback; unless a real rival is waiting."""
    holders = {found.alias: found for found in registry.versions(name)}
    if CHALLENGER not in holders or not all(holders[CHALLENGER].claim(holders[CHAMPION])):
        registry.set_alias(name, CHALLENGER, version)


def follow(registry: Registry, name: str, version: str, source: str) -> None:
    """Take over what this rule decided in a colleague's registry, or at another commit."""
    before, reason = registry.version(name, CHAMPION), registry.read(name, version).reason
    _move_alias(registry, name, version)
    registry.record_decision(name, version, "shared", f"{source} names it as champion. {reason}")
    if before:
        registry.record_decision(name, before, "replaced", f"{source} names version {version} in its place.")


def _judge(registry: Registry, entrant: Entrant) -> _Finding:
    name, trial, forced = entrant.name, entrant.trial, entrant.forced is not None
    versions = registry.versions(name)
    own = next(version for version in versions if version.number == entrant.version)
    champion = next((version for version in versions if version.alias == CHAMPION), None)
    tried = [trial.reason] if trial else []

    if champion and (own is champion or (own.fingerprint == champion.fingerprint and not forced)):
        same = "It was in service already."
        if own is not champion:
            same = f"It is the same model as version {champion.number}, so nothing changed."
        if trial and not trial.held:
            tried.append("The model in service has failed this trial: replace it, or roll it back.")
        return _Finding(False, _text(same, *tried), in_service=True)
    if own.useless:
        remedy = "Fit again with other tags or more lab samples; its report says what was tried."
        return _Finding(False, f"Its verdict is useless, which not even --force overrules. {remedy}")
    if not forced and (withdrawn := _withdrawn_twin(own, versions)):
        remedy = f"Only `softsense promote {name} --force REASON` brings it back."
        return _Finding(False, f"This model was rolled back, as version {withdrawn.number}. {remedy}")

    compared = _compare(entrant, champion)
    if trial is None and (study := registry.trial_study(name)):
        needed = (
            f"It has yet to pass the closed-loop trial that the study {study!r} set for {name}. "
            f"`softsense promote {name}` runs it, if that study's file has a `trial`."
        )
        return _Finding(False, _text(compared.reason, needed))
    if not compared.wins or (trial and not trial.held):
        return _Finding(False, _text(compared.reason, *tried))
    if trial and champion and not forced:
        in_loop = _compare_in_loop(entrant, trial, champion)
        return _Finding(in_loop.wins, _text(compared.reason, trial.reason, in_loop.reason))
    return _Finding(True, _text(compared.reason, *tried))


def _withdrawn_twin(own: Version, versions: Sequence[Version]) -> Version | None:
    return next((each for each in versions if each.withdrawn and each.fingerprint == own.fingerprint), None)


def _compare(entrant: Entrant, champion: Version | None) -> _Finding:
    promote, comparison = f"softsense promote {entrant.name}", entrant.comparison
    if entrant.forced is not None:
        return _Finding(True, f"Forced: {entrant.forced}.")
    if champion is None:
        return _Finding(True, "It had no earlier model to beat.")
    # The alias may have moved while the evidence was gathered.
    if comparison is None or entrant.against != champion.number:
        return _Finding(
            False,
            f"Nothing shows that it beats version {champion.number}. `{promote} HISTORY...` settles that, "
            "on lab samples newer than both fits; --force REASON skips the comparison.",
        )
    if comparison.better:
        return _Finding(True, comparison.reason)
    return _Finding(False, f"{comparison.reason} `{promote} --force REASON` skips the comparison.")


def _compare_in_loop(entrant: Entrant, trial: TrialRun, champion: Version) -> _Finding:
    theirs, other = entrant.champion_trial, f"version {champion.number}"
    if theirs is None:
        return _Finding(False, f"But {other} has not been through the same trial, to compare them in it.")
    if not theirs.held:
        return _Finding(True, f"In the same trial, {other} lost the loop.")
    for case, mse in trial.mse.items():
        if not mse <= NO_WORSE_IN_LOOP * theirs.mse[case]:
            return _Finding(
                False,
                f"But it is worse in the loop than {other}: the MSE of {case} is {mse:.4g}, against "
                f"{theirs.mse[case]:.4g}. `softsense promote {entrant.name} --force REASON` accepts that.",
            )
    return _Finding(True, f"It is no worse in the loop than {other}.")


def _of_challengers(registry: Registry, name: str, version: str) -> list[str]:
    """What became of the version that was waiting when this one came."""
    if (waiting := registry.version(name, CHALLENGER)) not in (
        None,
        version,
        registry.version(name, CHAMPION),
    ):
        return [f"Version {waiting} stays the challenger."]
    tags = registry.read(name, version).tags
    # Only its first decision says so. By a later one, that is old news.
    if "displaced" in tags and "decision" not in tags:
        return [f"It displaced version {tags['displaced']} as challenger."]
    return []


def _record_evidence(registry: Registry, entrant: Entrant) -> None:
    name, version = entrant.name, entrant.version
    if trial := entrant.trial:
        registry.require_trial(name, trial.study)
        registry.tag(name, version, gate="passed" if trial.held else "refused", gate_reason=trial.reason)
    if found := entrant.comparison:
        errors = {"champion_rmse": found.champion_rmse, "challenger_rmse": found.challenger_rmse}
        registry.attach(name, version, plain(errors), [])


def _crown(registry: Registry, name: str, version: str, reason: str) -> None:
    """Each champion remembers the one that it replaced, so that rolling back can go step by step."""
    if before := registry.version(name, CHAMPION):
        registry.tag(name, version, replaced=before)
    _move_alias(registry, name, version)
    registry.record_decision(name, version, PROMOTED, reason)
    if before:
        registry.record_decision(name, before, "replaced", f"Version {version} took its place.")


def _move_alias(registry: Registry, name: str, version: str) -> None:
    # A released softsense left `challenger` on the version that it promoted.
    if registry.version(name, CHALLENGER) in {version, registry.version(name, CHAMPION)} - {None}:
        registry.client.delete_registered_model_alias(name, CHALLENGER)
    registry.client.set_registered_model_alias(name, CHAMPION, version)


def _text(*sentences: str) -> str:
    return " ".join(sentences)
