"""The table of lab results."""

from collections import Counter
from collections.abc import Collection, Container

import numpy as np
import pandas as pd

from softsense.data.reading.report import Ledger
from softsense.data.reading.signals import (
    ABOVE_LIMIT,
    BELOW_LIMIT,
    NO_TIME,
    Block,
    Signal,
    as_index,
    end_to_end,
)


def results_table(blocks: list[Block], wanted: Container[str]) -> pd.DataFrame:
    """Every value of the wanted tags, in order of sample time."""
    kind = blocks[0].kind
    tags, parts = [""], [Block(np.empty(0, np.int64), {"": Signal(np.empty(0))}, kind, wide=False)]
    for block in blocks:
        for tag, signal in block.signals.items():
            if tag in wanted:
                tags.append(tag)
                parts.append(Block(block.ticks, {"": signal}, kind, wide=False)[~np.isnan(signal.values)])
    joined = end_to_end(parts)
    order = np.argsort(joined.ticks, kind="stable")
    results = joined.signals[""][order]
    codes, known = results.all_codes(), results.all_known()
    timed = kind in ("naive", "utc")
    limit = np.select([codes == BELOW_LIMIT, codes == ABOVE_LIMIT], ["<", ">"], "")
    return pd.DataFrame(
        {
            "tag": pd.array(np.repeat(tags, [len(part.ticks) for part in parts])[order], dtype="str"),
            "sampled": as_index(joined.ticks[order], kind),
            "known": as_index(known, kind) if timed else pd.arrays.IntegerArray(known, known == NO_TIME),
            "value": results.values,
            "limit": pd.array(limit, dtype="str"),
        }
    )


def report_limits(blocks: list[Block], whole: Ledger) -> None:
    for block in blocks:
        for tag, signal in block.signals.items():
            for code, side, sign in ((BELOW_LIMIT, "below", "<"), (ABOVE_LIMIT, "above", ">")):
                if signal.codes is not None and len(limits := signal.values[signal.codes == code]):
                    whole.warn(
                        f"{len(limits)} results of {tag!r} are {side} a limit, such as {sign}{limits[0]:g}, "
                        "and were kept at the limit. "
                        f"To leave them out, give --missing '{tag}={limits[0]:g}'."
                    )


def count_lost(blocks: list[Block], wanted: Collection[str], files: list[Ledger], whole: Ledger) -> None:
    """The results that were written and are no values. A blank is one only where the row names the test."""
    whole.lost = {tag: sum((file.lost.get(tag, Counter()) for file in files), Counter()) for tag in wanted}
    for block in blocks:
        for tag in (tag for tag in block.signals if tag in wanted):
            gaps = Counter(whole.reasons.count(block.signals[tag]))
            blank = gaps.pop("blank", 0)
            whole.lost[tag] += gaps + Counter(
                {"no result": 0 if files[int(block.origin)].layout != "long" else blank}
            )
