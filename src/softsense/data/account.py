"""What became of each of a target's lab results, from the file's cell to the fit."""

from collections.abc import Mapping
from typing import Self

from softsense.metrics import Metrics

MOST_REASONS_SHOWN = 12


class Account(Metrics):
    """The `total` is those `used`, plus those `left_out` for each reason."""

    total: int
    used: int
    left_out: dict[str, int]

    @classmethod
    def of(cls, used: int, left_out: Mapping[str, int]) -> Self:
        counts = {reason: int(count) for reason, count in left_out.items() if count}
        return cls(total=used + sum(counts.values()), used=used, left_out=counts)

    def statement(self, target: str) -> str:
        start = f"{self.total:,} lab results of {target!r} = {self.used:,} used"
        if not self.left_out:
            return f"{start}."
        return f"{start} + {self.total - self.used:,} left out: {by_reason(self.left_out)}."


def by_reason(counts: Mapping[str, int]) -> str:
    """The commonest first. Every stray word in a file is a reason, so the rarest are counted together."""
    ranked = sorted(counts.items(), key=lambda pair: -pair[1])
    if rest := sum(count for _, count in ranked[MOST_REASONS_SHOWN:]):
        ranked[MOST_REASONS_SHOWN:] = [("other reasons", rest)]
    return "; ".join(f"{reason} ({count:,})" for reason, count in ranked)
