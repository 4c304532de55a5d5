"""The few records that a stretch of history hands on, so that the next is read as if with all before it."""

import numpy as np
import pandas as pd
import pyarrow as pa

from softsense.data.pull.merging import ticks_of

# Of one tag. More are free text or batch numbers, which teach the reader nothing new.
MOST_WORDS = 30


def carried(records: pa.Table, time: str, keys: list[str], since: int) -> pa.Table:
    """Of records in order of time: each tag's last, to be held, and all `since` the grid's last row.

    Each tag's first record goes with them, and its first with each word, since the reader judges a state, a
    quality or a unit by the others that it has met.
    """
    frame, ticks = records.to_pandas(), ticks_of(records, time)
    tags = frame.groupby(keys, dropna=False).ngroup().to_numpy() if keys else np.zeros(len(frame), int)
    kept = (ticks >= since) | ~pd.Series(tags).duplicated().to_numpy()
    # Before that row, and with every record of the same stamp, for the rule on duplicates to choose from.
    for name, cells in frame.items():
        written = cells.notna().to_numpy()
        last = np.full(tags.max() + 1, ticks.min())
        np.maximum.at(last, tags[written & (ticks < since)], ticks[written & (ticks < since)])
        kept |= ticks == last[tags]
        if name not in keys and pa.types.is_string(records[name].type):
            words = cells.mask(cells.str.fullmatch(r"[-+.,\deE ]+"), "0")
            firsts = pd.DataFrame({"tag": tags, "word": words})[written].drop_duplicates()
            kept[firsts.groupby("tag").head(MOST_WORDS).index] = True
    return records.filter(kept)
