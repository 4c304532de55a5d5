"""``softsense fit``, streamed."""

from dataclasses import replace
from pathlib import Path

from softsense.data.archive.opening import Opened
from softsense.data.archive.route import Route
from softsense.data.spans import parse_span
from softsense.models.options import FitOptions
from softsense.models.partitioned.fitting import check_options, fit_archive
from softsense.parallel import each
from softsense.pipelines.cluster import on_cluster
from softsense.pipelines.front_door.training import Origin, write_sensor
from softsense.registry.candidate import hash_files
from softsense.report import REPORT
from softsense.report.fit.fitted import Fitted
from softsense.report.fit.page import fit_page
from softsense.report.fit.terminal import fit_summary
from softsense.report.page import write_page
from softsense.report.summary import Summary


def fit_streamed(
    route: Route,
    target: str,
    lab_delay: str | None,
    lab_window: str | None,
    options: FitOptions,
    holdout: float,
    out: Path,
    cluster: str | None,
) -> tuple[Origin, Summary]:
    sources = route.sources
    check_options(options, sources.lab is not None, lab_window)
    opened = Opened.of(sources)
    opened.check_target(target)
    folder, about = opened.folder, opened.about()
    options = options.model_copy(update={"run_tag": options.run_tag or about["run_tag"]})
    archive = opened.archive(target, None if lab_delay is None else parse_span(lab_delay), options.clean)
    with on_cluster(cluster):
        found = fit_archive(archive, options, holdout, each)

    sensor, excerpt, scored = found.sensor, found.excerpt, found.scored
    sensor.notes.append("The report draws on parts of the history only.")
    origin = Origin(
        hash_files([*(file.path for file in folder.files), *filter(None, [sources.lab])]),
        about | {"streamed": True},
        route.notes + opened.warnings,
        tuple(opened.lab.report.files) if opened.lab else (),
    )
    held, samples = (scored.held, scored.samples) if scored else (None, excerpt.samples)
    facts = write_sensor(sensor, samples, options, holdout, held, origin, out)
    page = fit_page(Fitted(sensor, excerpt.history, samples, held, origin.files), facts)
    # The page would otherwise describe the excerpt.
    period = " to ".join(f"{time:%Y-%m-%d %H:%M}" for time in folder.ends)
    subtitle = (
        f"{period} · {len(folder):,} rows · {facts['samples']:,} lab samples · method {facts['method']}"
    )
    write_page(replace(page, subtitle=subtitle), out / REPORT)
    return origin, fit_summary(facts)
