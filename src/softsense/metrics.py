"""Figures as JSON, and a stage's ``metrics.json``."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from softsense.atomic import write_json


def plain(content: Any) -> Any:
    """Content that strict JSON can hold: a missing number is null."""
    if isinstance(content, dict):
        return {str(key): plain(value) for key, value in content.items()}
    if isinstance(content, list | tuple | np.ndarray):
        return [plain(value) for value in content]
    if isinstance(content, np.generic):
        return plain(content.item())
    if isinstance(content, float):
        return content if math.isfinite(content) else None
    return content if isinstance(content, str | int | None) else str(content)


def write_metrics(folder: Path, metrics: dict[str, Any]) -> None:
    write_json(folder / "metrics.json", plain(metrics))


def read_metrics(folder: Path) -> dict[str, Any]:
    return dict(json.loads((folder / "metrics.json").read_text(encoding="utf-8")))


def spread(name: str, values: list[float]) -> dict[str, float]:
    """The median over seeds under `name`, with the least and the greatest, since seeds differ much."""
    return {name: float(np.median(values)), f"{name}_min": min(values), f"{name}_max": max(values)}
