"""The design takes one path from a move to a measurement. Any other kind of plant is refused by name."""

from collections.abc import Collection, Mapping

from softsense.errors import InputError, some
from softsense.sim.control.matched_pid import FrequencyResponse
from softsense.sim.control.mpc import StepResponses
from softsense.sim.plants.linear import LinearPlant, TransferFunction
from softsense.sim.plants.state_space import StateSpace


def require_single_path(plant: object, role: str) -> None:
    if isinstance(plant, TransferFunction):
        return
    remedy = "Give a softsense.sim.TransferFunction(numerator, denominator)."
    inputs: Collection[str] = ()
    outputs: Collection[str] = ()
    kind = f"a {type(plant).__name__}"
    if isinstance(plant, LinearPlant):
        inputs, outputs = plant.inputs, plant.paths
        remedy = "Pick one path: `.paths[output][input]`."
    elif isinstance(plant, Mapping) and all(isinstance(row, Mapping) for row in plant.values()):
        inputs, outputs = dict.fromkeys(name for row in plant.values() for name in row), plant
        kind, remedy = "a set of paths by name", "Pick one path: `paths[output][input]`."
    elif isinstance(plant, Mapping):
        inputs, kind, remedy = plant, "a set of paths by name", "Pick one path: `paths[input]`."
    elif isinstance(plant, StateSpace):
        inputs = plant.inputs
    elif isinstance(plant, StepResponses):
        inputs, outputs = plant.inputs, plant.outputs
    elif isinstance(plant, FrequencyResponse):
        inputs, outputs = plant.manipulated, plant.outputs
    elif not type(plant).__module__.startswith(("softsense.", "builtins")):
        kind += f" of {type(plant).__module__}"  # python-control has a TransferFunction too.
    several = [
        f"{len(names)} {what} ({some(names)})"
        for what, names in (("inputs", inputs), ("outputs", outputs))
        if len(names) > 1
    ]
    if several:
        kind += f" with {' and '.join(several)}"
        remedy += " For several loops at once, use design_pid, design_lq or MPC."
    raise InputError(
        f"The {role} is {kind}, and design_h_infinity takes one transfer function, "
        f"from one input to one output. {remedy}"
    )
