"""``softsense fit``, from files to a saved and registered sensor."""

from dataclasses import replace
from pathlib import Path

from softsense.data.archive.route import Route
from softsense.data.lab import target_samples
from softsense.data.sources import Sources
from softsense.errors import InputError
from softsense.models.options import FitOptions
from softsense.models.sensor.store import check_model_path
from softsense.pipelines.front_door.streamed_fit import fit_streamed
from softsense.pipelines.front_door.training import Origin, train
from softsense.progress import working
from softsense.registry.candidate import safe_name
from softsense.report import REPORT
from softsense.report.reading import file_lines
from softsense.report.summary import Summary


def fit(
    sources: Sources,
    target: str,
    lab_delay: str | None,
    lab_window: str | None,
    options: FitOptions,
    holdout: float,
    out: Path,
    stream: bool | None = None,
    cluster: str | None = None,
) -> Summary:
    check_model_path(out)
    route = Route.of(sources, stream, cluster)
    if route.streamed:
        origin, fitted = fit_streamed(route, target, lab_delay, lab_window, options, holdout, out, cluster)
    else:
        with working("Reading"):
            data = route.sources.load([target])
        samples = target_samples(data.results, data.targets[0], data.history.index, lab_delay, lab_window)
        origin = replace(Origin.of(route.sources, data), warnings=route.notes + data.warnings)
        fitted = train(data.history, samples, options, holdout, origin, out)
    read, report = [line for file in origin.files for line in file_lines(file)], (out / REPORT).as_posix()
    return Summary([*read, *fitted.parts, f"Report: {report}"], fitted.facts | {"report": report})


def track(folder: Path, name: str | None) -> Summary:
    from softsense.registry.versions import open_registry

    name = safe_name(name or folder.resolve().name)
    try:
        with open_registry(Path()) as registry:
            version = registry.register(name, name, folder)
            alias = registry.propose(name, version)
    except InputError as error:
        raise InputError(f"{error} The model is saved in {folder}; --no-track skips MLflow.") from error
    facts = {"registered": {"name": name, "version": version, "alias": alias}}
    return Summary([f"Registered as {name} version {version}, the {alias}. `softsense ui` shows it."], facts)
