"""A lab's records as results, each of which counts once."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from softsense.data.pull.clock import NAME, placed, without
from softsense.data.pull.merging import NOTICED
from softsense.data.pull.store import Store
from softsense.data.pull.tables import publish
from softsense.data.pull.versions import Versions
from softsense.data.reading import Reading, ReadOptions, Report, pulled, read_lab
from softsense.data.reading.signals import NO_TIME, as_index
from softsense.data.reading.sources import Source
from softsense.data.spans import EARLIEST, LATEST, ticks
from softsense.data.stamps.clock import DAY
from softsense.errors import InputError

REPLACED = "replaced by a later result"
# A lab corrects the odd result. More than this share suggests that its past was loaded afterwards.
FEW = 0.1


def read_pulled_lab(folder: Path, options: ReadOptions, *, earlier: ReadOptions) -> Reading:
    """From the records, so that even a folder that was pulled as history gives samples, not held values."""
    store = Store(folder)
    reading = results_of(store, options, earlier, str(folder))
    doubts = (*pulled.doubts(folder), *reading.report.warnings)
    return replace(reading, report=replace(reading.report, warnings=doubts))


def results_of(store: Store, given: ReadOptions, earlier: ReadOptions, name: str = NAME) -> Reading:
    """If the source has no result times, the results may have a column `noticed`."""
    if not any(map(store.cells, store.starts)):
        raise InputError(f"{name} has no lab results. Check the query and the period.")
    records, options = _records(store), _options(store, given)
    reading = read_lab(Source.of(name, without(records, NOTICED)), options, earlier=earlier)
    results = reading.results
    warnings = reading.report.warnings
    if ahead := int((ticks(pd.Index(results["known"])) > pd.Timestamp.now("UTC").value + DAY).sum()):
        warnings += (
            f"{name}: {ahead:,} result times lie in the future, as far as {results['known'].max():%Y-%m-%d}, "
            "and those results count as not known yet. Correct them in the source.",
        )
    # Of one sample's results, the one reported last stands. Those reported together are replicates.
    replaced = results["known"] < results.groupby(["tag", "sampled"])["known"].transform("max")
    replaced &= not store.manifest.replicates
    if NOTICED in records.column_names:
        since = Versions.of(records, store.former(), reading, store.shape, options, earlier).first_noticed()
        noticed = pd.Series(as_index(since, "utc" if store.shape.zoned else "naive"), results.index)
        later = pd.concat([results["known"], noticed], axis=1).max(axis=1)
        if (put_off := int((later > results["known"]).sum())) > FEW * len(results):
            warnings += (
                f"{name}: {put_off:,} of {len(results):,} results appeared or changed after their result "
                "times, and count as known only from the pull that found them. To take those times as they "
                "stand, pull into a new folder.",
            )
        if not store.shape.known and (late := int((since != NO_TIME).sum())):
            warnings += (
                f"{name}: {late:,} results appeared or changed late, and the source has no result times, "
                "so `known` is blank. With a lab delay, they count from the pull that found them.",
            )
        results = results.assign(known=later) if store.shape.known else results.assign(noticed=noticed)
    lost = dict(reading.report.lost)
    for tag, count in results["tag"][replaced].value_counts().items():
        lost[str(tag)] = lost.get(str(tag), {}) | {REPLACED: int(count)}
    results = results[~replaced].reset_index(drop=True)
    return replace(reading, results=results, report=replace(reading.report, lost=lost, warnings=warnings))


def amended(store: Store) -> int:
    """How many of the records that the last pull found changed hold the same results as before."""
    records, options, plain = _records(store), _options(store, ReadOptions()), ReadOptions()
    if NOTICED not in records.column_names or store.manifest.looked is None:
        return 0
    reading = read_lab(Source.of(NAME, without(records, NOTICED)), options)
    versions = Versions.of(records, store.former(), reading, store.shape, options, plain)
    return versions.amended(store.manifest.looked)


def _records(store: Store) -> pa.Table:
    return placed(pulled.joined([*map(store.read, store.starts)]))


def _options(store: Store, given: ReadOptions) -> ReadOptions:
    said = {option: value for option, value in given if value not in (None, ())}
    for rules in ("rename", "missing", "bad_quality", "sampled"):
        said[rules] = tuple(dict.fromkeys([*getattr(store.manifest.read, rules), *said.get(rules, ())]))
    return store.shape.options(store.manifest.read.model_copy(update=said))


def tabulate_lab(store: Store) -> list[Report]:
    """A part for each month, with a row for each result, in a form that the reader knows."""
    if not any(map(store.cells, store.starts)):
        publish(store, pd.DataFrame(), [], EARLIEST, LATEST)
        return []
    reading = results_of(store, ReadOptions(), ReadOptions())
    table = reading.results.set_index("sampled")[["tag", "known", "value", "limit"]]
    table = table.assign(unit=table["tag"].map(reading.units).astype("str"))
    months = np.unique(ticks(table.index).view("datetime64[ns]").astype("datetime64[M]"))
    publish(store, table, months.astype("datetime64[ns]").view(np.int64).tolist(), EARLIEST, LATEST)
    return [reading.report]
