"""The MPC study's settings and graph."""

from pydantic import Field, NonNegativeFloat, PositiveFloat

from softsense.pipelines.graph import Step, Study
from softsense.settings import Section
from softsense.sim.control.mpc import MpcTuning
from softsense.sim.plants.linear import TransferFunction


class Stable(Section):
    """The cases set the tuning's `type2`, `filter_steps` and `reference` themselves."""

    model: TransferFunction = TransferFunction((1,), (50, 1), 10)
    other_plant: TransferFunction = TransferFunction((1.2,), (40, 1), 10)
    tuning: MpcTuning = MpcTuning(first_step=3, horizon=20, moves=5, reference_decay=0.5)
    noise_sd: NonNegativeFloat = 0.01


class Pot(Section):
    """The plants are exp(-Ds) / (Ts), for every T in `integration_times_s` and D in `dead_times_s`."""

    model: TransferFunction = TransferFunction((1,), (1, 0), 30)
    integration_times_s: tuple[PositiveFloat, ...] = Field(default=(0.9, 1.0, 1.1), min_length=1)
    dead_times_s: tuple[NonNegativeFloat, ...] = Field(default=(27.0, 30.0, 33.0), min_length=1)
    tuning: MpcTuning = MpcTuning(
        first_step=7,
        horizon=10,
        moves=1,
        filter="first_order",
        reference="measured",
        reference_decay=0.0,
        move_weights={"input": 20_000.0},
    )


class MpcStudy(Study):
    """`seed` draws the measurement noise under which the filters are compared."""

    seed: int = Field(default=0, ge=0)
    stable: Stable = Stable()
    pot: Pot = Pot()

    def declare(self) -> list[Step]:
        return [
            Step(
                "simulate",
                self.outputs("sim", "trajectories.parquet", "plots"),
                settings=("seed", "stable", "pot"),
                scores="sim",
            ),
            Step("register", needs=("simulate",), uses_registry=True),
        ]
