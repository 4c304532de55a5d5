"""Values on a clock, each gap with its reason."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from softsense.arrays import Floats, Mask, Rows, Ticks

Codes: TypeAlias = NDArray[np.uint16]
ClockKind: TypeAlias = Literal["position", "count", "naive", "utc"]

NO_TIME = np.iinfo(np.int64).min
PLAIN, BELOW_LIMIT, ABOVE_LIMIT = 0, 1, 2


class Reasons:
    """Numbers the reasons for gaps, so that a value's reason can follow it through sorting and gridding."""

    _MOST = 60_000

    def __init__(self) -> None:
        self._codes = {"blank": PLAIN, "below the limit": BELOW_LIMIT, "above the limit": ABOVE_LIMIT}

    def code(self, reason: str) -> int:
        if reason not in self._codes and len(self._codes) >= self._MOST:
            reason = "other text"
        return self._codes.setdefault(reason, len(self._codes))

    def count(self, signal: "Signal") -> dict[str, int]:
        gaps = np.isnan(signal.values)
        if signal.codes is None:
            return {"blank": int(np.count_nonzero(gaps))} if gaps.any() else {}
        counts = np.bincount(signal.codes[gaps])
        return {reason: int(count) for reason, count in zip(self._codes, counts, strict=False) if count}


@dataclass(eq=False)
class Signal:
    """One tag's values. `codes` marks limits and reasons for gaps; `known` holds result times.

    Until the files' states are put in one coding, the values of a state are positions in its `words`.
    """

    values: Floats
    codes: Codes | None = None
    known: Ticks | None = None
    words: list[str] | None = None

    def __getitem__(self, rows: Rows | Mask) -> "Signal":
        codes = None if self.codes is None else self.codes[rows]
        return Signal(self.values[rows], codes, None if self.known is None else self.known[rows], self.words)

    def all_codes(self) -> Codes:
        return np.zeros(len(self.values), np.uint16) if self.codes is None else self.codes

    def all_known(self) -> Ticks:
        return np.full(len(self.values), NO_TIME) if self.known is None else self.known

    def blank(self) -> Mask:
        """Where nothing at all was written, as opposed to a bad value."""
        return np.asarray(np.isnan(self.values) & (self.all_codes() == PLAIN))

    def strike(self, rows: Mask, code: int | Codes) -> None:
        """Make values missing, for the reason with this code."""
        if rows.any():
            self.codes = self.all_codes()
            self.codes[rows] = code
            self.values[rows] = np.nan


@dataclass(eq=False)
class Block:
    """Signals that share a time column. `origin` numbers the file, or each row's file once joined.

    In a `wide` block a blank only says that a tag has nothing new. Elsewhere it is a reading with no value.
    """

    ticks: Ticks
    signals: dict[str, Signal]
    kind: ClockKind
    wide: bool
    origin: int | Rows = 0

    def __getitem__(self, rows: Rows | Mask) -> Self:
        signals = {tag: signal[rows] for tag, signal in self.signals.items()}
        origin = self.origin if isinstance(self.origin, int) else self.origin[rows]
        return replace(self, ticks=self.ticks[rows], signals=signals, origin=origin)

    def origins(self) -> Rows:
        return np.broadcast_to(self.origin, self.ticks.shape)


def end_to_end(blocks: Sequence[Block]) -> Block:
    """Blocks that hold the same tags, as one."""
    if len(blocks) == 1:
        return blocks[0]
    signals = {tag: _joined([block.signals[tag] for block in blocks]) for tag in blocks[0].signals}
    ticks = np.concatenate([block.ticks for block in blocks])
    origin = np.concatenate([block.origins() for block in blocks])
    return Block(ticks, signals, blocks[0].kind, all(block.wide for block in blocks), origin)


def as_index(ticks: Ticks, kind: ClockKind) -> pd.Index:
    if kind in ("position", "count"):
        return pd.Index(ticks, dtype=np.int64, name="time")
    index = pd.DatetimeIndex(ticks.view("datetime64[ns]"), name="time")
    return index.tz_localize("UTC") if kind == "utc" else index


def _joined(parts: list[Signal]) -> Signal:
    whole = Signal(np.concatenate([part.values for part in parts]))
    if any(part.codes is not None for part in parts):
        whole.codes = np.concatenate([part.all_codes() for part in parts])
    if any(part.known is not None for part in parts):
        whole.known = np.concatenate([part.all_known() for part in parts])
    return whole
