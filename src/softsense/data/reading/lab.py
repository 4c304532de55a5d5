"""Reading a file of lab results."""

from collections import Counter
from pathlib import Path

import pandas as pd

from softsense.data.reading.files import read_files
from softsense.data.reading.options import ReadOptions, with_meaning_of
from softsense.data.reading.placeholders import point_out_others, strike_named
from softsense.data.reading.report import Ledger, Reading, summarise
from softsense.data.reading.results import count_lost, report_limits, results_table
from softsense.data.reading.signals import Reasons, as_index
from softsense.data.reading.sources import Source


def read_lab(
    path: str | Path | Source, options: ReadOptions | None = None, *, earlier: ReadOptions | None = None
) -> Reading:
    r"""Read wide or long lab results at their own times, replicates included. The table stays empty.

    Args:
        path: The lab's file, or a folder of them.
        options: How to read it. Whatever is left unset is found from the file.
        earlier: The `settled` of another reading, as for `read_history`.

    Returns:
        A `Reading` whose `results` has a row for each lab value.

    Example:
        >>> from pathlib import Path
        >>> from softsense.data import read_lab
        >>> _ = Path("lab.csv").write_text("time,sulphur\n2024-03-01 06:00,8.2\n2024-03-01 14:00,<0.5\n")
        >>> read_lab("lab.csv").results[["tag", "sampled", "value", "limit"]]
               tag             sampled  value limit
        0  sulphur 2024-03-01 06:00:00    8.2
        1  sulphur 2024-03-01 14:00:00    0.5     <
    """
    earlier = earlier or ReadOptions()
    whole = Ledger("", with_meaning_of(earlier, options or ReadOptions()), earlier, Reasons())
    files, blocks = read_files([path if isinstance(path, Source) else Path(path)], whole, lab=True)
    strike_named(blocks, whole)
    point_out_others(blocks, whole)
    report_limits(blocks, whole)
    gaps: dict[str, Counter[str]] = {}
    for block in blocks:
        for tag, signal in block.signals.items():
            gaps.setdefault(tag, Counter()).update(whole.reasons.count(signal))
    count_lost(blocks, [*gaps, *(tag for file in files for tag in file.lost)], files, whole)
    # A later file with fewer sample points must still give these names.
    if any(column.role == "key" for file in files for column in file.columns):
        whole.options = whole.options.model_copy(
            update={
                "sampled": tuple(
                    dict.fromkeys([*whole.options.sampled, *(tag for tag in gaps if " " in tag)])
                )
            }
        )
    units, settled, report = summarise(files, whole, {tag: dict(counts) for tag, counts in gaps.items()})
    table = pd.DataFrame(index=as_index(blocks[0].ticks[:0], blocks[0].kind))
    return Reading(table, results_table(blocks, gaps), units, settled, report)
