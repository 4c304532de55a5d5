"""Paths read off the step responses of the high-order model, where that shows the fitted ones to be wrong."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, stats
from scipy.optimize import least_squares

from softsense.arrays import Floats
from softsense.sim.identification.path import Path
from softsense.sim.identification.prediction import Paths

# In standard deviations: a response that stands out, and one that is not the path's. The latter must also be
# off by this share of its size.
STANDS_OUT, AT_ODDS, MATTERS = 3.0, 3.5, 0.2


class Steps(NamedTuple):
    """One output's response to one input, by row: the likeliest, and those of other plausible plants."""

    likeliest: Floats
    drawn: Floats

    @property
    def doubt(self) -> Floats:
        spread = stats.median_abs_deviation(self.drawn, scale="normal")
        size = np.maximum.accumulate(np.abs(self.likeliest))
        return np.asarray(np.maximum.accumulate(spread) + 0.01 * np.median(size) + np.finfo(float).tiny)

    def rules_out(self, path: Path | None) -> bool:
        own = path.response(np.ones(len(self.likeliest))) if path else 0 * self.likeliest
        least = np.maximum(AT_ODDS * self.doubt, MATTERS * np.median(np.abs(self.likeliest)))
        return bool(np.mean(np.abs(own - self.likeliest) > least) > 0.1)


def reduced(responses: dict[str, Steps]) -> tuple[Paths, Floats]:
    """The paths, and the covariance of their settings."""
    paths, covariances = {}, []
    for name, steps in responses.items():
        if np.mean(np.abs(steps.likeliest) > STANDS_OUT * steps.doubt) > 0.02:
            paths[name] = path = _best_form(steps)
            off = (
                np.array([_fitted(path, own, steps.doubt)[1].settings for own in steps.drawn]) - path.settings
            )
            # A draw that runs away says no more than one that is far off.
            most = 2 * np.quantile(np.abs(off), 0.8, axis=0)
            covariances.append(off.clip(-most, most).T @ off.clip(-most, most) / len(off))
    return paths, linalg.block_diag(*covariances) if paths else np.empty((0, 0))


def _best_form(steps: Steps) -> Path:
    """A richer form must fit half as well again. One that has not settled by the end is said to integrate."""
    values, doubt, rows = steps.likeliest, steps.doubt, len(steps.likeliest)
    gain = float(np.average(values, weights=np.arange(rows) / doubt**2 * doubt[0] ** 2))
    starts = [(1.0, Path(2 * gain / rows, 1.0, (1.0,), integrates=True))]
    for lag in (rows / 100, rows / 20, rows / 5):
        starts += [(1.0, Path(gain, lag / 3, (lag,))), (1.5, Path(gain, lag / 5, (lag, lag / 3)))]
        starts += [(2.25, Path(gain, 0.5, (lag, lag / 5), lead=lag / 2))]
    tried = [(price, *_fitted(start, values, doubt)) for price, start in starts]
    settled = [one for one in tried if one[2].integrates or sum(one[2].lags) < rows / 2]
    return min(settled, key=lambda one: one[0] * (one[1] + 0.02 * rows))[2]


def _fitted(start: Path, values: Floats, doubt: Floats) -> tuple[float, Path]:
    step, sizes = np.ones(len(values)), np.append(abs(start.gain) or 1.0, np.ones(len(start.settings) - 1))
    found = least_squares(
        lambda own: (start.with_settings(own * sizes).response(step) - np.nan_to_num(values)) / doubt,
        start.settings / sizes,
        loss="soft_l1",
        max_nfev=40,
    )
    return float(found.cost), start.with_settings(found.x * sizes)
