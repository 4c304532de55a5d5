"""The furnace study's settings and graph."""

from datetime import date
from pathlib import Path
from typing import Self

from pydantic import Field, PositiveFloat, model_validator

from softsense.data.reading import ReadOptions
from softsense.errors import InputError, some, suggest
from softsense.models.furnace.geometry import Geometry
from softsense.models.furnace.tags import TAGS
from softsense.pipelines.graph import Plot, Step, Study
from softsense.settings import OneOrMore, ProjectFile, Section

TREND = Plot("models", "trend", "estimates (line) and skin (dots) in an unseen run", "day of the run", "°C")
PARITY = Plot("models", "parity", "parity on all the unseen runs", "skin, °C", "estimate, °C")
CURVE = Plot("models", "components", "error against K (dot: chosen)", "components, K", "RMSE, kelvin")


class Converted(Section):
    """A plant's tag in other units: ours is ``tag * scale + offset``."""

    tag: str
    scale: float = 1.0
    offset: float = 0.0


Source = float | str | Converted
"""A constant, a tag, or a converted tag. ``{furnace}`` in a tag or a path stands for the furnace's name."""


class Furnace(Section):
    type: str
    decokes: tuple[date, ...] = Field(min_length=1)
    tags: dict[str, Source] = Field(default_factory=dict)


class Plant(Section):
    history: OneOrMore[ProjectFile] = Field(min_length=1)
    readings: ProjectFile
    read: ReadOptions = ReadOptions()
    read_lab: ReadOptions = ReadOptions()
    tags: dict[str, Source]
    types: dict[str, Geometry]
    furnaces: dict[str, Furnace] = Field(min_length=1)
    limit_c: float

    @model_validator(mode="after")
    def _check(self) -> Self:
        wanted = [*TAGS, "skin"]
        for name, furnace in self.furnaces.items():
            if furnace.type not in self.types:
                raise InputError(
                    f"{name}'s type {furnace.type!r} is unknown. {suggest(furnace.type, self.types)}"
                )
            for tag in (mapped := self.tags | furnace.tags):
                if tag not in wanted:
                    raise InputError(f"A furnace has no {tag!r}. {suggest(tag, wanted)}")
            if missing := [tag for tag in wanted if tag not in mapped]:
                raise InputError(
                    f"Say under `tags` where {name}'s {some(missing, 13)} is, or give a constant."
                )
        return self

    def files(self, furnace: str) -> tuple[Path, ...]:
        """The history files, and last the readings."""
        return tuple(Path(str(path).replace("{furnace}", furnace)) for path in (*self.history, self.readings))


class Plan(Section):
    """`feed` is each furnace's planned naphtha in t/h, one rate or one a day; by default its recent rate."""

    most_down: int = Field(default=2, ge=1)
    decoke_days: int = Field(default=3, ge=1, le=60)
    feed: dict[str, OneOrMore[PositiveFloat]] = Field(default_factory=dict)


class FurnaceStudy(Study):
    """Without `plant`, the fleet is generated from `seed`."""

    seed: int = Field(default=0, ge=0)
    runs_per_furnace: int = Field(default=6, ge=2, le=100)
    plant: Plant | None = None
    unseen_runs: int = Field(default=2, ge=1)
    components: int | None = Field(default=None, ge=0)
    plan: Plan = Plan()

    def declare(self) -> list[Step]:
        tables = self.outputs("data", "days.parquet", "readings.parquet", "truth.parquet")
        if self.plant is None:
            settings = ("seed", "runs_per_furnace", "plant")
            data = Step("generate", tables, settings=settings)
        else:
            files = dict.fromkeys(file for name in self.plant.furnaces for file in self.plant.files(name))
            data = Step("ingest", tables, settings=("plant",), files=tuple(files))
        return [
            data,
            Step(
                "validate",
                tuple(f"models/{self.name}/{name}" for name in ("predictions.parquet", "validation")),
                needs=(data.name,),
                settings=("unseen_runs", "components"),
                scores="models",
                plots=(TREND, PARITY, CURVE),
            ),
            Step(
                "fit",
                self.outputs("models", "candidates"),
                needs=(data.name, "validate"),
                settings=("components",),
            ),
            Step("register", needs=("validate", "fit"), uses_registry=True),
            Step(
                "plan",
                self.outputs("sim", "plan.csv", "fleet.png"),
                needs=(data.name, "validate", "fit"),
                settings=("plan",),
                uses_registry=True,
            ),
        ]
