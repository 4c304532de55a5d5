"""A lab's records as results, each of which counts once."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from softsense.data.pull.clock import NAME
from softsense.data.pull.merging import NOTICED
from softsense.data.pull.store import Store
from softsense.data.pull.tables import publish
from softsense.data.reading import Reading, ReadOptions, Report, pulled, read_lab
from softsense.data.reading.sources import Source
from softsense.data.spans import EARLIEST, LATEST, ticks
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
    records = pulled.joined([*map(store.read, store.starts)])
    said = {option: value for option, value in given if value not in (None, ())}
    for rules in ("rename", "missing", "bad_quality", "sampled"):
        said[rules] = tuple(dict.fromkeys([*getattr(store.manifest.read, rules), *said.get(rules, ())]))
    options = store.shape.options(store.manifest.read.model_copy(update=said))
    plain = records.select([column for column in records.column_names if column != NOTICED])
    reading = read_lab(Source.of(name, plain), options, earlier=earlier)
    results = reading.results
    # Of one sample's results, the one reported last stands. Those reported together are replicates.
    replaced = results["known"] < results.groupby(["tag", "sampled"])["known"].transform("max")
    replaced &= not store.manifest.replicates
    warnings = reading.report.warnings
    if NOTICED in records.column_names:
        others = records.drop_columns([store.shape.known] if store.shape.known else [])
        options = options.model_copy(update={"result_time_column": NOTICED})
        noticed = read_lab(Source.of(name, others), options, earlier=earlier).results["known"]
        later = pd.concat([results["known"], noticed], axis=1).max(axis=1)
        if (put_off := int((later > results["known"]).sum())) > FEW * len(results):
            warnings += (
                f"{name}: {put_off:,} of {len(results):,} results appeared or changed after their result "
                "times, and count as known only from the pull that found them. To take those times as they "
                "stand, pull into a new folder.",
            )
        results = results.assign(known=later) if store.shape.known else results.assign(noticed=noticed)
    lost = dict(reading.report.lost)
    for tag, count in results["tag"][replaced].value_counts().items():
        lost[str(tag)] = lost.get(str(tag), {}) | {REPLACED: int(count)}
    results = results[~replaced].reset_index(drop=True)
    return replace(reading, results=results, report=replace(reading.report, lost=lost, warnings=warnings))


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
