"""The field study's settings and graph."""

from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from softsense.errors import InputError
from softsense.pipelines.graph import Step, Study
from softsense.settings import Section
from softsense.sim.column.compensated import CompensatedTuning
from softsense.sim.column.control import CascadeTuning
from softsense.sim.column.field.history import Moves
from softsense.sim.column.field.instruments import PRODUCTS, Instruments
from softsense.sim.column.field.operator import TrimTuning
from softsense.sim.column.field.tether import TetherTuning
from softsense.sim.column.mpc import ColumnMpcTuning

FieldStrategy = Literal["compensated", "cascade", "mpc"]
BASELINE: FieldStrategy = "compensated"

_FEWEST_LAB_SAMPLES = 24


class Plant(Section):
    """The column's instruments, and how it is run without a sensor: in its history, and as the baseline."""

    instruments: Instruments = Instruments()
    compensated: CompensatedTuning = CompensatedTuning()
    trim: TrimTuning = TrimTuning()


class History(Section):
    hours: int = Field(default=14 * 24, ge=24, le=2000)
    moves: Moves = Moves()


class Control(Section):
    """`cascade` and `mpc` take the operator's place above the plant's compensated loops."""

    hours: int = Field(default=3 * 24, ge=1, le=1000)
    strategies: tuple[FieldStrategy, ...] = Field(default=get_args(FieldStrategy), min_length=1)
    cascade: CascadeTuning = CascadeTuning(1.6, 0.8, 30.0, 15.0)
    mpc: ColumnMpcTuning = ColumnMpcTuning(top_move_weight=0.3, bottom_move_weight=1.0)
    tether: TetherTuning = TetherTuning()


class FieldStudy(Study):
    """One plant: the first seed draws its history, and each seed another future."""

    seed: int = Field(default=0, ge=0)
    seeds: int = Field(default=10, ge=1, le=1000)
    plant: Plant = Plant()
    history: History = History()
    control: Control = Control()

    @model_validator(mode="after")
    def _check(self) -> Self:
        lab = self.plant.instruments
        samples = (self.history.hours * 60 - lab.lab_delay_min) // lab.lab_every_min + 1
        if samples < _FEWEST_LAB_SAMPLES:
            raise InputError(
                f"The history holds {max(samples, 0)} lab results, and a fit needs {_FEWEST_LAB_SAMPLES}. "
                "Lengthen `history.hours`, or shorten `plant.instruments.lab_every_min`."
            )
        return self

    @property
    def all_seeds(self) -> range:
        return range(self.seed, self.seed + self.seeds)

    def declare(self) -> list[Step]:
        records = self.outputs("data", "history.parquet", "lab.csv", "truth.parquet")
        return [
            Step("generate", records, settings=("seed", "plant", "history")),
            Step(
                "fit",
                self.outputs("models", *PRODUCTS),
                needs=("generate",),
                settings=("plant",),
                scores="models",
            ),
            Step(
                "closed-loop",
                self.outputs("sim", "trajectories.parquet", "trends.png", "errors.png"),
                needs=("generate", "fit"),
                settings=("seed", "seeds", "plant", "control"),
                scores="sim",
            ),
            Step("register", needs=("fit", "closed-loop"), uses_registry=True),
        ]
