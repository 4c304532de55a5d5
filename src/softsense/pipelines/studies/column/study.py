"""The column study's settings and graph."""

from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from softsense.data.spans import SpanField
from softsense.errors import InputError
from softsense.pipelines.graph import Plot, Step, Study
from softsense.settings import Section
from softsense.sim.column.compensated import CompensatedTuning
from softsense.sim.column.control import CascadeTuning, DirectTuning, TemperatureTuning
from softsense.sim.column.matched import MatchedTuning
from softsense.sim.column.mpc import ColumnMpcTuning
from softsense.sim.column.strategies import CASCADE_COMPENSATED, STRATEGIES, Strategy

Product = Literal["top", "bottom"]
PRODUCTS: tuple[Product, ...] = ("top", "bottom")
BROSILOW_INPUTS = ("reflux", "duty", "feed")
THESIS_MODEL = "dynamic"
THESIS_LOOPS: dict[str, Strategy] = {"direct_dynamic": "direct", "cascade_dynamic": "cascade"}
ModelName = Annotated[str, StringConstraints(pattern=r"^\w+$")]
TREND = Plot("models", "trend", "estimates (line) and truth (dots) on an unseen run", "hours", "ppm (molar)")
PARITY = Plot("models", "parity", "parity on all the unseen runs", "true, ppm", "estimate, ppm")
CURVE = Plot("models", "components", "error against K (dot: chosen)", "components, K", "cross-validated RMSE")
LOOP = Plot("sim", "loop", "true compositions in closed loop, first seed", "hours", "ppm (molar)")
_NOT_FOR = {
    "pls": (),
    "search": ("components",),
    "one_tray": ("extra", "lags", "filters", "components"),
    "brosilow": ("lags", "filters", "log_target", "components"),
}


class Experiment(Section):
    """`temperature` is the tuning that the plant had while its history was recorded."""

    hours: int = Field(default=20, ge=4, le=1000)
    lab_every_min: int = Field(default=10, ge=1)
    fitting_runs: int = Field(default=5, ge=1)
    temperature: TemperatureTuning = TemperatureTuning()


class Estimator(Section):
    """`components` is K; left out, cross-validation chooses it.

    `one_tray` takes the best of `trays`. For `search`, the other settings say what it may use.
    """

    method: Literal["pls", "search", "one_tray", "brosilow"] = "pls"
    data: Literal["steady", "history", "noisy"] = "history"
    trays: Literal["all"] | tuple[Annotated[int, Field(ge=1, le=30)], ...]
    extra: tuple[Literal["reflux", "duty", "pressure", "feed"], ...] = ()
    lags: tuple[SpanField, ...] = (0,)
    filters: tuple[SpanField, ...] = ()
    log_target: tuple[Product, ...] = ()
    components: int | None = Field(default=None, ge=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.trays:
            raise InputError("An estimator needs a temperature. Give `trays` a stage from 1 to 30, or `all`.")
        for setting in _NOT_FOR[self.method]:
            if getattr(self, setting) != type(self).model_fields[setting].default:
                raise InputError(f"The method {self.method} takes no `{setting}`. Remove it, or use pls.")
        if self.method == "search" and self.data == "steady":
            raise InputError("A search validates forward in time, which steady states lack. Use history.")
        if self.method == "brosilow" and not set(BROSILOW_INPUTS) <= set(self.extra):
            raise InputError("Brosilow's estimator reads reflux, duty and feed. List all three in `extra`.")
        return self


class Ramp(Section):
    """Over `hours`, propanol displaces ethanol in the feed, until its flow has grown by the share `rise`."""

    hours: int = Field(default=6, ge=2, le=1000)
    rise: float = Field(default=0.1, gt=-1, lt=1)


class Control(Section):
    """A champion has held the column on every seed under each of the `strategies` that `gate` names.

    The thesis closed its loops on its dynamic model. `direct_dynamic` and `cascade_dynamic` do the same, on
    the first `thesis_seeds` seeds, in a study that has a model named `dynamic`.
    """

    strategies: tuple[Literal[Strategy, "mpc_noise", "direct_dynamic", "cascade_dynamic"], ...] = Field(
        default=(*STRATEGIES, "mpc_noise"), min_length=1
    )
    gate: tuple[Literal["direct", "cascade", "cascade_matched", "mpc", "cascade_compensated"], ...] = Field(
        default=("cascade", "mpc"), min_length=1
    )
    temperature: TemperatureTuning = TemperatureTuning()
    direct: DirectTuning = DirectTuning()
    cascade: CascadeTuning = CascadeTuning()
    cascade_matched: MatchedTuning = MatchedTuning()
    mpc: ColumnMpcTuning = ColumnMpcTuning()
    mpc_noise: ColumnMpcTuning = ColumnMpcTuning(
        top_move_weight=10, bottom_move_weight=1, top_step_k=0.5, bottom_step_k=1.5, feed_step=0.1
    )
    compensated: CompensatedTuning = CompensatedTuning()
    cascade_compensated: CascadeTuning = CASCADE_COMPENSATED
    refitting_runs: int = Field(default=4, ge=1, le=1000)
    noise_seeds: int = Field(default=5, ge=1)
    thesis_seeds: int = Field(default=5, ge=1)
    ramp: Ramp = Ramp()


class ColumnStudy(Study):
    seed: int = Field(default=0, ge=0)
    seeds: int = Field(default=20, ge=1, le=1000)
    experiment: Experiment = Experiment()
    models: dict[ModelName, Estimator] = Field(min_length=1)
    control: Control = Control()

    @property
    def all_seeds(self) -> range:
        return range(self.seed, self.seed + self.seeds)

    @property
    def model_names(self) -> list[str]:
        """In the registry, in the order of `PRODUCTS`."""
        return [f"{self.name}-{product}" for product in PRODUCTS]

    def declare(self) -> list[Step]:
        tables = ("history.parquet", "noisy.parquet", "lab.csv", "truth.parquet", "steady.parquet")
        return [
            Step("generate", self.outputs("data", *tables), settings=("seed", "seeds", "experiment")),
            Step("features", self.outputs("features", "tables"), needs=("generate",), settings=("models",)),
            Step(
                "fit",
                self.outputs("models", "candidates", "predictions.parquet", "estimates.png"),
                needs=("generate", "features"),
                settings=("models",),
                scores="models",
                plots=(TREND, PARITY, CURVE),
            ),
            Step("register", needs=("fit",), uses_registry=True),
            Step(
                "closed-loop",
                self.outputs("sim", "trajectories.parquet", "trends.png", "errors.png", "mpc"),
                needs=("generate", "fit", "register"),
                settings=("seed", "seeds", "experiment", "control"),
                uses_registry=True,
                scores="sim",
                plots=(LOOP,),
            ),
        ]
