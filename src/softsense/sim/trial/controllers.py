"""A trial's strategies. A loop without a tuning gets one by model matching, from step tests on the plant."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from softsense.errors import InputError, some
from softsense.sim.control import Cascade, Parallel
from softsense.sim.control.matched_pid import design_pid
from softsense.sim.control.mpc import MPC, StepResponses
from softsense.sim.protocols import Controller, Signals
from softsense.sim.step_tests import step_tests
from softsense.sim.trial.bench import Rig, rows_of
from softsense.sim.trial.settings import Loop, Trial, seconds

BASELINE = "without the sensor"
# A plant that is only known roughly needs a wide margin.
PEAK_SENSITIVITY = 1.4
TEST_ROWS = 600


def strategies(trial: Trial, rig: Rig) -> dict[str, Controller]:
    found = {BASELINE: _loops(trial.inner, "", Parallel(), rig)}

    def inside(taken: Collection[str]) -> Controller:
        """A sensor that sets an input itself takes it over from the inner loop."""
        kept = [loop for loop in trial.inner if loop.moves not in taken]
        return found[BASELINE] if len(kept) == len(trial.inner) else _loops(kept, "", Parallel(), rig)

    if trial.cascade:
        inner = inside([loop.moves for loop in trial.cascade])
        found["cascade"] = Cascade(_loops(trial.cascade, "_estimate", inner, rig), inner)
    if trial.mpc:
        inner = inside(trial.mpc.moves)
        estimates = {f"{target}_estimate": f"{target}_setpoint" for target in rig.targets}
        length = rows_of(trial.mpc.settling, rig.period)
        tested = _tested(rig, inner, trial.mpc.moves, list(estimates), length, trial.mpc.feedforward)
        found["mpc"] = Cascade(MPC(tested, trial.mpc.tuning, setpoints=estimates), inner)
    return found


def _loops(loops: Sequence[Loop], suffix: str, closed: Controller, rig: Rig) -> Controller:
    """Each reads the signal that it holds, with this suffix. The `closed` loops lie inside them."""
    tuned = [loop.controller(loop.holds + suffix, rig.period) for loop in loops if loop.gain is not None]
    if not (untuned := [loop for loop in loops if loop.gain is None]):
        return Parallel(*tuned)
    bench = rig.at_rest()
    rest = {**bench.plant.inputs, **bench.setpoints}
    # Small enough for a sensor's guards.
    steps = {loop.moves: abs(rest.get(loop.moves, 0.0)) / 1000 or 0.01 for loop in untuned}
    around = Cascade(Parallel(*tuned), closed)
    tested = _tested(rig, around, steps, [loop.holds + suffix for loop in untuned], TEST_ROWS, {})
    # Each output in units of its own loop's gain, so that their errors weigh alike.
    sizes = abs(tested.values[-1].diagonal())
    try:
        if not sizes.all():
            raise InputError("A move has no effect on what it is to hold.")
        scaled = replace(
            tested, values=tested.values / sizes[:, None], outputs=[loop.holds for loop in untuned]
        )
        design = design_pid(scaled, peak_sensitivity=PEAK_SENSITIVITY)
    except InputError as error:
        raise InputError(
            f"No tuning was found for the loops on {some(loop.holds for loop in untuned)}. {error} "
            "Give each a `gain` and an `integral_time`."
        ) from error
    pid = design.controller({loop.moves: loop.limits for loop in untuned if loop.limits})
    return Parallel(*tuned, _Scaled(pid, dict(zip(scaled.outputs, sizes.tolist(), strict=True)), suffix))


def _tested(
    rig: Rig, closed: Controller, steps: Signals, outputs: list[str], length: int, measured: Signals
) -> StepResponses:
    bench = rig.at_rest()
    return step_tests(
        bench.plant,
        closed,
        steps,
        outputs,
        period_s=seconds(1, rig.period),
        length=length,
        setpoints=bench.setpoints,
        sensors=bench.sensors,
        disturbances={name: {name: size} for name, size in measured.items()},
    )


class _Scaled:
    """Gives a controller each signal that it holds, and its set point, over that signal's size."""

    def __init__(self, controller: Controller, sizes: Signals, suffix: str) -> None:
        self._controller, self._sizes, self._suffix = controller, sizes, suffix

    def reset(self, signals: Signals, period_s: float) -> None:
        self._controller.reset(self._seen(signals), period_s)

    def step(self, signals: Signals) -> Signals:
        return self._controller.step(self._seen(signals))

    def _seen(self, signals: Signals) -> Signals:
        seen = dict(signals)
        for name, size in self._sizes.items():
            seen[name], seen[f"{name}_setpoint"] = (
                signals[name + self._suffix] / size,
                signals[f"{name}_setpoint"] / size,
            )
        return seen
