"""A folder's table, made from its records by the reader, a long stretch at a time."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from softsense.arrays import Mask
from softsense.data.coding import is_switch, word_for
from softsense.data.pull.carry import carried
from softsense.data.pull.clock import NAME, UNPLACED, unplaced, without
from softsense.data.pull.manifest import Form
from softsense.data.pull.merging import ticks_of
from softsense.data.pull.store import Store, name_of, start_of, write_part
from softsense.data.reading import Reading, ReadOptions, Report, pulled
from softsense.data.reading.history import read_period
from softsense.data.reading.period import Period
from softsense.data.reading.sources import Source
from softsense.data.spans import EARLIEST, LATEST, length, ticks
from softsense.data.stamps.clock import DAY
from softsense.errors import InputError
from softsense.progress import advance

# The reader sees at least so many cells at once, or all that there are, so its guesses are well founded.
STRETCH_CELLS = 1_500_000


def tabulate(store: Store, until: int) -> list[Report]:
    """Makes the table again from the stretch in which it is stale. The source was asked `until` then."""
    if not any(start <= (store.manifest.stale_from or 0) for start in store.starts_of("carry")):
        store.note(form=Form())
    while (reports := _tabulate(store, until)) is None:
        store.spoil(EARLIEST)
    return reports


def _tabulate(store: Store, until: int) -> list[Report] | None:
    """None if a stretch shows that those before it must take another form."""
    manifest, reports = store.manifest, []
    assert manifest.start is not None
    assert manifest.stale_from is not None
    for start in store.starts_of("carry"):
        if start > manifest.stale_from:
            store.file(start, "carry").unlink()
    resumed = max(store.starts_of("carry"), default=EARLIEST)
    before = store.seeds if resumed == EARLIEST else store.file(resumed, "carry")
    carry = [pulled.read_part(before)] if before.exists() else []
    starts = [start for start in store.starts if start >= resumed]
    for own, end in _stretches(starts, [*map(store.cells, starts)]):
        first = own[0] == store.starts[0]
        records = pulled.joined([*carry, *map(store.read, own)])
        reading = _read(store, records, Period(manifest.start if first else own[0], end))
        form = _form(reading, store.manifest.form)
        if form != store.manifest.form and not first:
            store.note(form=form, stale_from=EARLIEST)
            return None
        store.note(form=form)
        table, cuts = _in_words(reading, form), own
        if not end:
            # The row that follows the last record may be the next day's, or beyond what was asked for.
            last, clock = int(ticks_of(records, store.shape.time).max()), ticks(table.index)
            beyond = clock >= max(until, last + 1)
            store.note(withheld=int(clock[beyond][0]) if beyond.any() else None)
            table, cuts = table.iloc[: int((~beyond).sum())], [*own, (last // DAY + 1) * DAY]
        publish(store, table, cuts, EARLIEST if first else own[0], end or LATEST)
        if end:
            keys = [column.name for column in reading.report.files[0].columns if column.role == "key"]
            keys = [name for name in records.column_names if name.strip() in keys]
            carry = [carried(records, store.shape.time, keys, end - length(form.every or 0))]
            write_part(carry[0], store.file(end, "carry"))
        reports.append(reading.report)
        advance(len(own) / len(starts))
    return reports


def _stretches(starts: list[int], cells: list[int]) -> Iterator[tuple[list[int], int | None]]:
    """The files of each, and where the next begins."""
    first, done, total = 0, 0, sum(cells)
    for count, reached in enumerate(accumulate(cells), 1):
        if min(reached - done, total - reached) >= STRETCH_CELLS:
            yield starts[first:count], starts[count]
            first, done = count, reached
    yield starts[first:], None


def _read(store: Store, records: pa.Table, period: Period) -> Reading:
    form = store.manifest.form
    options = store.shape.options(store.manifest.read)
    options = options.model_copy(update={"every": options.every or form.every})

    def read(table: pa.Table) -> Reading:
        return read_period([Source.of(NAME, table)], options, ReadOptions(key_column=form.key_column), period)

    plain, unsure = without(records, UNPLACED), unplaced(records)
    if not unsure.any():
        return read(plain)
    # Only the reader knows which columns hold values.
    file = read(plain).report.files[0]
    roles = ("value",) if file.layout == "long" else ("value", "tag", "state")
    values = {column.name for column in file.columns if column.role in roles}
    cells = {name: plain[name] for name in plain.column_names}
    return read(
        pa.table(cells | {n: _struck(own, unsure) for n, own in cells.items() if n.strip() in values})
    )


def _struck(cells: pa.ChunkedArray, rows: Mask) -> pa.ChunkedArray:
    """As faults, which end the hold on the value before. A blank in a wide table would not."""
    worded = pa.types.is_string(cells.type)
    own = cells if worded else cells.cast(pa.float64(), safe=False)
    return pc.if_else(rows & np.asarray(cells.is_valid()), "Bad" if worded else np.inf, own)


def _form(reading: Reading, earlier: Form) -> Form:
    worded = (tag for tag, coding in reading.states.items() if not is_switch(coding))
    return Form(
        every=reading.settled.every,
        worded=tuple(sorted({*earlier.worded, *worded})),
        key_column=earlier.key_column or reading.settled.key_column,
    )


def _in_words(reading: Reading, form: Form) -> pd.DataFrame:
    """As `ingest` writes states. A tag that is words anywhere is words in every part."""
    table = reading.table.copy(deep=False)
    table.attrs = {}
    for tag in set(form.worded) & set(table.columns):
        words = {number: word for word, number in reading.states.get(tag, {}).items()}
        table[tag] = table[tag].map(words or word_for, na_action="ignore").astype("str")
    return table


def publish(store: Store, table: pd.DataFrame, cuts: Sequence[int], start: int, end: int) -> None:
    """Makes the table's rows from `start` to `end` the folder's. A part that is the same is left alone."""
    clock, files = ticks(table.index), set()
    edges = np.searchsorted(clock, [start, *cuts[1:], end])
    for cut, first, last in zip(cuts, edges, edges[1:], strict=False):
        if first < last:
            rows = table.iloc[first:last].rename_axis("time").reset_index()
            part = pa.Table.from_pandas(rows, preserve_index=False, nthreads=1)
            files.add(file := store.folder / f"{name_of(cut)}.parquet")
            with suppress(InputError):
                if file.exists() and _says_the_same(pulled.read_part(file), part):
                    continue
            write_part(part, file)
    for file in pulled.parts_of(store.folder):
        if start <= start_of(file) < end and file not in files:
            file.unlink()


def _says_the_same(old: pa.Table, new: pa.Table) -> bool:
    """A tag that began later is no reason to store an old part again."""
    had = set(old.column_names)
    shared = [name for name in new.column_names if name in had or new[name].null_count < len(new)]
    return set(shared) == had and bool(old.select(shared).equals(new.select(shared)))
