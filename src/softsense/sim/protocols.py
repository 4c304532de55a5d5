"""What the loop runner asks of a plant, a controller and a sensor. They exchange signals by name."""

from collections.abc import Collection, Mapping
from typing import Protocol

import pandas as pd

Signals = Mapping[str, float]


class Plant(Protocol):
    """A process that moves on in time while its inputs are held.

    Any object with these four members will do.

    Example:
        >>> from softsense.sim import Parallel, run_loop
        >>> class Valve:
        ...     inputs, hidden = {"opening": 0.0}, ()
        ...     def reset(self): return {"flow": 0.0}
        ...     def advance(self, inputs, seconds): return {"flow": 10 * inputs["opening"]}
        >>> run = run_loop(Valve(), Parallel(), steps=2, period_s=1, disturbances={"opening": 0.5})
        >>> run.table["flow"].tolist()
        [0.0, 5.0]
    """

    @property
    def inputs(self) -> Signals:
        """Every manipulated variable and disturbance, at the value that it has when a run starts."""

    @property
    def hidden(self) -> Collection[str]:
        """The inputs and outputs that no instrument measures."""

    def reset(self) -> Signals:
        """Go back to the initial state and return the outputs."""

    def advance(self, inputs: Signals, seconds: float) -> Signals:
        """Move on by `seconds` with `inputs` held, and return the outputs.

        Raise `ArithmeticError` if the model no longer holds.
        """


class Controller(Protocol):
    """A control law, sampled at a fixed period.

    Any object with these two methods will do.

    Example:
        >>> from softsense.sim import StirredTank, run_loop
        >>> class OnOff:
        ...     def reset(self, signals, period_s): pass
        ...     def step(self, signals): return {"dose_kg_s": float(signals["concentration_kg_m3"] < 2)}
        >>> run = run_loop(StirredTank(flow_m3_s=0), OnOff(), steps=4, period_s=1)
        >>> run.table["concentration_kg_m3"].tolist()
        [0.0, 1.0, 2.0, 2.0]
    """

    def reset(self, signals: Signals, period_s: float) -> None:
        """Forget any earlier run. Get ready to take over a plant that shows `signals`, every `period_s`."""

    def step(self, signals: Signals) -> Signals:
        """From the present `signals`, return new values of plant inputs, and anything else to record."""


class Estimate(Protocol):
    """A sensor's answer for one row."""

    @property
    def estimate(self) -> float:
        """NaN when there is none."""

    @property
    def status(self) -> str:
        """How far to trust it: "ok", "warmup", "degraded", "outside" or "bad"."""


class Sensor(Protocol):
    """An estimator that reads the plant's measurements row by row, as `SoftSensor` does.

    Its answer has an `estimate`, which is NaN when there is none, and a `status`.

    Example:
        >>> from types import SimpleNamespace
        >>> from softsense.sim import Hopper, Parallel, run_loop
        >>> class Outflow:
        ...     def reset(self): pass
        ...     def step(self, row, time): return SimpleNamespace(estimate=10 * row["valve_m"], status="ok")
        >>> run = run_loop(Hopper(), Parallel(), steps=2, period_s=1, sensors={"outflow": Outflow()})
        >>> run.table["outflow_estimate"].round(6).tolist()
        [0.6, 0.6]
    """

    def reset(self) -> None:
        """Forget any earlier run."""

    def step(self, row: Signals, time: pd.Timestamp | None, /) -> Estimate:
        """Take in the next `row` of measurements, made at `time`, and estimate."""
