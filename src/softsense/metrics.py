"""Figures as JSON, and a stage's ``metrics.json``."""

import hashlib
import json
import math
from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict

from softsense.atomic import write_json

METRICS, EXACT = "metrics.json", "exact.json"
# No figure means more than this, and processors agree on about twice as many.
DIGITS = 5

Number = Annotated[float, BeforeValidator(lambda value: math.nan if value is None else value)]
"""A figure that may not be finite. JSON then holds null, which is read back as NaN."""


class Metrics(BaseModel):
    """The figures of a ``metrics.json`` that code goes on to use. The file may hold more."""

    model_config = ConfigDict(frozen=True)

    @classmethod
    def read(cls, folder: Path) -> Self:
        return cls.model_validate(read_metrics(folder))


class MseOverSeeds(Metrics):
    """As `spread` gives it."""

    mse: Number
    mse_min: Number
    mse_max: Number


def plain(content: Any) -> Any:
    """Content that strict JSON can hold: a missing number is null."""
    if isinstance(content, Metrics):
        return plain(content.model_dump(exclude_defaults=True))
    if isinstance(content, dict):
        return {str(key): plain(value) for key, value in content.items()}
    if isinstance(content, list | tuple | np.ndarray):
        return [plain(value) for value in content]
    if isinstance(content, np.generic):
        return plain(content.item())
    if isinstance(content, float):
        return content if math.isfinite(content) else None
    return content if isinstance(content, str | int | None) else str(content)


def rounded(content: Any, decimals: int | None = None) -> Any:
    """Plain content with its floats cut to `DIGITS`.

    What should be 0 is all rounding error, and has no digit to keep. `decimals` says where that begins.
    """
    if isinstance(content, dict):
        return {key: rounded(value, decimals) for key, value in content.items()}
    if isinstance(content, list):
        return [rounded(value, decimals) for value in content]
    if not isinstance(content, float):
        return content
    # In two steps, so that a true tie such as 1 / 256 falls the same way whichever side its error lies on.
    near = float(f"{content:.{2 * DIGITS}g}")
    return float(f"{near if decimals is None else round(near, decimals):.{DIGITS}g}") or 0.0


def write_metrics(
    folder: Path,
    metrics: dict[str, Any] | Metrics,
    decimals: int | None = None,
    exact_only: Collection[str] = (),
) -> None:
    """``metrics.json`` is for git, and the same on every machine. ``exact.json`` is for the later steps.

    `exact_only` are keys that no rounding makes the same, such as a hash of computed numbers.
    """
    exact = plain(metrics)
    shown = rounded({key: value for key, value in exact.items() if key not in exact_only}, decimals)
    write_json(folder / EXACT, {"rounds_to": _digest(shown), "metrics": exact})
    write_json(folder / METRICS, shown)


def write_scores(path: Path, scores: dict[str, Any], decimals: int | None = None) -> None:
    """The few figures by which DVC compares experiments."""
    write_json(path, rounded(plain(scores), decimals))


def read_metrics(folder: Path) -> dict[str, Any]:
    """The exact figures, unless they are absent, or git has since put another run's rounded ones in place."""
    shown = json.loads((folder / METRICS).read_bytes())
    kept = json.loads((folder / EXACT).read_bytes()) if (folder / EXACT).exists() else {}
    return dict(kept["metrics"] if kept.get("rounds_to") == _digest(shown) else shown)


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def spread(name: str, values: list[float]) -> dict[str, float]:
    """The median over seeds under `name`, with the least and the greatest, since seeds differ much."""
    return {name: float(np.median(values)), f"{name}_min": min(values), f"{name}_max": max(values)}
