"""What to do about one sensor. It needs no registry and no server, so months can be replayed in seconds."""

from dataclasses import dataclass, field, replace
from enum import StrEnum

import pandas as pd

from softsense.data.spans import EARLIEST, ticks
from softsense.data.tags import has_tag
from softsense.errors import InputError
from softsense.models.evaluation.comparison import Comparison
from softsense.models.evaluation.health import Health
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.front_door.result import Fit
from softsense.pipelines.upkeep.monitoring import check
from softsense.pipelines.upkeep.records import NewData
from softsense.pipelines.upkeep.site.refit import Refit
from softsense.pipelines.upkeep.site.sound import Sound

# The other alarms are about the inputs or the lab, which no fit can mend.
OF_THE_MODEL = {"error", "bias", "coverage", "trend", "cusum", "feedback"}
# Upsets pass. Strange readings that last longer need a look, whatever their cause.
LONGEST_UPSET = pd.Timedelta(days=1)
# Daily looks give luck many chances, and more samples alone improve any sensor a little.
FIRST_GAIN = 0.2
# A champion that upkeep fitted is fitted again, alarm or not, until so many newer samples could not beat it.
SETTLING_SAMPLES = 200
# A new champion is held against its predecessor until it has served this long, and this many samples.
PROBATION, PROBATION_SAMPLES = pd.Timedelta(days=30), 60


class Outcome(StrEnum):
    """From the most pressing to the least."""

    FAILED = "failed"
    BROKEN = "broken instrument"
    ALARM = "alarm"
    ROLLED_BACK = "rolled back"
    PROMOTED = "promoted"
    STOPPED = "stopped"
    UNKNOWN = "cannot tell"
    SOUND = "no alarm"


@dataclass(frozen=True, eq=False)
class Reign:
    """A champion, which has served `since` then in place of its `predecessor`.

    It is `refitted` if upkeep made it. The last try to beat it had the samples up to `tried_until`. If it
    may not be replaced, `pinned` says why.
    """

    champion: SoftSensor
    predecessor: SoftSensor | None = None
    since: int = EARLIEST
    refitted: bool = False
    tried_until: int = EARLIEST
    pinned: str | None = None


@dataclass(frozen=True, eq=False)
class Advice:
    """`promoted` and `rolled back` are yet to be done, on the evidence of the `comparison`."""

    outcome: Outcome
    reason: str
    alarms: dict[str, str] = field(default_factory=dict)
    challenger: Fit | None = None
    comparison: Comparison | None = None
    tried_until: int | None = None
    blamed: tuple[str, ...] = ()


def advise(reign: Reign, sound: Sound) -> Advice:
    if halt := _halt(sound):
        return halt
    new = sound.new
    seen = new.seen_until(reign.champion)
    if not len(new.data.history) or ticks(new.data.history.ends)[-1] <= seen:
        return Advice(Outcome.UNKNOWN, "There are no sound rows after its fit yet.")
    # Results from before its fit may be of the plant as it was.
    health = check(reign.champion, replace(new, results=new.results[new.results.sampled > seen]))
    if (found := _against_predecessor(reign, new)) and found.better:
        reason = (
            f"In service its RMSE was {found.champion_rmse:.4g}, where the version that it replaced would "
            f"have had {found.challenger_rmse:.4g}. That is beyond chance, and no faulty tag explains it."
        )
        return Advice(Outcome.ROLLED_BACK, reason, health.alarms)
    return _with_refit(reign, new, _as_monitored(health))


def _halt(sound: Sound) -> Advice | None:
    """A fit now would learn to do without an instrument that is about to be mended."""
    present = [fault for fault in sound.needed if sound.goes_on(fault)]
    if not present:
        return None
    said = " ".join(map(sound.describe, present))
    if not any(fault.lasts for fault in present):
        return Advice(Outcome.UNKNOWN, f"{said} It is too soon to say whether that will last.")
    certain = [fault for fault in present if not fault.doubtful]
    if broken := " ".join(sound.describe(fault) for fault in certain if fault.tag):
        return Advice(
            Outcome.BROKEN, f"{broken} Have it mended. Until then, nothing is retrained or rolled back."
        )
    if certain:
        return Advice(Outcome.STOPPED, f"{said} That is no reason to retrain.")
    waiting = "The readings may be true. Meanwhile, nothing is retrained or rolled back."
    if sound.index[-1] - sound.index[min(fault.rows.start for fault in present)] < LONGEST_UPSET:
        return Advice(Outcome.UNKNOWN, f"{said} {waiting}")
    return Advice(Outcome.ALARM, f"{said} Check the plant and the instruments. {waiting}", {"drift": said})


def _as_monitored(health: Health) -> Advice:
    if health.alarms:
        first = min(health.alarms, key=lambda kind: kind not in OF_THE_MODEL)
        unmendable = "" if first in OF_THE_MODEL else " That alone is no reason to retrain."
        # The size of the errors is the symptom, and a bias beside it says which way they go.
        said = " ".join(health.alarms[kind] for kind in ("error", "bias") if kind in health.alarms)
        reason = said or health.alarms[first] + unmendable
        return Advice(Outcome.ALARM, reason, health.alarms, blamed=tuple(health.blamed))
    if health.doubt:
        return Advice(Outcome.UNKNOWN, health.doubt)
    return Advice(Outcome.SOUND, f"It held up on {len(health.scored)} lab results.")


def _against_predecessor(reign: Reign, new: NewData) -> Comparison | None:
    """With the predecessor as the challenger."""
    old, history = reign.predecessor, new.data.history
    if old is None or not all(has_tag(tag, history.columns) for tag in old.features.all_tags):
        return None
    start = max(reign.since, new.seen_until(reign.champion, old))
    served = new.samples.sampled[new.samples.sampled > start]
    if len(served) > PROBATION_SAMPLES and served[-1] - served[0] > PROBATION.value:
        return None
    return new.compare(reign.champion, old, start)


def _with_refit(reign: Reign, new: NewData, found: Advice) -> Advice:
    refit, in_alarm = Refit.of(reign.champion, new), bool(OF_THE_MODEL & found.alarms.keys())
    tested = refit.after(new.seen_until(reign.champion)) - refit.after(reign.tried_until)
    settling = reign.refitted and (reign.tried_until == EARLIEST or tested < SETTLING_SAMPLES)
    if in_alarm:
        why = found.reason
    elif refit.changed_at is not None:
        why = f"The plant has changed, near {pd.Timestamp(refit.changed_at):%Y-%m-%d %H:%M}."
    elif settling:
        why = "It was fitted soon after a change, and more samples have come."
    else:
        return found

    def kept(because: str, tried_until: int | None = None) -> Advice:
        reason = f"{why} {because}" if in_alarm else found.reason
        return replace(found, reason=reason, tried_until=tried_until)

    if reign.pinned:
        return kept(reign.pinned)
    if lacking := refit.lacking(reign.tried_until):
        return kept(f"A new fit waits for more lab results: {lacking}.")
    last = int(new.samples.sampled[-1])
    try:
        challenger, comparison = refit.attempt()
    except InputError as error:
        return kept(f"A new fit failed. {error}", last)
    if not comparison.better:
        return kept(f"A new fit was tried, and dropped. {comparison.reason}", last)
    if not settling and comparison.challenger_rmse > (1 - FIRST_GAIN) * comparison.champion_rmse:
        return kept(f"A new fit was tried, and dropped: it gained less than {FIRST_GAIN:.0%}.", last)
    return Advice(Outcome.PROMOTED, why, found.alarms, challenger, comparison, last)
