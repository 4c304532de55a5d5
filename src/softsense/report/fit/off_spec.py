"""How a sensor did against the specification, on the held-out time, in words."""

from softsense.models.evaluation.assessment import Assessment
from softsense.models.figures import Catches, with_unit


def off_spec_line(found: Assessment) -> list[str]:
    if found.spec is None:
        return []
    start = f"Specification {with_unit(found.spec, found.unit)}:"
    if found.holdout is None or (seen := found.holdout.off_spec) is None:
        return [f"{start} no time was held out, so an alarm on it is untested."]
    caught = (
        f"caught {seen.caught} of {seen.off_spec} held-out samples that were off it"
        if seen.off_spec
        else "had nothing to catch, since no held-out sample was off it"
    )
    lead = f", typically {lead_of(seen)} before {lead_over(seen)}" if seen.caught else ""
    return [
        f"{start} an alarm at a chance over {seen.alarm_chance:.0%} {caught}{lead}, with {seen.false_alarms} "
        f"false alarm{'' if seen.false_alarms == 1 else 's'} in {seen.in_spec} samples within it."
    ]


def lead_of(seen: Catches) -> str:
    lead = seen.lead or 0.0
    return f"{lead / 60:.1f} h" if seen.lead_unit == "min" and lead > 180 else f"{lead:g} {seen.lead_unit}"


def lead_over(seen: Catches) -> str:
    return "the lab's result" if seen.lead_over == "result" else "the sample was taken"
