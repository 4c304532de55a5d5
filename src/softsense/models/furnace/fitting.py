"""One fit for the whole fleet, and a sensor for each furnace."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from softsense.arrays import Floats
from softsense.errors import InputError, some, suggest
from softsense.features.definition import Feature, FeatureSet
from softsense.models.furnace.coking import TubeCoking
from softsense.models.furnace.fleet import Fleet
from softsense.models.furnace.outlook import Outlook
from softsense.models.furnace.tags import TAGS
from softsense.models.hybrid.fitting import MOST_ROUNDS, HybridFit, fit_runs
from softsense.models.hybrid.runs import split_runs
from softsense.models.hybrid.trend import Trend
from softsense.models.sensor.soft_sensor import SoftSensor

# A day that is missing starts a run; one that is an hour longer, when the clocks change, does not.
FEATURES = FeatureSet(
    features=tuple(Feature(tag=tag) for tag in TAGS),
    step=pd.Timedelta(days=1),
    max_gap=pd.Timedelta(hours=36),
    max_hold=pd.Timedelta(days=5),
    run_tag="run",
    regular=True,
)
KINDS = ("physical", "pls", "hybrid")
# The hybrid with one of its two additions to the physics. The second is the thesis's hybrid.
PARTS = ("physical_habit", "physical_pls")


@dataclass(frozen=True, eq=False)
class FleetModel:
    """What `fit_fleet` returns: the hybrid and its two rivals. The properties describe the hybrid.

    Attributes:
        fits: The fit of each kind: "hybrid", "physical" and "pls", and any parts that were asked for.
        types: Each furnace's type.
        outlook: What a forecast needs: how the tags follow the feed, and how its doubt grows.

    Example:
        >>> import numpy as np
        >>> from softsense.models.furnace import fit_fleet
        >>> from softsense.sim.plants.furnace import generate_fleet
        >>> fleet = generate_fleet(np.random.default_rng(0), 1).fleet
        >>> model = fit_fleet(fleet.select(fleet.runs[:4]), components=2)
        >>> model.components, model.sensor("F01").target
        (2, 'skin')
    """

    fits: Mapping[str, HybridFit]
    types: Mapping[str, str]
    outlook: Outlook

    @property
    def components(self) -> int:
        """The number of PLS components."""
        return self.fits["hybrid"].components

    @property
    def rounds(self) -> int:
        """How many rounds the fit took to settle."""
        return self.fits["hybrid"].rounds

    @property
    def notes(self) -> list[str]:
        """Sentences on what the fit set aside or doubts."""
        return self.fits["hybrid"].notes

    @property
    def rmse_by_components(self) -> Floats:
        """In kelvin, from 0 components up, against the readings of runs that were left out whole."""
        return self.fits["hybrid"].rmse_by_components

    @property
    def loo_rmse_by_components(self) -> Floats:
        """The same with one reading left out at a time, as in the thesis."""
        return self.fits["hybrid"].loo_rmse_by_components

    @property
    def c1(self) -> dict[str, float]:
        """By type, C1: a day's coke, in metres, is C1 flow^0.8 / bore^1.8 times the naphtha share."""
        return self._by_type("c1")

    @property
    def c2(self) -> dict[str, float]:
        """By type, C2, in m K/W: it scales the resistance to heat between the gas and the skin."""
        return self._by_type("c2")

    @property
    def starting_coke_m(self) -> dict[str, float]:
        """The fitted thickness of coke at the start of each run."""
        return self.fits["hybrid"].starts

    def sensor(self, furnace: str, kind: str = "hybrid") -> SoftSensor:
        """A sensor that reads one furnace's daily `TAGS`. A missing day, or a change in `run`, starts a run.

        Args:
            furnace: Its name. A run of its type must have been fitted.
            kind: "hybrid", "physical" or "pls"; or "physical_habit" or "physical_pls", if the fit had
                `parts`. Only the hybrid has an interval.
        """
        if kind in PARTS and kind not in self.fits:
            raise InputError(f"{kind!r} was not fitted. Give fit_fleet `parts=True`.")
        if kind not in self.fits:
            raise InputError(f"There is no kind of sensor {kind!r}. {suggest(kind, self.fits)}")
        if furnace not in self.types:
            raise InputError(f"The fleet has no furnace {furnace!r}. {suggest(furnace, self.types)}")
        fit, type_name = self.fits[kind], self.types[furnace]
        if type_name not in fit.models.by_group:
            raise InputError(f"No run of {furnace}'s type, {type_name!r}, was fitted. Fit again with one.")
        model = fit.models.by_unit.get(furnace, fit.models.by_group[type_name])
        about = {"method": kind, "furnace": furnace, "type": type_name, "components": fit.components}
        if kind == "hybrid":
            about["outlook"] = asdict(self.outlook)
        return SoftSensor("skin", FEATURES, model, lab_delay=0, notes=list(fit.notes), about=about)

    def _by_type(self, parameter: str) -> dict[str, float]:
        return {
            name: getattr(model.physics, parameter)
            for name, model in self.fits["hybrid"].models.by_group.items()
        }


def fit_fleet(
    fleet: Fleet, components: int | None = None, *, most_rounds: int = MOST_ROUNDS, parts: bool = False
) -> FleetModel:
    """Fit C1 and C2 for each type, starting coke for each run, and one PLS model for all.

    Args:
        fleet: The runs to fit on.
        components: The number of PLS components. By default it is chosen by leaving out whole runs.
        most_rounds: How often the physics and PLS may be fitted in turn. A fit that has not settled by then
            raises `InputError`.
        parts: Also fit the physics with the habit alone, "physical_habit", and with PLS alone,
            "physical_pls", to show where the hybrid's gain comes from.

    Example:
        >>> import numpy as np
        >>> from softsense.models.furnace import fit_fleet
        >>> from softsense.sim.plants.furnace import generate_fleet
        >>> fleet = generate_fleet(np.random.default_rng(0), 1).fleet
        >>> model = fit_fleet(fleet.select(fleet.runs[:4]), components=2)
        >>> print(f"{model.c1['A']:.0e}")
        9e-07
    """
    runs = []
    for name, furnace in fleet.days.groupby("run", sort=False)["furnace"].first().items():
        run, *rest = split_runs(FEATURES, *fleet.history(str(name)), fleet.types[furnace])
        if rest:
            raise InputError(f"The times of run {name!r} jump where its days do not. Make them agree.")
        runs.append(replace(run, name=str(name), unit=furnace))

    coking = {name: TubeCoking.first_guess(geometry) for name, geometry in fleet.geometry.items()}
    hybrid = fit_runs(runs, coking, components, most_rounds=most_rounds)
    lowest, highest = np.quantile(np.concatenate([run.readings for run in hybrid.runs]), [0.02, 0.98])
    trends = dict.fromkeys(coking, Trend(float(lowest) - 100, float(highest) + 100))
    rival = partial(fit_runs, hybrid.runs, most_rounds=most_rounds, curves=False, backtests=False)
    fits = {"hybrid": hybrid, "physical": rival(coking, 0, habits=False), "pls": rival(trends)}
    if parts:
        # The habit plays no part in choosing the components, so a search would find the hybrid's again.
        fits["physical_habit"] = rival(coking, 0)
        fits["physical_pls"] = rival(coking, hybrid.components, habits=False)
    model = FleetModel(fits, dict(fleet.types), Outlook.fit(hybrid.models.blind_to_run, hybrid.runs))
    if backwards := [name for name in model.c1 if min(model.c1[name], model.c2[name]) <= 0]:
        model.notes.append(
            f"C1 or C2 is not above 0 for type {some(backwards)}, so its forecasts mean nothing. "
            "Check its decoke dates and readings."
        )
    return model


def estimate_runs(model: FleetModel, fleet: Fleet, readings_used: int | None = 2) -> pd.DataFrame:
    """Every day's `physical`, `pls` and `hybrid` estimate, by `run` and `day`.

    Args:
        model: From `fit_fleet`.
        fleet: The runs to estimate, which need not be those that were fitted.
        readings_used: Each run is given this many of its first readings after the start-up day, or all for
            None. A reading informs the days after it.

    Returns:
        A row for each row of `fleet.days`. The estimates are skin temperatures in Celsius. `status`, `low`
        and `high` are the hybrid's. Any parts that were fitted follow.

    Example:
        >>> import numpy as np
        >>> from softsense.models.furnace import estimate_runs, fit_fleet
        >>> from softsense.sim.plants.furnace import generate_fleet
        >>> fleet = generate_fleet(np.random.default_rng(0), 1).fleet
        >>> model = fit_fleet(fleet.select(fleet.runs[:4]), components=2)
        >>> estimate_runs(model, fleet.select(["F05-01"])).iloc[[1, 29]].round()
               run  day  physical    pls  hybrid  status    low   high
        1   F05-01    2     945.0  947.0   946.0  warmup  894.0  998.0
        29  F05-01   30     972.0  974.0   971.0      ok  945.0  997.0
    """
    if readings_used is not None and readings_used < 0:
        raise InputError(f"readings_used is {readings_used}. Give 0 or more, or None for all.")
    tables = []
    for run, furnace in fleet.days.groupby("run", sort=False)["furnace"].first().items():
        history, readings = fleet.history(str(run))
        given = readings[readings.index > history.index[0]].iloc[:readings_used]
        answers = {kind: model.sensor(furnace, kind).predict(history, given) for kind in model.fits}
        columns = {kind: answers[kind]["estimate"] for kind in KINDS}
        columns |= {name: answers["hybrid"][name] for name in ("status", "low", "high")}
        columns |= {kind: answers[kind]["estimate"] for kind in PARTS if kind in answers}
        tables.append(pd.DataFrame({"run": run, "day": np.arange(1, len(history) + 1), **columns}))
    if not tables:
        raise InputError("The fleet has no runs to estimate. Select at least one.")
    return fleet.days[["run", "day"]].merge(pd.concat(tables), "left", ["run", "day"])
