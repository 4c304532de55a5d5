"""Fitting one sensor on a user's data: score on held-out time, fit on everything, and say how it went."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from softsense.data.cleaning.targets import clean_samples
from softsense.data.lab import Samples
from softsense.data.reading import FileReport
from softsense.data.sources import PlantData, Sources
from softsense.models.evaluation.holdout import Holdout, score_holdout
from softsense.models.options import FitOptions
from softsense.models.search.fitting import fit_samples
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.progress import working
from softsense.registry.candidate import Record, describe, hash_files, write_candidate
from softsense.report import REPORT
from softsense.report.fit.fitted import Fitted
from softsense.report.fit.page import fit_page
from softsense.report.fit.terminal import fit_summary
from softsense.report.page import write_page
from softsense.report.summary import Summary


@dataclass(frozen=True)
class Origin:
    """Where the data came from: the files' hash, how they were read, and what the reader found."""

    data_hash: str
    about: dict[str, Any]
    warnings: list[str]
    files: tuple[FileReport, ...] = ()

    @classmethod
    def of(cls, sources: Sources, data: PlantData, **about: str) -> "Origin":
        files = tuple(file for reading in data.readings.values() for file in reading.report.files)
        return cls(hash_files(sources.files), data.about() | about, data.warnings, files)


def train(
    history: pd.DataFrame, samples: Samples, options: FitOptions, holdout: float, origin: Origin, out: Path
) -> Summary:
    """Write a candidate's folder at `out`, with its report."""
    options = options.model_copy(update={"run_tag": options.run_tag or origin.about["run_tag"]})
    samples = clean_samples(samples, history.index, options.clean)
    with working(f"Fitting {samples.target}"):
        sensor = fit_samples(history, samples, options)
        held = score_holdout(history, samples, options, holdout) if holdout else None
    facts = write_sensor(sensor, samples, options, holdout, held, origin, out)
    write_page(fit_page(Fitted(sensor, history, samples, held, origin.files), facts), out / REPORT)
    return fit_summary(facts)


def write_sensor(
    sensor: SoftSensor,
    samples: Samples,
    options: FitOptions,
    holdout: float,
    held: Holdout | None,
    origin: Origin,
    out: Path,
) -> dict[str, Any]:
    """Write a candidate's folder but for its report, and return the facts of the fit."""
    sensor.about |= origin.about
    settings = options.model_dump(mode="json", exclude_defaults=True)
    sensor.about["fit"] = {"options": settings, "lab_window": samples.window}
    sensor.notes = origin.warnings + sensor.notes
    facts: dict[str, Any] = {
        **describe(sensor),
        "model": out.as_posix(),
        "notes": sensor.notes,
        "leaderboard": sensor.about["leaderboard"],
        "inputs": sensor.features.tags,
        "holdout": None,
    }
    metrics: dict[str, float | None] = {"cv_rmse": sensor.about["cv_rmse"]}
    if held is not None:
        scores = held.scores
        facts["holdout"] = {
            "share": holdout,
            "samples": scores["sensor"].count,
            "coverage": held.coverage,
            "unscored": len(held.table) - scores["sensor"].count,
            **{name: {"rmse": found.rmse, "epv": found.epv} for name, found in scores.items()},
        }
        metrics |= {"holdout_rmse": scores["sensor"].rmse, "holdout_epv": scores["sensor"].epv}
        metrics |= {"holdout_coverage": held.coverage}
        metrics |= {f"holdout_rmse_{name}": scores[name].rmse for name in ("mean", "last_lab")}
    parameters = settings | describe(sensor) | {"holdout": holdout}
    record = Record(f"{sensor.about['method']}-{samples.target}", origin.data_hash, parameters, metrics)
    scored = None if held is None else (held.table["lab"], held.table["estimate"])
    write_candidate(out, sensor, record, scored)
    return facts
