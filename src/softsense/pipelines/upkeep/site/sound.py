"""The part of a sensor's new data that can be trusted."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from softsense.arrays import Floats, Mask
from softsense.data.cleaning.guards import Guard
from softsense.data.history import History
from softsense.data.lab import Samples
from softsense.data.observations import Observations
from softsense.data.spans import ticks, within
from softsense.data.tags import find_tag
from softsense.errors import some
from softsense.models.evaluation.evidence import lone_wild
from softsense.models.evaluation.holdout import at_samples
from softsense.models.evaluation.holes import own_rows
from softsense.models.evaluation.instruments import Fault, Kind, Witness, find_faults
from softsense.models.sensor.blend.model import Blend
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.models.spread import robust_spread
from softsense.pipelines.upkeep.monitoring import row_states
from softsense.pipelines.upkeep.records import NewData


@dataclass(frozen=True, eq=False)
class Sound:
    """`new` lacks the rows and results of each stop and upset, and of each fault of a needed tag.

    Other tags are blank during their faults. The `faults` are in rows of the `index`, which is the whole's.
    """

    new: NewData
    faults: list[Fault]
    needed: list[Fault]
    index: pd.Index

    @classmethod
    def of(cls, sensor: SoftSensor, new: NewData) -> Self:
        features, blend, table = sensor.features, sensor.model_as(Blend), new.data.table
        names = {find_tag(tag, table.columns, "the history"): tag for tag in features.needed_tags}
        own = sensor.translated(new.data).history
        estimates = pd.concat(sensor.replay(Observations.without_results(own)))
        rows = own_rows(new.results, own, features)
        paired, results = at_samples([estimates], own, new.results[rows >= 0], features)
        rows = rows[rows >= 0]
        errors = (paired["estimate"] - paired["lab"]).to_numpy()
        expected = max(blend.unaided_half, blend.correction.interval.calibrated) / 1.96
        guards = {
            names.get(tag, tag): features.guards.get(names.get(tag, tag))
            or _guard(table[tag], tag in own.states)
            for tag in table.columns.drop([sensor.target], errors="ignore")
        }
        down = ~row_states(sensor, own.frame(range(len(own)), own.columns))[0]
        witness = Witness(rows, results.values, errors, expected)
        faults = find_faults(table.rename(columns=names), features, guards, down, witness)
        needed = [fault for fault in faults if fault.tag is None or fault.tag in names.values()]

        kept, clock = np.ones(len(table), np.bool_), ticks(table.index)
        for fault in faults:
            if fault in needed:
                kept[fault.rows] = False
            else:
                table.loc[table.index[fault.rows], fault.tag] = np.nan
        # Lags carry a fault on past its end.
        periods = [
            (clock[one.rows.start], clock[min(one.rows.stop, len(clock) - 1)] + features.reach)
            for one in needed
        ]
        usable = ~within(results.sampled, periods) & (estimates["status"].to_numpy()[rows] != "warmup")
        usable[usable] = ~_wild(errors[usable], results.values[usable], expected)

        def sound(samples: Samples) -> Samples:
            return samples.without(~_among(samples, results[usable]), "a fault, a stop or a slip of the pen")

        history = History.of(table[kept], new.data.history.states)
        return cls(new.narrowed(history, sound(new.samples), sound(new.results)), faults, needed, table.index)

    def goes_on(self, fault: Fault) -> bool:
        return bool(fault.rows.stop == len(self.index))

    def describe(self, fault: Fault) -> str:
        first, last = (f"{time:%Y-%m-%d %H:%M}" for time in self.index[fault.rows][[0, -1]])
        if fault.kind == Kind.UPSET:
            when = f"since {first}" if self.goes_on(fault) else f"from {first} to {last}"
            moved = f"{some(fault.together)} {'have been' if self.goes_on(fault) else 'were'} {fault.kind}"
            return f"{moved} {when}, as in an upset of the plant or a fault that they share."
        what = f"{fault.kind}" if fault.tag else "stopped, or out of sight,"
        when = (
            f"has been {what} since {first}" if self.goes_on(fault) else f"was {what} from {first} to {last}"
        )
        return f"{fault.tag!r} {when}." if fault.tag else f"The plant {when}."


def _guard(values: pd.Series, is_state: bool) -> Guard:
    """For a tag that the fit set no limits for. Up to half of its values may be wrong."""
    present = values.dropna().to_numpy()
    if is_state or len(np.unique(present)) < 30:
        return Guard()
    centre = np.median(present)
    half = 2 * robust_spread(present - centre)
    return Guard(spike_low=centre - 2 * half, spike_high=centre + 2 * half, jump=half)


def _wild(errors: Floats, values: Floats, expected: float) -> Mask:
    """Against the errors around each, since the plant may have moved."""
    around = pd.Series(errors).rolling(9, center=True, min_periods=1).median().to_numpy()
    return lone_wild(values + np.nan_to_num(errors - around), values, expected)


def _among(samples: Samples, others: Samples) -> Mask:
    known = set(zip(others.sampled.tolist(), others.values.tolist(), strict=True))
    pairs = zip(samples.sampled.tolist(), samples.values.tolist(), strict=True)
    return np.array([pair in known for pair in pairs], np.bool_)
