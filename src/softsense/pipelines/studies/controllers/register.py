"""Step `register`: an MLflow run for each paper, with its figures and plots."""

import re
from collections.abc import Iterator
from typing import Any

from softsense.data.origin import hash_files
from softsense.pipelines.graph import Workspace
from softsense.pipelines.studies.controllers.outcome import Paper
from softsense.pipelines.studies.controllers.study import PAPERS, ControllersStudy
from softsense.registry.candidate import Record
from softsense.registry.versions import Registry


def register(study: ControllersStudy, workspace: Workspace, registry: Registry) -> object:
    for paper in PAPERS:
        folder = workspace.sim / paper
        found, data_hash = Paper.read(folder), hash_files([folder / "trajectories.parquet"])
        record = Record(paper, data_hash, found.settings, dict(_numbers("", found.metrics)))
        registry.log_run(study.name, record, sorted(folder.glob("*.png")))
    return {"runs": PAPERS}


def _numbers(name: str, value: Any) -> Iterator[tuple[str, float]]:
    """MLflow's metrics are single numbers with plain names."""
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value, start=1):
            yield from _numbers(f"{name}_{key}", inner)
    elif isinstance(value, int | float):
        yield re.sub(r"[^\w.-]+", "_", name).strip("_"), float(value)
