"""A live sensor's state folder, in place of history files."""

from collections.abc import Sequence
from pathlib import Path

from softsense.data.history import History
from softsense.data.origin import Habits
from softsense.data.plant import PlantData
from softsense.data.reading import Reading, ReadOptions, Report
from softsense.data.sources import Sources
from softsense.errors import InputError
from softsense.service.journal import FILE
from softsense.service.tables import Tables


def read_plant(
    sources: Sources, targets: Sequence[str] = (), earlier: Habits | None = None, stream: bool | None = False
) -> PlantData:
    """As `PlantData.read`. A lab file takes the place of a journal's own results."""
    if not (states := [path for path in sources.history if is_state(path)]):
        return PlantData.read(sources, targets, earlier, stream)
    has_options = sources.read != ReadOptions(sampled=sources.read.sampled)
    if len(sources.history) > 1 or stream or (has_options and not sources.lab):
        raise InputError(
            f"{states[0]} is a sensor's journal, which is read alone and as it is. To join it with files, or "
            "to give reading options, write it out first with `softsense watch ... --tables DIR`."
        )
    earlier = earlier or Habits()
    data = plant_data(Tables.read(states[0]), earlier)
    if sources.lab:
        return PlantData.of(data, sources.lab_reading(sources.lab, earlier.options("lab")))
    return data


def is_state(path: Path) -> bool:
    return (path / FILE).is_file()


def plant_data(tables: Tables, earlier: Habits) -> PlantData:
    """A server names no units and has no form. A new fit keeps those that the `earlier` one knew."""
    history, target = History.of(tables.history), tables.target
    rows = history.frame(range(len(history)), history.columns)
    results = tables.lab.assign(tag=target, limit="")[["tag", "sampled", "known", "value", "limit"]]

    def reading(role: str, tags: list[str]) -> Reading:
        units = {tag: unit for tag, unit in earlier.units.items() if tag in tags}
        report, settled = Report((), {tag: {} for tag in tags}, ()), earlier.options(role)
        if role == "lab":
            return Reading(rows.iloc[:0, :0], results, units, settled, report)
        return Reading(rows, results.iloc[:0], units, settled, report, earlier.run_tag, dict(history.states))

    readings = {"history": reading("history", history.columns), "lab": reading("lab", [target])}
    return PlantData(history, results, readings)
