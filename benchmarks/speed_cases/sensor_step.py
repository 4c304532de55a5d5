"""One row through a linear sensor, with its lags and diagnostics, beside scikit-learn's bare `predict`."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression

from softsense.features import FeatureSet, build_features
from softsense.features.definition import tag_features
from softsense.models.options import FitOptions, TagShape
from softsense.models.search.fitting import fit_sensor
from softsense.models.sensor.soft_sensor import Estimate, SoftSensor
from speed_cases.comparison import Comparison, best_seconds
from speed_cases.plant import plant_history

TAGS = 8
LAGS = (0, "5min", "10min", "20min")
FITTING_ROWS = 10_000
STEPS = 2_000
ROWS_PER_LAB = 60


def compare() -> Iterator[Comparison]:
    history, lab = plant_history(FITTING_ROWS + STEPS, TAGS)
    past, live = history.iloc[:FITTING_ROWS], history.iloc[FITTING_ROWS:]
    past_lab, live_lab = lab.iloc[:FITTING_ROWS:10], lab.iloc[FITTING_ROWS::ROWS_PER_LAB]
    lagged = tuple(feature for tag in history for feature in tag_features(tag, LAGS))
    features = FeatureSet(features=lagged, step="1min")
    regression = LinearRegression()
    plain = SoftSensor.fit(past, past_lab, features, regression)
    options = FitOptions(
        method="dynamic-pls", shapes=dict.fromkeys(history, TagShape(lags=LAGS)), bias_gain=0.3
    )
    corrected = fit_sensor(past, past_lab, options, lab_delay="30min")

    # scikit-learn gets its rows in the form that suits it best: as arrays, with the lags already taken.
    matrix = build_features(features, live).to_numpy()
    arrays = list(np.nan_to_num(matrix)[:, None])

    def predict() -> list[np.ndarray]:
        return [regression.predict(array) for array in arrays]

    settled = np.isfinite(matrix).all(axis=1)
    np.testing.assert_allclose(
        plain.predict(live)["estimate"][settled], np.ravel(predict())[settled], rtol=1e-9
    )
    yield timed("diagnostics", plain, live, predict)
    yield timed("diagnostics, lab feedback", corrected, live.join(live_lab), predict)


def timed(extras: str, sensor: SoftSensor, live: pd.DataFrame, peer: Callable[[], object]) -> Comparison:
    rows = list(zip(live.to_dict("records"), live.index, strict=True))

    def step() -> list[Estimate]:
        sensor.reset()
        return [sensor.step(row, time) for row, time in rows]

    estimates = [answer.estimate for answer in step()]
    np.testing.assert_allclose(estimates, sensor.predict(live)["estimate"], rtol=1e-9)
    ours, theirs = (seconds / len(rows) for seconds in best_seconds(step, peer, rounds=9))
    work = f"step, {len(sensor.features.features)} features, {extras}"
    return Comparison(work, "LinearRegression.predict, 1 row", ours, theirs, faster=1)
