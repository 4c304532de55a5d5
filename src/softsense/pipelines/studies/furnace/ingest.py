"""Step `ingest`: a plant's tags, pyrometer readings and decoke dates, as runs of daily means."""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path

import pandas as pd

from softsense.data.plant import PlantData
from softsense.data.sources import Sources
from softsense.data.tags import find_tag
from softsense.errors import InputError
from softsense.models.furnace.fleet import Fleet
from softsense.models.furnace.tags import TAGS
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.furnace.records import Records
from softsense.pipelines.studies.furnace.study import Converted, Furnace, FurnaceStudy, Source

ON_STREAM_SHARE = 0.2


def ingest(study: FurnaceStudy, workspace: Workspace) -> None:
    plant = study.plant
    assert plant is not None

    @cache
    def load(*files: Path) -> PlantData:
        return PlantData.read(
            Sources(history=files[:-1], lab=files[-1], read=plant.read, read_lab=plant.read_lab)
        )

    runs, readings, notes = [], [], []
    for name, furnace in plant.furnaces.items():
        data, sources = load(*plant.files(name)), plant.tags | furnace.tags
        tags = pd.DataFrame({tag: _mapped(data.table, sources[tag], name) for tag in TAGS})
        daily = tags.groupby(_dates(tags.index)).mean().asfreq("D")
        own = list(_runs(name, furnace, daily))
        if not own:
            raise InputError(
                f"{name} is never on stream after a decoke. Check its decoke dates and naphtha tag."
            )
        days = pd.concat(own)
        results = data.readings["lab"].results.pivot_table("value", "sampled", "tag")
        skin = _mapped(results, sources["skin"], name).dropna()
        paired = pd.DataFrame({"time": _dates(skin.index), "skin": skin.to_numpy()}).merge(
            days[["time", "run", "day"]]
        )
        runs.append(days)
        readings.append(paired[["run", "day", "skin"]])
        notes += data.warnings
        if len(paired) < len(skin):
            notes.append(f"{name}: {len(skin) - len(paired)} readings lie in no run, and are left out.")
    types = {name: furnace.type for name, furnace in plant.furnaces.items()}
    fleet = Fleet(
        pd.concat(runs, ignore_index=True), pd.concat(readings, ignore_index=True), types, plant.types
    )
    truth = fleet.readings.groupby(["run", "day"], as_index=False).mean().assign(gte_trip=False)
    today = max(_dates(load(*plant.files(name)).history.ends).max() for name in plant.furnaces)
    Records(fleet, truth, plant.limit_c, today, False, list(dict.fromkeys(notes))).write(workspace.data)


def _mapped(table: pd.DataFrame, source: Source, furnace: str) -> pd.Series:
    if isinstance(source, int | float):
        return pd.Series(source, table.index)
    given = Converted(tag=source) if isinstance(source, str) else source
    tag = find_tag(given.tag.replace("{furnace}", furnace), table.columns, f"the files of {furnace}")
    return table[tag] * given.scale + given.offset


def _dates(index: pd.Index) -> pd.DatetimeIndex:
    if not isinstance(index, pd.DatetimeIndex):
        raise InputError("The furnace study needs dates, and a file has none. Name them with `time_column`.")
    return index.tz_localize(None).normalize().as_unit("ns").rename("time")


def _runs(name: str, furnace: Furnace, daily: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Between two decokes, from the first day on stream to the last."""
    feed = daily["naphtha_flow"] + daily["ethane_flow"].fillna(0)
    on_stream = daily.index[feed > ON_STREAM_SHARE * feed.median()]
    decokes = sorted(pd.Timestamp(day) for day in set(furnace.decokes))
    for after, before in pairwise([*decokes, pd.Timestamp.max]):
        running = on_stream[(on_stream > after) & (on_stream < before)]
        # A run whose start lies before the history has an unknown age.
        if len(running) and after >= daily.index[0] - pd.Timedelta(weeks=1):
            days = daily.loc[running[0] : running[-1]].reset_index()
            yield days.assign(furnace=name, run=f"{name}-{running[0]:%Y-%m-%d}", day=days.index + 1)
