"""A candidate model's folder: the sensor, its record and its pictures. MLflow runs are made from these."""

import hashlib
import json
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

import pandas as pd

from softsense.atomic import write_json
from softsense.data.units import unit_of
from softsense.metrics import plain
from softsense.models.sensor.inputs import input_tags
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.models.sensor.store import PICTURES, RECORD, replacing_model
from softsense.report import REPORT
from softsense.report.blocks import Page


@dataclass(frozen=True)
class Record:
    name: str
    data_hash: str
    parameters: dict[str, Any] = field(default_factory=dict)
    metrics: dict[str, float | None] = field(default_factory=dict)
    data: list[str] = field(default_factory=list)  # the names of the files that it was made from

    @classmethod
    def read(cls, folder: Path) -> Self:
        return cls(**json.loads((folder / RECORD).read_text(encoding="utf-8")))


def write_candidate(
    folder: Path,
    sensor: SoftSensor,
    record: Record,
    scored: tuple[pd.Series, pd.Series] | None,
    page: Page | None = None,
) -> None:
    """`scored` is the actual values and the estimates on data that the fit did not see."""
    from softsense.report import plots
    from softsense.report.page import write_page

    title, about = record.name, sensor.provenance
    figures, unit, spec = {}, unit_of(sensor.target, about.units), sensor.specification()
    if curve := about.cv_rmse_by_components:
        figures[PICTURES[0]] = plots.error_against_components(
            curve, about.components, about.curve_of or title, unit
        )
    if scored is not None:
        limits = spec.limits_near(scored[0].to_numpy()) if spec else []
        figures[PICTURES[1]] = plots.trend(*scored, f"{title}, on unseen time", unit, limits)
        figures[PICTURES[2]] = plots.parity(*scored, title, unit)
    with replacing_model(folder) as scratch:
        sensor.save(scratch)
        write_json(scratch / RECORD, plain(asdict(record)))
        for name, figure in figures.items():
            plots.save(figure, scratch / name)
        if page is not None:
            write_page(page, scratch / REPORT)


def describe(sensor: SoftSensor) -> dict[str, Any]:
    simple = {key: value for key, value in sensor.about.items() if isinstance(value, str | int | float)}
    features = sensor.features
    sizes = {
        "tags": len(input_tags(features)),
        "features": len(features.features) - len(features.grade_columns),
    }
    return {"target": sensor.target, **simple, **sizes}


def safe_name(text: str) -> str:
    """A name fit for a folder and for ``models:/NAME@champion``. Different texts keep different names."""
    name = re.sub(r"[^\w.-]+", "-", text).strip("-.")[:80]
    return name if name == text else f"{name or 'sensor'}-{hashlib.sha256(text.encode()).hexdigest()[:4]}"


def spellings(name: str) -> list[str]:
    """The forms under which a registry may have a name."""
    # A study rewrites only the target, which follows its own name and a hyphen.
    of_studies = (f"{name[: at.end()]}{safe_name(name[at.end() :])}" for at in re.finditer("-", name))
    forms = dict.fromkeys([name, safe_name(name), *of_studies])
    return [form for form in forms if re.fullmatch(r"\w[\w. -]*", form)]
