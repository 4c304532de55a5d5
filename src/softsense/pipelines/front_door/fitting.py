"""`softsense.fit`, and what the command does with its result."""

from pathlib import Path
from typing import Any

import pandas as pd

from softsense.data.cleaning.rules import Cleaning
from softsense.data.origin import Habits
from softsense.data.plant import Lab, PlantData
from softsense.data.reading import Reading
from softsense.data.reading.report import unused_lines
from softsense.data.spans import SpanLike
from softsense.errors import InputError, suggest
from softsense.models.evaluation.result import FitResult
from softsense.models.options import FitOptions
from softsense.pipelines.cluster import on_cluster
from softsense.pipelines.front_door.result import Fit, fit_facts
from softsense.progress import working
from softsense.report import REPORT
from softsense.report.fit.terminal import fit_parts, next_step
from softsense.report.reading import file_lines
from softsense.report.summary import Summary, command_line
from softsense.settings import validated

MOST_FILES_REPEATED = 3


def fit(
    data: PlantData | Reading | pd.DataFrame,
    target: str,
    *,
    lab: Lab | None = None,
    lab_delay: SpanLike | None = None,
    lab_window: SpanLike | None = None,
    holdout: float = 0.3,
    cluster: str | None = None,
    **options: Any,
) -> Fit:
    """Fit a sensor on all the data, and judge that way of fitting on held-out time. Nothing is written.

    Args:
        data: What `softsense.read` or `read_history` returns, or a DataFrame of tags. Its times are its index
            or a column; without any, the rows are numbered.
        target: What to estimate: a test of the lab, or a column that is blank where there is no sample.
        lab: Lab results that are not in `data`: a series by sample time, a table with the target's column,
            or what `read_lab` returns.
        lab_delay: How long a result takes, in rows or as a duration such as "90min". Without it or result
            times, the sensor never reads lab values.
        lab_window: How long a composite sample collects.
        holdout: The last share of the time, to score on; 0 for none.
        cluster: "local" or a Dask scheduler's address, for data that was read with ``stream=True``.
        options: The other flags of the command, as in `softsense.models.FitOptions`, and the cleaning rules:
            ``method="ridge"``, ``inputs=["T9", "feed"]``, ``shutdown="feed < 20"``, ``spec="94.5..96"``.

    Example:
        >>> import numpy as np, pandas as pd, softsense
        >>> random = np.random.default_rng(0)
        >>> table = pd.DataFrame({"flow": random.normal(size=300), "level": random.normal(size=300)})
        >>> table["purity"] = 5 + 2 * table["flow"].shift(3) + random.normal(0, 0.1, 300)
        >>> fit = softsense.fit(table, "purity", method="dynamic-pls")
        >>> fit.verdict, round(float(fit.gains.loc["flow", "gain"]), 1)
        ('useful', 2.0)
    """
    if not isinstance(target, str | int):
        raise InputError("The target is a name. Give a Series of its results as lab=SERIES.")
    chosen, target = _options(options), str(target)
    if not 0 <= holdout <= 0.9:
        raise InputError(f"holdout is {holdout}. Give a share from 0 to 0.9.")
    with working(f"Fitting {target}"):
        plant = PlantData.of(data, lab).prepared(target, Habits())
        observations, origin = plant.observations(target, lab_delay, lab_window, chosen.clean), plant.origin()
        if cluster is not None and not origin.about.streamed:
            raise InputError("Only a streamed fit runs on a cluster. Leave out --cluster or --no-stream.")
        with on_cluster(cluster):
            return Fit(FitResult.of(observations, chosen, holdout, origin))


def _options(given: dict[str, Any]) -> FitOptions:
    """The cleaning rules may stand among the other options, as their flags do."""
    known = [*FitOptions.model_fields, *Cleaning.model_fields]
    for name in (name for name in given if name not in known):
        raise InputError(
            f"fit has no option {name!r}. {suggest(name, known)} Files' options go to softsense.read."
        )
    own = {name: value for name, value in given.items() if name in FitOptions.model_fields}
    rules = {name: value for name, value in given.items() if name not in own}
    return validated(FitOptions, own | {"clean": dict(own.get("clean", {})) | rules}, "fit")


def saved_summary(fit: Fit, out: Path, files: list[Path], lab: Path | None, in_full: bool) -> Summary:
    found, report = fit.result.assessment, (out / REPORT).as_posix()
    read = [line for file in fit.result.origin.files for line in file_lines(file)]
    read += unused_lines(fit.result.origin.unused)
    history = files if len(files) <= MOST_FILES_REPEATED else ["HISTORY..."]
    labs = ["--lab", lab] if lab and fit.sensor.lab_delay is not None else []
    predict = command_line("softsense", "predict", out, *history, *labs, "--out", "estimates.csv")
    # On a short terminal the first lines have scrolled away by now.
    saved = [
        f"Saved in {out.as_posix()}, fitted on all the data. It is {found.verdict}.",
        f"Report: {report}",
    ]
    return Summary(
        [*fit_parts(found, next_step(found, report, predict), in_full), "", *read, "", *saved],
        fit_facts(fit.result, out) | {"report": report},
    )
