"""A registered version as it stands now, and how to say so."""

from collections.abc import Mapping
from dataclasses import dataclass

from softsense.models.sensor.about import Verdict

CHAMPION, CHALLENGER = "champion", "challenger"
PROMOTED, ROLLED_BACK = "promoted", "rolled back"


@dataclass(frozen=True)
class Version:
    """`alias` is champion, challenger or None. `log` has every decision, and the tags the latest."""

    name: str
    number: str
    alias: str | None
    tags: Mapping[str, str]
    log: str

    @property
    def fingerprint(self) -> str:
        """Equal for two versions that hold the same model. One registered by other means has no twin."""
        return self.tags.get("fingerprint", self.number)

    @property
    def verdict(self) -> str | None:
        return self.tags.get("verdict")

    @property
    def useless(self) -> bool:
        return self.verdict == Verdict.USELESS

    def claim(self, champion: "Version | None") -> tuple[bool, bool]:
        """To be challenger. A useless version is never crowned, and the champion's twin changes nothing."""
        return not self.useless, champion is None or self.fingerprint != champion.fingerprint

    @property
    def reason(self) -> str:
        return self.tags.get("decision_reason", "")

    @property
    def promoted(self) -> bool:
        """Whether the latest decision made it champion."""
        return self.alias == CHAMPION and self.tags.get("decision") == PROMOTED

    @property
    def withdrawn(self) -> bool:
        # A released softsense kept this in the log alone.
        return "withdrawn" in self.tags or f" UTC, {ROLLED_BACK}. " in self.log

    @property
    def sentence(self) -> str:
        standing = f"the {self.alias}" if self.alias else "neither champion nor challenger"
        return f"Registered as {self.name} version {self.number}, {standing}. {self.reason}".strip()

    @property
    def facts(self) -> dict[str, str | None]:
        """For `--json`."""
        known = {"name": self.name, "version": self.number, "alias": self.alias}
        return known | {"decision": self.tags.get("decision"), "reason": self.reason}
