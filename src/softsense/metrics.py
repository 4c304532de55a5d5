"""Figures as JSON, and a stage's ``metrics.json``."""

import json
import math
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict

from softsense.atomic import write_json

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


def write_metrics(folder: Path, metrics: dict[str, Any] | Metrics) -> None:
    write_json(folder / "metrics.json", plain(metrics))


def read_metrics(folder: Path) -> dict[str, Any]:
    return dict(json.loads((folder / "metrics.json").read_text(encoding="utf-8")))


def spread(name: str, values: list[float]) -> dict[str, float]:
    """The median over seeds under `name`, with the least and the greatest, since seeds differ much."""
    return {name: float(np.median(values)), f"{name}_min": min(values), f"{name}_max": max(values)}
