"""The table that MLflow's page opens on: scores in view, and the best run first."""

import json
from contextlib import suppress

from mlflow import MlflowClient
from mlflow.entities import Experiment, Run
from mlflow.exceptions import MlflowException

from softsense.registry.versions import REPORTS

_VIEW = "softsense"
_TAG = f"mlflow.sharedViewState.{_VIEW}"
# The error that ranks an experiment's runs, and what to show beside it. The first that the runs have is used.
_RANKINGS = {
    "holdout_rmse": [f"holdout_rmse_{rival}" for rival in ("mean", "last_lab", "lab_filter", "without_tags")],
    "msep": ["epv", "cascade_mse", "mpc_mse"],
    "mse": ["largest_error_median", "largest_error"],
    "cv_rmse": [],
    "rms_error": ["final_error", "disturbance_peak", "move_sd"],
}
_MOST_EXPERIMENTS = 8  # a site has one for each sensor
_MOST_SCORES, _TABLE_PX = 5, 1040  # what a laptop's screen holds


def save_views(client: MlflowClient) -> dict[str, str]:
    """The page of each experiment that ran lately, by its name: fits before studies, the latest first."""
    experiments = {found.experiment_id: found for found in client.search_experiments(max_results=50_000)}
    waiting = [key for key, found in experiments.items() if found.name != REPORTS]
    runs: dict[str, list[Run]] = {}
    while waiting and len(runs) < _MOST_EXPERIMENTS:
        if not (latest := client.search_runs(waiting, max_results=1)):
            break
        waiting.remove(key := latest[0].info.experiment_id)
        runs[key] = client.search_runs([key], max_results=200)
    order = sorted(runs, key=lambda key: [*_RANKINGS, None].index(_error(runs[key])))
    return {experiments[key].name: _page(client, experiments[key], runs[key]) for key in order}


def _error(runs: list[Run]) -> str | None:
    return next((name for name in _RANKINGS if any(name in run.data.metrics for run in runs)), None)


def _page(client: MlflowClient, experiment: Experiment, runs: list[Run]) -> str:
    page = f"/#/experiments/{experiment.experiment_id}/runs?workflowType=machine_learning"
    state = json.dumps(_state(runs))
    view = json.dumps({"name": "Scores", "createdAt": experiment.creation_time or 0, "state": state})
    # Someone who may only read a team's server still gets the runs.
    with suppress(MlflowException):
        if experiment.tags.get(_TAG) != view:
            client.set_experiment_tag(experiment.experiment_id, _TAG, view)
        page += f"&viewStateShareKey={_VIEW}"
    return page


def _state(runs: list[Run]) -> dict[str, object]:
    """As MLflow's page stores a saved view."""
    error, logged = _error(runs), sorted({name for run in runs for name in run.data.metrics})
    scores = [name for name in (error, *_RANKINGS[error]) if name in logged] if error else logged
    widths = {"tags.`verdict`": 80} if any("verdict" in run.data.tags for run in runs) else {}
    widths |= {f"metrics.`{name}`": _score_px(name, runs) for name in scores[:_MOST_SCORES]}
    # The name and the date cannot be moved from the left. The date gives way, down to its status mark.
    room = _TABLE_PX - sum(widths.values())
    name_px = min(60 + 6 * max(len(run.info.run_name or "") for run in runs), max(240, room - 40))
    left = {
        "attributes.`Run Name`": max(130, name_px),
        "runDateAndNestInfo": 150 if room - name_px > 150 else 40,
    }
    widths |= {"attributes.`Dataset`": 220, "attributes.`Models`": 200}
    view = {"selectedColumns": [*widths], "columnOrder": [*left, *widths], "columnWidths": left | widths}
    return {**view, "orderByKey": f"metrics.`{error}`", "orderByAsc": True} if error else {**view}


def _score_px(name: str, runs: list[Run]) -> int:
    """The page writes every digit and cuts off the end, which for a tiny number is its exponent."""
    tiny = any(0 < abs(run.data.metrics.get(name, 0)) < 1e-6 for run in runs)
    return max(175 if tiny else 120, 35 + 6 * len(name))
