"""The sweeps' settings and graph."""

from pydantic import Field, PositiveFloat

from softsense.pipelines.graph import Step, Study


class SweepsStudy(Study):
    """Each of `holdups_m3` is a reflux drum's volume and a reboiler's."""

    seed: int = Field(default=0, ge=0)
    seeds: int = Field(default=5, ge=1, le=1000)
    hours: int = Field(default=20, ge=4, le=1000)
    lab_every_min: int = Field(default=10, ge=1)
    most_components: int = Field(default=20, ge=1)
    holdups_m3: tuple[tuple[PositiveFloat, PositiveFloat], ...] = Field(min_length=1)

    @property
    def all_seeds(self) -> range:
        return range(self.seed, self.seed + self.seeds)

    def declare(self) -> list[Step]:
        return [
            Step(
                "sweep",
                self.outputs("models", "inputs.parquet", "holdups.parquet", "plots"),
                settings=("seed", "seeds", "hours", "lab_every_min", "most_components", "holdups_m3"),
                scores="models",
            ),
            Step("register", needs=("sweep",), uses_registry=True),
        ]
