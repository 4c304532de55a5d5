"""Bringing a folder's records up to date: what is new, what is owed, and a look back at what came late."""

import numpy as np
import pandas as pd

from softsense.data.pull.fetching import Fetcher
from softsense.data.pull.manifest import digest
from softsense.data.pull.merging import ticks_of
from softsense.data.pull.source import Source
from softsense.data.pull.store import Store
from softsense.data.reading import ReadOptions
from softsense.data.spans import EARLIEST
from softsense.errors import InputError, some

# A historian's collectors catch up within hours, and a lab corrects itself within weeks. What is logged
# seldom is looked at for as long as its last stamps span, which costs little.
HISTORY_LOOK_BACK, LAB_LOOK_BACK, LAST_STAMPS = pd.Timedelta(hours=6).value, pd.Timedelta(days=30).value, 100
# A silence of so many usual steps is no part of the records' rhythm.
_ODD_STEPS = 10
_HOUR = pd.Timedelta(hours=1).value
# These decide the records' own times, which are read once.
OF_TIMES = ("timezone", "time_column", "time_of_day_column", "time_format", "day_first", "day_starts")


def prepare(
    store: Store, source: Source, options: ReadOptions, flags: ReadOptions, start: int | None
) -> None:
    """Checks that the folder is this source's, and notes what it now lacks."""
    manifest = store.manifest
    selection = source.selection() | {"kind": source.kind} | {k: str(getattr(options, k)) for k in OF_TIMES}
    selection = {name: digest(text) for name, text in selection.items()}
    changed = [name for name, text in manifest.selection.items() if selection.get(name) != text]
    if changed or None is not manifest.lab != source.lab is not None:
        raise InputError(
            f"{store.folder} was pulled with another {some(changed or ['lab'])}, and one table must not mix "
            "the two. Put that back, pull into a new folder, or delete this one to pull everything again."
        )
    if start is None and manifest.start is None:
        raise InputError("Say where the first pull begins: give --from, or `from` in the source's file.")
    first = min(tick for tick in (start, manifest.start) if tick is not None)
    owed = manifest.owed
    if manifest.start is not None and manifest.reached is not None:
        if selection != manifest.selection:
            owed = (first, max(manifest.reached, manifest.start))
        elif first < manifest.start:
            owed = (first, owed[1] if owed else manifest.start)
    if (options, source.replicates, first) != (manifest.read, manifest.replicates, manifest.start):
        store.spoil(EARLIEST)
    lab = manifest.lab if source.lab is None else source.lab
    store.note(
        selection=selection,
        lab=lab,
        replicates=source.replicates,
        start=first,
        owed=owed,
        read=options,
        flags=flags,
        proven=manifest.proven or (manifest.flags if flags != manifest.flags else None),
    )


def update(fetcher: Fetcher) -> None:
    store, manifest = fetcher.store, fetcher.store.manifest
    assert manifest.start is not None
    begins = manifest.reached is None or (manifest.owed and manifest.owed[0] == manifest.start)
    if begins and not manifest.lab:
        fetcher.seed(manifest.start)
    if manifest.owed:
        end = manifest.owed[1]
        for reached in fetcher.fetch(*manifest.owed):
            store.note(owed=(reached, end) if reached < end else None)
    start, looks = manifest.start, None
    if manifest.reached is not None:
        start = max(start, _resumed(store, fetcher.source, min(manifest.reached, fetcher.until)))
    if manifest.looked is not None:
        looks = (_newest(store, manifest.looked) + 1, max(manifest.looked, _moment(fetcher)))
    for reached in fetcher.fetch(start, fetcher.until, looks):
        # A pull that finds nothing leaves the folder as it was, so that DVC reruns nothing.
        if fetcher.changes and reached > (store.manifest.reached or EARLIEST):
            store.note(reached=reached)
    if fetcher.changes and store.manifest.lab:
        store.note(looked=looks[1] if looks else _moment(fetcher))


def _resumed(store: Store, source: Source, reached: int) -> int:
    """From the newest record, and not from where the last pull ended: a historian may lag."""
    stamps = store.last_stamps(LAST_STAMPS)
    if not len(stamps):
        return EARLIEST
    if source.look_back is not None:
        back = source.look_back.value
    elif store.manifest.lab:
        back = LAB_LOOK_BACK
    else:
        back = min(max(HISTORY_LOOK_BACK, int(stamps[-1] - stamps[0])), LAB_LOOK_BACK)
    # The few records after a long silence may be misdated, with the true ones still to come before them.
    newest, steps = int(stamps[-1]), np.diff(stamps)
    if len(steps):
        usual = int(np.quantile(steps, 0.5, method="lower"))
        newest = int(stamps[:-1][steps > max(back, _ODD_STEPS * usual)].min(initial=newest))
    return (min(reached, newest) - back) // _HOUR * _HOUR


def _newest(store: Store, looked: int) -> int:
    """The latest time that a lab has stated. What follows it was not backdated: the source may just lag.

    A time later than the pull that `looked` is mistyped or planned, and shows nothing.
    """
    times = (store.shape.time, store.shape.known)
    stated = (ticks_of(records, name) for records in map(store.read, store.starts) for name in times)
    return max((int(ticks[ticks < looked].max(initial=EARLIEST)) for ticks in stated), default=EARLIEST)


def _moment(fetcher: Fetcher) -> int:
    return fetcher.request.moment(fetcher.store.shape.zoned, LAB_LOOK_BACK)
