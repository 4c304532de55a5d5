"""Step `fit`: a candidate for each target and method, and the choice among them."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from softsense.data.cleaning.targets import clean_samples
from softsense.data.history import History
from softsense.data.lab import target_samples
from softsense.data.observations import Observations
from softsense.data.origin import Origin
from softsense.errors import InputError
from softsense.metrics import read_metrics, write_metrics, write_scores
from softsense.models.evaluation.assessment import Assessment
from softsense.models.evaluation.result import FitResult
from softsense.models.sensor.store import replacing_model
from softsense.parallel import each
from softsense.pipelines.front_door.result import Fit, fit_facts
from softsense.pipelines.graph import Workspace
from softsense.pipelines.plot_data import error_curve, write_plot
from softsense.pipelines.studies.sensor.study import CURVE, PARITY, TREND, SensorStudy
from softsense.progress import part
from softsense.registry.candidate import safe_name

CANDIDATES, STAGED = "candidates", ".fitting"


@dataclass(frozen=True, eq=False)
class _Fitted:
    """The `facts` of all a target's candidates; the chosen one's assessment, held-out rows and curve."""

    facts: dict[str, Any]
    best: Assessment
    held: pd.DataFrame
    curve: pd.DataFrame


def fit(study: SensorStudy, workspace: Workspace) -> None:
    ingested = read_metrics(workspace.data)
    names = list(ingested["lab_samples"])
    # Workers have working folders of their own.
    task = partial(_attempt, study, Workspace(workspace.root.resolve(), workspace.name))
    with _staged(workspace.models):
        # `each` counts whole targets, and would show nothing of a single one's progress.
        found = each(task, names, "Fitting sensors") if names[1:] else [task(names[0])]
    outcomes = dict(zip(names, found, strict=True))
    failed = {target: outcome for target, outcome in outcomes.items() if isinstance(outcome, str)}
    if len(failed) == len(names):
        raise InputError("\n".join(list(failed.values())[:5]))
    fitted = {target: outcome for target, outcome in outcomes.items() if isinstance(outcome, _Fitted)}
    targets = {target: own.facts for target, own in fitted.items()}
    request = study.request(ingested["origin"]["data_hash"])
    write_metrics(workspace.models, {"targets": targets, "failed": failed, "request": request})
    scores = {target: _scores(own.best) for target, own in fitted.items()}
    write_scores(workspace.scores("models"), scores | {target: {"verdict": "failed"} for target in failed})
    panels = {own.best.in_unit(target): own for target, own in fitted.items()}
    for plot in (TREND, PARITY):
        write_plot(workspace, plot, {heading: own.held for heading, own in panels.items()})
    write_plot(workspace, CURVE, {heading: own.curve for heading, own in panels.items()})


@contextmanager
def _staged(models: Path) -> Iterator[None]:
    """A fit that is interrupted leaves all the earlier candidates, which the metrics describe."""
    shutil.rmtree(models / STAGED, ignore_errors=True)
    try:
        yield
        for folder in sorted((models / STAGED).glob("*/[!.]*")):
            with replacing_model(models / CANDIDATES / folder.relative_to(models / STAGED)) as scratch:
                folder.rename(scratch)
    finally:
        shutil.rmtree(models / STAGED, ignore_errors=True)


def _scores(found: Assessment) -> dict[str, Any]:
    scores: dict[str, Any] = {"verdict": found.verdict.value, "method": found.method}
    if held := found.holdout:
        baselines = {"mean": held.mean, "last_lab": held.last_lab, "lab_filter": held.lab_filter}
        scores |= {"holdout_rmse": held.sensor.rmse, "holdout_epv": held.sensor.epv}
        scores |= {f"{name}_rmse": errors.rmse for name, errors in baselines.items() if errors}
    return scores | {"cv_rmse": found.cv_rmse}


def _attempt(study: SensorStudy, workspace: Workspace, target: str) -> _Fitted | str:
    """The target's candidates, or why there are none. One sensor's failure must not cost the fleet."""
    try:
        return _fit_target(study, workspace, target)
    except InputError as error:
        return str(error)
    except Exception as error:
        return f"The fit of {target!r} broke down ({error!r}). `softsense fit` on it shows where."


def _fit_target(study: SensorStudy, workspace: Workspace, target: str) -> _Fitted:
    history = pd.read_parquet(workspace.data / "history.parquet").set_index("time")
    results, ingested = pd.read_parquet(workspace.data / "lab.parquet"), read_metrics(workspace.data)
    options, methods = study.options_for(target), study.methods_tried
    samples = target_samples(results, target, history.index, study.lab_delay, study.lab_window)
    samples = samples.also_lost(ingested.get("lost", {}).get(target, {}))
    observations = Observations(History.of(history), clean_samples(samples, history.index, options.clean))
    candidates, fits = {}, {}
    for method in methods:
        place, own = Path(safe_name(target), method), options.model_copy(update={"method": method})
        with part(0.85 / len(methods), method):
            result = FitResult.of(observations, own, study.holdout, Origin(**ingested["origin"]))
        with part(0.15 / len(methods), method):
            Fit(result).save(workspace.models / STAGED / place)
        candidates[method] = fit_facts(
            result, (workspace.models / CANDIDATES / place).relative_to(workspace.root)
        )
        fits[method] = result.assessment, _held_out(result), _curve(result)
    # By forward folds over all the samples. The held-out score takes no part in the choice.
    chosen = min(sorted(fits), key=lambda method: fits[method][0].cv_rmse)
    return _Fitted({"chosen": chosen, "candidates": candidates}, *fits[chosen])


def _held_out(result: FitResult) -> pd.DataFrame:
    if result.held is None:
        return pd.DataFrame()
    table = result.held.table[["estimate", "lab"]].rename(columns={"lab": "actual"})
    return table.rename_axis("time").reset_index()


def _curve(result: FitResult) -> pd.DataFrame:
    about = result.sensor.provenance
    return error_curve(about.cv_rmse_by_components, about.components)
