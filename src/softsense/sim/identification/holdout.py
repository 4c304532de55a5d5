"""A plant identified on the first part of the records, and simulated on the rest from its inputs alone."""

from dataclasses import dataclass

import numpy as np

from softsense.arrays import Floats
from softsense.sim.identification.model import PlantModel
from softsense.sim.identification.records import SHORTEST_STRETCH, Records


@dataclass(frozen=True, eq=False)
class Simulation:
    """Of one output, from the row `start` of the records on. `measured` is blank between a lab's samples."""

    start: int
    measured: Floats
    simulated: Floats

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.nanmean((self.measured - self.simulated) ** 2)))

    @property
    def spread(self) -> float:
        """The error of a flat line."""
        return float(np.nanstd(self.measured))


def simulations(whole: PlantModel, share: float) -> dict[str, Simulation]:
    """Each stretch's level is set to the measured one, since a linear model says nothing of that."""
    records = whole.records
    start = round((1 - share) * len(records))
    if not share or start < 2 * SHORTEST_STRETCH:
        return {}
    early, found = (
        PlantModel.of(records.until(start), whole.moves, whole.disturbances, list(whole.outputs)),
        {},
    )
    for output, model in early.outputs.items():
        responses = (
            records.by_stretch(path.response, records.from_rest(records.values[name]))
            for name, path in model.paths.items()
        )
        simulated = sum(responses, np.zeros(len(records)))
        measured = np.where(records.seen[output], records.values[output], np.nan)
        if np.isfinite(measured[start:]).sum() > 2:
            drifts = any(path.integrates for path in model.paths.values())
            found[output] = Simulation(
                start, measured[start:], levelled(records, simulated, measured, start, drifts)
            )
    return found


def levelled(
    records: Records, simulated: Floats, measured: Floats, start: int, drifts: bool = False
) -> Floats:
    """From `start` on. A level that integrates also has an unknown point of balance, and so a slope."""
    simulated = simulated.copy()
    for part in (slice(max(part.start, start), part.stop) for part in records.parts if part.stop > start):
        rows, errors = np.arange(part.stop - part.start), measured[part] - simulated[part]
        if (known := np.isfinite(errors)).sum() > drifts:
            simulated[part] += np.polyval(np.polyfit(rows[known], errors[known], int(drifts)), rows)
    return simulated[start:]
