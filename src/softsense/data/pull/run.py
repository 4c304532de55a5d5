"""One pull, from a source's file to a folder or a table."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from softsense.data.pull.fetching import Fetcher
from softsense.data.pull.lab import amended, results_of, tabulate_lab
from softsense.data.pull.link import Link, NoAccess
from softsense.data.pull.merging import Changes
from softsense.data.pull.request import Request
from softsense.data.pull.source import Source
from softsense.data.pull.store import Store, opened
from softsense.data.pull.tables import tabulate
from softsense.data.pull.updating import OF_TIMES, prepare, update
from softsense.data.reading import Reading, ReadOptions, Report, pulled
from softsense.data.spans import EARLIEST
from softsense.data.stamps.parse import REPEATED
from softsense.errors import InputError, Unreachable
from softsense.progress import part, working


class NoRecords(InputError):
    pass


@dataclass(frozen=True)
class Pulled:
    """`reports` are the reader's, on the stretches that it read this time."""

    lab: bool
    changes: Changes
    outages: int
    reports: list[Report]
    warnings: list[str]


def pull(source: Source, folder: Path, flags: ReadOptions | None = None) -> Pulled:
    """Brings the folder up to date for the source's period. It remembers the `flags` of earlier pulls."""
    with opened(folder) as store, working("Pulling"), _on_trial(source, store):
        with part(0.8):
            fetcher = _fetched(source, store, flags or ReadOptions())
        if not store.starts:
            raise NoRecords(_nothing(source, _losses(fetcher)))
        with part(0.2, "making the table"):
            reports = _tabulated(store, fetcher.until)
        warnings = [*_doubts(fetcher), *(warning for report in reports for warning in report.warnings)]
        lab, changes = bool(store.manifest.lab), fetcher.changes
        if lab and changes.corrected:
            alike = min(amended(store), changes.corrected)
            changes = replace(changes, corrected=changes.corrected - alike, amended=alike)
        return Pulled(lab, changes, fetcher.link.outages, reports, list(dict.fromkeys(warnings)))


def _tabulated(store: Store, asked: int = EARLIEST) -> list[Report]:
    until, withheld = max(asked, store.manifest.reached or EARLIEST), store.manifest.withheld
    if not pulled.parts_of(store.folder):
        store.spoil(EARLIEST)
    if withheld is not None and withheld < until:
        store.spoil(withheld)
    if store.manifest.stale_from is None:
        return []
    reports = tabulate_lab(store) if store.manifest.lab else tabulate(store, until)
    store.note(stale_from=None)
    return reports


@contextmanager
def _on_trial(source: Source, store: Store) -> Iterator[None]:
    """New flags outlast a kill or an outage, but not a refusal: the folder then goes back to its old ones."""
    try:
        yield
    except (Unreachable, NoAccess):
        raise
    except InputError:
        if (proven := store.manifest.proven) is not None:
            # The stored records were timed by these.
            flags = proven.model_copy(update={name: getattr(store.manifest.flags, name) for name in OF_TIMES})
            times = ReadOptions(**{name: getattr(store.manifest.read, name) for name in OF_TIMES})
            store.spoil(EARLIEST)
            store.note(flags=flags, proven=None, read=overlaid(flags, source.options(), times))
            if store.starts:
                with suppress(InputError):
                    _tabulated(store)
        raise
    store.note(proven=None)


def check_within(source: Source, folder: Path) -> None:
    """For a caller that will use the whole folder, and takes it for the source's period."""
    store, asked = Store(folder), Request.of(source.start, source.end, source.options().timezone)
    if not store.starts:
        return
    early = asked.start is not None and asked.start > (store.manifest.start or EARLIEST)
    if early or (asked.end is not None and (store.last_stamps(1) >= asked.end).any()):
        raise InputError(
            f"{folder} was pulled for a longer period than `{'from' if early else 'to'}` now allows. Delete "
            "that folder to pull the shorter one, or put the period back."
        )


def lab_results(source: Source, since: pd.Timestamp, earlier: ReadOptions | None = None) -> Reading | None:
    """All the results that the source has of samples since a time, or None if it has none.

    It blocks, keeps nothing, and does not wait for a source that is down. `earlier` is as for `read_lab`.
    """
    asked = source.model_copy(update={"start": since, "end": None, "lab": True, "patience": pd.Timedelta(0)})
    with scratch_folder() as folder:
        store = Store(folder)
        _fetched(asked, store, ReadOptions())
        return results_of(store, ReadOptions(), earlier or ReadOptions()) if store.starts else None


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="softsense-pull-", ignore_cleanup_errors=True) as folder:
        yield Path(folder)


def _fetched(source: Source, store: Store, flags: ReadOptions) -> Fetcher:
    options = overlaid(store.manifest.flags, source.options(), flags)
    if any(isinstance(span, int) and span for span in (options.every, options.max_age)):
        raise InputError("For a pull, give --every and --max-age as durations, such as 1min and 8h.")
    request = Request.of(source.start, source.end, options.timezone)
    prepare(store, source, options, overlaid(store.manifest.flags, flags), request.start)
    with Link(source, store.memory) as link:
        fetcher = Fetcher(source, link, store, request)
        update(fetcher)
    return fetcher


def overlaid(*layers: ReadOptions) -> ReadOptions:
    """The later of two that give an option wins."""
    return ReadOptions(**{name: value for own in layers for name, value in own if value not in (None, ())})


def _losses(fetcher: Fetcher) -> Counter[str]:
    return Counter(sorted(reason for reason, _ in fetcher.timeless))


def _nothing(source: Source, timeless: Counter[str]) -> str:
    if timeless:
        return f"No record of the source has a usable time ({', '.join(timeless)}). Check `time_format`."
    return (
        f"The source has no records from {source.start} to {source.end or 'now'}. Check the period, and what "
        "the source's file asks for."
    )


def _doubts(fetcher: Fetcher) -> Iterator[str]:
    for reason, count in _losses(fetcher).items():
        remedy = "Check `time_format` and `timezone`."
        if reason == REPEATED:
            blank = "" if fetcher.store.manifest.lab else "Their tags are blank until their next record. "
            remedy = (
                f"{blank}Select times in UTC, or all of that hour's records in the order in which they were "
                "written, as by an id. Ordering by local time mixes the hour's two passes."
            )
        yield f"{count:,} records were left out ({reason}). {remedy}"
    if fetcher.misplaced:
        yield (
            f"{fetcher.misplaced:,} records came only with another window than their own, and were kept. If "
            "they were not just late, the query selects by another clock than it returns, and the period's "
            "ends may be short: name the zone of the stored times with `timezone`."
        )
