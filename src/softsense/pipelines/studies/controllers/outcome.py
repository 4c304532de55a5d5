"""What each paper's module returns from its ``run(settings)``."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from softsense.metrics import Metrics


class Comparison(NamedTuple):
    figure: str
    paper: str
    ours: str


class Paper(Metrics):
    """A paper's own ``metrics.json``. Its `settings` and `metrics` go on to MLflow as they are."""

    settings: dict[str, Any]
    metrics: dict[str, Any]
    comparisons: list[Comparison]


@dataclass(frozen=True, eq=False)
class Outcome:
    """`trajectories` has a `case` column that names each run. `figures` are by file name, less .png."""

    metrics: dict[str, Any]
    comparisons: list[Comparison]
    trajectories: pd.DataFrame
    figures: dict[str, Figure]
