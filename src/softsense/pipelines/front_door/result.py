"""A fit's result in a user's hands: as tables, a plot, and a folder."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from softsense.models.evaluation.result import FitResult
from softsense.models.figures import Errors
from softsense.models.sensor.about import Verdict
from softsense.models.sensor.soft_sensor import SoftSensor
from softsense.progress import part, working
from softsense.registry.candidate import Record, describe, write_candidate
from softsense.report.fit.accuracy import trend
from softsense.report.fit.page import fit_page
from softsense.report.fit.terminal import fit_parts
from softsense.report.printing import as_html, as_text

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """What `softsense.fit` found. It prints as the command does.

    Args:
        result: For softsense's own use.

    Example:
        >>> import numpy as np, pandas as pd, softsense
        >>> table = pd.DataFrame({"flow": np.sin(np.arange(60))}).eval("purity = 5 + 2 * flow")
        >>> fit = softsense.fit(table, "purity", method="static-pls")
        >>> round(float(fit.scores.loc["the sensor", "epv"]))
        100
        >>> fit.save("purity")
    """

    result: FitResult

    @property
    def sensor(self) -> SoftSensor:
        """Fitted on all the data."""
        return self.result.sensor

    @property
    def verdict(self) -> Verdict:
        """Equal to "useful", "unproven" or "useless"."""
        return self.result.assessment.verdict

    @property
    def notes(self) -> tuple[str, ...]:
        """What was left out or assumed."""
        return tuple(self.result.assessment.notes)

    @property
    def equation(self) -> str | None:
        """The sensor itself, in the tags' names and units. None unless it is linear, as with `terms=N`."""
        return self.result.assessment.equation

    @property
    def scores(self) -> pd.DataFrame:
        """The held-out `rmse` and `epv` (the variance explained, in %) of the sensor and of each baseline.

        The sensor's row also has the `coverage` of its 95% interval. Without a holdout there are no rows.
        """
        held = self.result.assessment.holdout
        rows = (
            {
                name: [errors.rmse, errors.epv, held.coverage if errors is held.sensor else None]
                for name, errors in held.contenders.items()
            }
            if held
            else {}
        )
        return pd.DataFrame.from_dict(rows, "index", float, ["rmse", "epv", "coverage"])

    @property
    def leaderboard(self) -> pd.DataFrame:
        """The best `model` of each family, with its forward `rmse` and its `weight` in the sensor."""
        return pd.DataFrame(map(asdict, self.result.assessment.leaderboard))

    @property
    def gains(self) -> pd.DataFrame:
        """By tag, largest effect first: the estimate's lasting `gain` for a rise of one unit.

        The `delay` ends when a tenth of the response has come, and the `rise` at 63%. The `swing` spans the
        middle 90% of the tag's values, and the `effect` is the gain times that. They describe the sensor's
        linear part, and not the plant: tags that move together share their effect. A gain `flips` if its
        sign changed from fold to fold of the validation.
        """
        span = pd.Timedelta if self.sensor.features.timed else int
        flips = {check.tag for check in self.result.assessment.gain_checks if check.flips}
        rows = {
            one.tag: [one.gain, span(one.delay), span(one.rise), swing, one.gain * swing, one.tag in flips]
            for one, swing in self.result.effects
        }
        return pd.DataFrame.from_dict(
            rows, "index", columns=["gain", "delay", "rise", "swing", "effect", "flips"]
        ).rename_axis("tag")

    def plot(self) -> "Figure":
        """The report's trend: estimates, their interval and the lab values, with the held-out time shaded."""
        from plotly.graph_objects import Figure

        return Figure(trend(self.result).figure).update_layout(template="plotly_white")

    def save(self, folder: str | Path) -> None:
        """Write to `folder` what the command writes: the sensor, its scores, its plots and its report."""
        result, found = self.result, self.result.assessment
        metrics: dict[str, float | None] = {"cv_rmse": found.cv_rmse}
        if held := found.holdout:
            metrics |= {"holdout_rmse": held.sensor.rmse, "holdout_epv": held.sensor.epv}
            metrics |= {
                f"holdout_rmse_{name}": own.rmse
                for name, own in held
                if isinstance(own, Errors) and name != "sensor"
            }
            metrics["holdout_coverage"] = held.coverage
        options = self.sensor.provenance.fit.options.model_dump(mode="json", exclude_defaults=True)
        parameters = options | describe(self.sensor) | {"holdout": held.share if held else 0.0}
        files = [Path(file.name).name for file in result.origin.files]
        record = Record(f"{found.method}-{found.target}", result.origin.data_hash, parameters, metrics, files)
        scored = (result.held.table["lab"], result.held.table["estimate"]) if result.held else None
        with working("Saving"):
            with part(0.3, "drawing the report"):
                page = fit_page(result)
            with part(0.7, "writing the sensor, its plots and the report"):
                write_candidate(Path(folder), self.sensor, record, scored, page)

    def __repr__(self) -> str:
        return as_text(fit_parts(self.result.assessment))

    def _repr_html_(self) -> str:
        return as_html(fit_parts(self.result.assessment))


def fit_facts(result: FitResult, folder: Path) -> dict[str, Any]:
    """For `--json` and a study's metrics. An `Assessment` can be read back from them."""
    found = result.assessment
    return describe(result.sensor) | found.model_dump() | {"model": folder.as_posix()}
