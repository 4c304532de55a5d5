"""One sensor's upkeep: its data and its champion are fetched, and the policy's advice is carried out."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from softsense.data.spans import EARLIEST
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.upkeep.challenger import register
from softsense.pipelines.upkeep.promotion import Contest, conclude
from softsense.pipelines.upkeep.site.digest import Broken, Entry
from softsense.pipelines.upkeep.site.policy import Advice, Outcome, Reign, advise
from softsense.pipelines.upkeep.site.sound import Sound
from softsense.pipelines.upkeep.site.supply import Supplied, Supply
from softsense.registry import champion as rule
from softsense.registry.locate import load
from softsense.registry.location import store_exists
from softsense.registry.opening import open_registry
from softsense.registry.version import CHAMPION, Version

HERE, MADE_BY_UPKEEP = Path(), "upkeep"
MOST_FAULTS_TOLD = 3


@dataclass(frozen=True, eq=False)
class Care:
    """`shared` are the registered names that several of the site's sensors run."""

    supply: Supply
    shared: set[str]

    def of(self, name: str, before: Entry | None) -> Entry:
        model = self.supply.site.sensors[name].model
        reign, version = self._reign(model)
        number = version.number if version else None
        if before and before.version == number and before.tried_until is not None:
            reign = replace(reign, tried_until=before.tried_until)
        if (found := self.supply.of(name, reign.champion)) is None:
            reason = "It has no data yet. Let `softsense watch` run."
            return Entry(model=model, version=number, outcome=Outcome.UNKNOWN, reason=reason)
        if version and (since := found.in_service_since(version)) is not None:
            reign = replace(reign, since=since)
        else:
            reign = replace(reign, predecessor=None)
        sound = Sound.of(reign.champion, found.new)
        advice = advise(reign, sound)
        if found.stale and advice.outcome == Outcome.SOUND:
            advice = replace(advice, outcome=Outcome.UNKNOWN, reason=f"{advice.reason} But none is recent.")
        tried = advice.tried_until or reign.tried_until
        entry = Entry(
            model=model,
            version=number,
            outcome=advice.outcome,
            reason=advice.reason,
            alarms=advice.alarms,
            blamed=advice.blamed,
            broken=tuple(
                Broken(tag=fault.tag, fault=fault.kind, since=sound.index[fault.rows.start])
                for fault in sound.needed
                if fault.tag
                and not fault.doubtful
                and sound.goes_on(fault)
                and advice.outcome == Outcome.BROKEN
            ),
            notes=(*found.notes, *_other_faults(sound, before)),
            until=sound.index[-1],
            tried_until=None if tried == EARLIEST else tried,
        )
        if version and advice.outcome == Outcome.PROMOTED:
            return _promoted(entry, version, reign.champion, advice, found)
        if version and advice.outcome == Outcome.ROLLED_BACK:
            with open_registry(HERE, version.name) as registry:
                _, restored = rule.roll_back(registry, version.name, version.number, advice.reason)
            reason = f"Version {restored} is champion again, in place of version {number}. {advice.reason}"
            return entry.model_copy(update={"version": restored, "replaced": number, "reason": reason})
        return entry

    def _reign(self, model: str) -> tuple[Reign, Version | None]:
        followed = followed_name(model)
        if followed is None or not store_exists(HERE):
            why = "The site's file does not have it follow a champion, so upkeep does not replace it."
            return Reign(load(model), pinned=why), None
        with open_registry(HERE, followed) as registry:
            name = registry.spelt(followed)
            version = registry.read(name, registry.resolve(name, CHAMPION))
            reign = Reign(registry.sensor(name, version.number), refitted=MADE_BY_UPKEEP in version.tags)
            if followed in self.shared:
                why = "Other sensors run the same model, so it is kept. Give each a name of its own."
                return replace(reign, pinned=why), version
            if replaced := version.tags.get("replaced"):
                reign = replace(reign, predecessor=registry.sensor(name, replaced))
        return reign, version


def followed_name(model: str) -> str | None:
    """The registered name whose champion this is, if it is no folder, version or other alias."""
    name = model.removeprefix("models:/").removesuffix(f"@{CHAMPION}")
    is_bare = "@" not in name and Path(name).name == name
    return name if (is_bare or model.endswith(f"@{CHAMPION}")) and not Path(model).exists() else None


def _promoted(
    entry: Entry, reigning: Version, champion: SoftSensor, advice: Advice, found: Supplied
) -> Entry:
    """If the rule agrees. The challenger has won on history, and may yet lose a trial."""
    assert advice.challenger is not None
    number = register(reigning.name, advice.challenger, **{MADE_BY_UPKEEP: "true"})
    contest = replace(Contest.load(reigning.name, number=number), against=reigning.number, champion=champion)
    decided = conclude(contest, found.sources, advice.comparison).facts
    fitted = (
        f"{advice.reason} Version {number}, fitted on {advice.challenger.sensor.provenance.samples} samples,"
    )
    if not decided["promoted"]:
        reason = f"{fitted} is not promoted. {decided['reason']}"
        return entry.model_copy(update={"outcome": Outcome.ALARM, "reason": reason})
    reason = f"{fitted} replaces version {reigning.number}. {decided['reason']}"
    return entry.model_copy(update={"version": number, "replaced": reigning.number, "reason": reason})


def _other_faults(sound: Sound, before: Entry | None) -> list[str]:
    """Those that have ended since the last run, and lasting ones of tags that the sensor does not need."""
    told = pd.Timestamp(before.until).value if before and before.until else EARLIEST
    ended = [
        one for one in sound.needed if not sound.goes_on(one) and sound.index[one.rows.stop].value > told
    ]
    idle = [one for one in sound.faults if sound.goes_on(one) and one not in sound.needed]
    return [
        *(f"{sound.describe(one)} That time is left out." for one in ended[-MOST_FAULTS_TOLD:] if one.lasts),
        *(
            f"{sound.describe(one)} The sensor does not read it."
            for one in idle[:MOST_FAULTS_TOLD]
            if one.lasts
        ),
    ]
