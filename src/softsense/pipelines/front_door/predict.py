"""``softsense ingest`` and ``softsense predict``: from a user's files to a table."""

from pathlib import Path

from softsense.data.archive.route import Route
from softsense.data.cleaning.rules import Cleaning
from softsense.data.cleaning.screening import Screening
from softsense.data.reading import ReadOptions, read_history
from softsense.data.sources import Sources
from softsense.data.write import check_table_path, write_table
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.pipelines.front_door.streamed_predict import Predicted, count_statuses, predict_streamed
from softsense.progress import working
from softsense.registry.locate import load_sensor
from softsense.report.reading import findings
from softsense.report.summary import Summary


def ingest(files: list[Path], options: ReadOptions, rules: Cleaning, clean: bool, out: Path) -> Summary:
    """What the user ruled out is blanked. What only looks doubtful is reported, and kept unless `clean`."""
    check_table_path(out, tuple(files))
    with working("Reading"):
        reading = read_history(files, options)
        screening = Screening.of(reading.table, list(reading.table.columns), rules)
        write_table(screening.blanked(reading.table, ranges_only=not clean), out)
        found = findings(reading, screening)
    kept = not clean and any({"frozen", "spike"} & set(counts) for counts in screening.flagged.values())
    advice = " Frozen values and spikes are kept; a fit leaves them out, and --clean blanks them here." * kept
    return Summary([*found.parts, f"Wrote {out}.{advice}"], found.facts)


def predict(
    model: str, sources: Sources, out: Path, contributions: bool, stream: bool | None = None
) -> Summary:
    route = Route.of(sources, stream)
    check_table_path(out, route.sources.files)
    sensor = load_sensor(model)
    with working("Estimating"):
        run = predict_streamed if route.streamed else _predict_whole
        statuses, had_results, warnings = run(sensor, route.sources, out, contributions)
    if sensor.lab_delay is None and sources.lab:
        warnings.append(f"This sensor does not read lab values, so {sources.lab} had no effect.")
    elif sensor.lab_delay is not None and not had_results:
        warnings.append(f"This sensor reads lab values, and got none of {sensor.target!r}. Give --lab.")
    counts, rows = dict(statuses.most_common()), statuses.total()
    listed = ", ".join(f"{count} {status}" for status, count in counts.items())
    lines = [*(f"Note: {note}" for note in route.notes), *(f"Warning: {warning}" for warning in warnings)]
    return Summary(
        [*lines, f"Wrote {out}: {rows} rows ({listed})."],
        {"rows": rows, "status": counts, "warnings": warnings, "notes": route.notes},
    )


def _predict_whole(sensor: SoftSensor, sources: Sources, out: Path, contributions: bool) -> Predicted:
    data = sources.load([sensor.target], sensor.about, required=False)
    estimates = sensor.predict(data.history, data.results)
    write_table(estimates.join(sensor.contributions(data.history)) if contributions else estimates, out)
    statuses = count_statuses(estimates)
    return Predicted(statuses, not data.results.empty, data.warnings + data.unit_changes(sensor.about))
