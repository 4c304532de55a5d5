"""The command `predict`: estimates from files to a file, a batch at a time."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from softsense.data.sources import Sources
from softsense.data.units import unit_of
from softsense.data.write import check_table_path, write_parts
from softsense.models.figures import with_unit
from softsense.models.sensor.replay import OFF_SPEC
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.front_door.journals import read_plant
from softsense.progress import working
from softsense.report.summary import Summary


def predict(
    sensor: SoftSensor,
    sources: Sources,
    out: Path,
    contributions: bool,
    stream: bool | None,
    spec: str | None = None,
) -> Summary:
    statuses, limits, alarms = Counter[str](), sensor.specification(spec), list[int]()

    def counted() -> Iterator[pd.DataFrame]:
        for rows in sensor.replay(observations, contributions=contributions, spec=limits):
            statuses.update(rows["status"].tolist())
            if limits:
                alarms.append(int((rows[OFF_SPEC] > 0.5).sum()))
            yield rows

    check_table_path(out)
    with working("Estimating"):
        data = sensor.translated(read_plant(sources, [sensor.target], sensor.provenance, stream))
        check_table_path(out, (data.sources or sources).files)
        observations, history = sensor.observations(data), data.history
        write_parts(counted(), (history.frame(rows, []).index for rows in history.partitions), out)
    warnings = data.warnings + sensor.doubts(observations)
    notes = [
        *data.notes,
        *data.conversions,
        *data.omissions(sensor.target),
    ]
    if sensor.lab_delay is None and sources.lab:
        warnings.append(f"This sensor does not read lab values, so {sources.lab} had no effect.")
    elif sensor.lab_delay is not None and not any(map(len, observations.stretches())):
        warnings.append(f"This sensor reads lab values, and got none of {sensor.target!r}. Give --lab.")
    counts, rows = dict(statuses.most_common()), statuses.total()
    listed = ", ".join(f"{count} {status}" for status, count in counts.items())
    lines = [*(f"Note: {note}" for note in notes), *(f"Warning: {warning}" for warning in warnings)]
    if limits:
        named = with_unit(str(limits), unit_of(sensor.target, sensor.provenance.units))
        lines.append(f"{sum(alarms)} rows are more likely off the specification {named} than within it.")
    return Summary(
        [*lines, f"Wrote {out}: {rows} rows ({listed})."],
        {"rows": rows, "status": counts, "warnings": warnings, "notes": notes},
    )
