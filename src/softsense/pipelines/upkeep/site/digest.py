"""What a run of upkeep did and why: for a person, for a page, and for the next run."""

import json
from collections import Counter
from datetime import datetime
from pathlib import Path
from typing import Self

from pydantic import BaseModel, Field

from softsense.atomic import write_json, write_text
from softsense.errors import InputError, some
from softsense.pipelines.upkeep.site.policy import Outcome
from softsense.report.printing import as_text
from softsense.report.summary import Summary

FORMAT, LATEST, FOLDER, MOST_KEPT = 1, "digest", ".digests", 400


class Broken(BaseModel):
    tag: str
    fault: str
    since: datetime


class Entry(BaseModel):
    """One sensor. `version` is the one that it is to run from now on, in place of any that was `replaced`.

    The data ended at `until`. The last try at a new fit had the samples up to the tick `tried_until`.
    """

    model: str
    outcome: Outcome
    reason: str
    version: str | None = None
    replaced: str | None = None
    alarms: dict[str, str] = Field(default_factory=dict)
    blamed: tuple[str, ...] = ()
    broken: tuple[Broken, ...] = ()
    notes: tuple[str, ...] = ()
    until: datetime | None = None
    tried_until: int | None = None


class Digest(BaseModel):
    format: int = FORMAT
    site: str
    time: datetime
    sensors: dict[str, Entry]

    @classmethod
    def latest(cls, state: Path) -> Self | None:
        """Without a readable one, a run only repeats a try."""
        path = state / f"{LATEST}.json"
        try:
            content = json.loads(path.read_bytes())
            found = content["format"]
            if found <= FORMAT:
                return cls.model_validate(content)
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None
        raise InputError(f"{path} has format {found}, and this softsense reads {FORMAT}. Upgrade softsense.")

    def save(self, state: Path) -> None:
        summary = self.summary()
        for stem in (state / FOLDER / f"{self.time:%Y-%m-%dT%H%M%S}", state / LATEST):
            write_json(stem.with_suffix(".json"), summary.facts)
            write_text(stem.with_suffix(".txt"), as_text(summary.parts) + "\n")
        for old in sorted((state / FOLDER).glob("[0-9]*.json"))[:-MOST_KEPT]:
            old.with_suffix(".txt").unlink(missing_ok=True)
            old.unlink()

    def summary(self) -> Summary:
        """The most pressing first. Sensors of which there is nothing to say share one line."""
        counts = Counter(entry.outcome for entry in self.sensors.values())
        tally = ", ".join(f"{counts[outcome]} {outcome}" for outcome in Outcome if counts[outcome])
        lines, quiet = [f"Upkeep of {self.site} at {self.time:%Y-%m-%d %H:%M} UTC: {tally}."], []
        for name, entry in sorted(
            self.sensors.items(), key=lambda pair: list(Outcome).index(pair[1].outcome)
        ):
            if entry.outcome == Outcome.SOUND and not entry.notes:
                quiet.append(name)
            else:
                lines += ["", " ".join([f"{name}: {entry.outcome}.", entry.reason, *entry.notes])]
        if quiet:
            lines += ["", f"No alarm: {some(quiet, 20)}."]
        return Summary([*lines], self.model_dump(mode="json"))
