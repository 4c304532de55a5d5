"""Reading process history into one table."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from softsense.data.coding import is_switch
from softsense.data.reading.files import read_files
from softsense.data.reading.grid import choose_grid, on_grid, warn_of_silence
from softsense.data.reading.join import join, stack_runs
from softsense.data.reading.options import ReadOptions, with_meaning_of
from softsense.data.reading.period import Period, grid_of
from softsense.data.reading.placeholders import point_out_others, strike_named
from softsense.data.reading.report import Ledger, Reading, summarise
from softsense.data.reading.results import count_lost, report_limits, results_table
from softsense.data.reading.signals import Block, Reasons, as_index
from softsense.data.reading.sources import Source
from softsense.data.reading.states import code_states
from softsense.data.state_columns import STATES
from softsense.data.tags import find_tag, has_tag


def read_history(
    paths: Sequence[str | Path | Source] | str | Path,
    options: ReadOptions | None = None,
    *,
    earlier: ReadOptions | None = None,
) -> Reading:
    r"""Read exports, split by period or by tag, into one table of floats on one clock.

    Args:
        paths: Files or folders: delimited text, workbooks or Parquet, which may be compressed.
        options: How to read them. Whatever is left unset is found from the files.
        earlier: The `settled` of another reading. Its options of meaning carry over, and its options of
            form settle only what these files leave open.

    Returns:
        A `Reading`: the `table`, and a `report` of what was assumed and set aside.

    Example:
        >>> from pathlib import Path
        >>> from softsense.data import read_history
        >>> _ = Path("history.csv").write_text("time;flow\n2024-03-01 08:00;1,5\n2024-03-01 08:01;2,5\n")
        >>> read_history("history.csv").table["flow"].tolist()
        [1.5, 2.5]
    """
    paths = [paths] if isinstance(paths, str | Path) else paths
    named = [path if isinstance(path, Source) else Path(path) for path in paths]
    return read_period(named, options or ReadOptions(), earlier or ReadOptions(), None)


def read_period(
    paths: Sequence[Path | Source], given: ReadOptions, earlier: ReadOptions, period: Period | None
) -> Reading:
    """For softsense's own use: the rows of one period, or else of all that the files hold."""
    whole = Ledger("", with_meaning_of(earlier, given), earlier, Reasons())
    files, blocks = read_files(paths, whole)
    _drop_unfitting_spans(blocks, files, given, whole)
    code_states(blocks, whole)
    strike_named(blocks, whole)
    run_tag = stack_runs(blocks, files, whole)
    tags = list(dict.fromkeys(tag for block in blocks for tag in block.signals))
    if set(tags) == set(whole.states) and not any(map(is_switch, whole.states.values())):
        raise files[0].refusal(
            "no column of numbers was found. Check the file, or give --delimiter, --decimal or --layout."
        )
    sampled = {find_tag(name, tags) for name in whole.options.sampled if has_tag(name, tags)}
    count_lost(blocks, sampled, files, whole)
    written = _count_values(blocks, sampled)
    blocks = join(blocks, files, whole)
    for tag, merged in (written - _count_values(blocks, sampled)).items():
        whole.lost[tag]["same stamp as another result"] += merged
    point_out_others(blocks, whole)
    report_limits(blocks, whole)

    if period is None:
        grid = choose_grid(blocks, sampled, whole)
    else:
        grid, blocks = grid_of(period, blocks, sampled, whole)
    signals = on_grid(blocks, grid, sampled, whole)
    index = as_index(grid.ticks, blocks[0].kind)
    table = pd.DataFrame({tag: signals[tag].values for tag in tags}, index=index, copy=False)
    if run_tag is not None:
        table[run_tag] = np.ceil(table[run_tag].round(9))
    if whole.states:
        table.attrs = {STATES: whole.states}
    missing = {tag: whole.reasons.count(signals[tag]) for tag in tags}
    warn_of_silence(missing, len(table), whole)
    units, settled, report = summarise(files, whole, missing)
    return Reading(table, results_table(blocks, sampled), units, settled, report, run_tag, whole.states)


def _count_values(blocks: list[Block], tags: set[str]) -> Counter[str]:
    counts: Counter[str] = Counter()
    for block in blocks:
        counts.update(
            {tag: int(np.isfinite(block.signals[tag].values).sum()) for tag in tags & set(block.signals)}
        )
    return counts


def _drop_unfitting_spans(
    blocks: list[Block], files: list[Ledger], given: ReadOptions, whole: Ledger
) -> None:
    """An earlier grid does not apply to files without times, nor twice to a TABLE that is on it."""
    carried = {
        name: getattr(whole.options, name) for name in ("every", "max_age") if getattr(given, name) is None
    }
    durations = {name: span for name, span in carried.items() if isinstance(span, pd.Timedelta)}
    if blocks[0].kind in ("position", "count"):
        whole.options = whole.options.model_copy(update=dict.fromkeys(durations))
    elif "every" in durations:
        step = durations["every"].value
        tables = all(_is_table(ledger.layout, ledger.found.get("time_column")) for ledger in files)
        # If the earlier file looked like a TABLE too and was still gridded, this one is treated alike.
        if tables and not _is_table(whole.earlier.layout, whole.earlier.time_column):
            gridded = all(
                block.ticks[0] % step == 0 and (np.diff(block.ticks) == step).all() for block in blocks
            )
            whole.options = whole.options.model_copy(update={"every": None} if gridded else {})


def _is_table(layout: object, time_column: object) -> bool:
    return layout == "wide" and time_column == "time"
