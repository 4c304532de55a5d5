"""Any linear regressor, reduced to the numbers that a sensor stores."""

import copy
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np

from softsense.arrays import Floats
from softsense.errors import InputError
from softsense.models.design import Design
from softsense.models.sensor.blend.ensemble import Correction
from softsense.models.sensor.blend.feedback import Bias, Interval
from softsense.models.sensor.blend.logs import NO_KNEE, from_log, knee_for
from softsense.models.sensor.blend.members import Fixed
from softsense.models.sensor.blend.model import Blend
from softsense.models.sensor.blend.monitor import Monitor
from softsense.models.sensor.store import Arrays, Content


class Regressor(Protocol):
    def fit(self, X: Any, y: Any) -> Any: ...
    def predict(self, X: Any) -> Any: ...


@dataclass(frozen=True, eq=False)
class LinearModel:
    """``level + (features - centre) @ gains``, in the user's units."""

    centre: Floats
    gains: Floats
    level: float

    @classmethod
    def fit(cls, regressor: Regressor, X: Floats, y: Floats) -> Self:
        """Fit the regressor and read off its gains, which also sees through a scaling pipeline."""
        regressor.fit(X, y)
        centre = X.mean(axis=0)
        spread = np.where(np.ptp(X, axis=0) > 0, X.std(axis=0), 1.0)
        probes = np.vstack([centre, centre + np.diag(spread)])
        answers = np.ravel(regressor.predict(probes))
        moved = probes[1:].diagonal() - centre
        gains = np.divide(answers[1:] - answers[0], moved, out=np.zeros_like(moved), where=moved != 0)
        model, fitted = cls(centre, gains, float(answers[0])), np.ravel(regressor.predict(X))
        if not np.allclose(model.estimate(X), fitted, 0, 1e-4 * np.ptp(fitted) + 1e-9 * np.abs(fitted).max()):
            raise InputError(
                f"{type(regressor).__name__} is not linear in the features, so it cannot be stored as data. "
                "Use PLS, PCR, ridge, lasso or another linear regressor."
            )
        return model

    def estimate(self, features: Floats) -> Floats:
        return self.level + (features - self.centre) @ self.gains

    def stored(self) -> tuple[Content, Arrays]:
        return {"level": self.level}, {"centre": self.centre, "gains": self.gains}

    @classmethod
    def restored(cls, content: Content, arrays: Arrays) -> Self:
        return cls(arrays["centre"], arrays["gains"], content["level"])


def blend_of(regressor: Regressor, design: Design, log_target: bool) -> Blend:
    """A blend of one member, with an interval from the regressor's forward errors."""
    X, y = design.X, design.samples.values
    target = design.samples.logarithms() if log_target else y
    knee = knee_for(y, asked_for=True) if log_target else NO_KNEE
    errors = []
    for train, test in design.folds():
        early = copy.deepcopy(regressor)
        early.fit(X[train], target[train])
        found = np.ravel(early.predict(X[test]))
        errors.append(y[test] - (from_log(found, knee) if log_target else found))
    line = LinearModel.fit(regressor, X, target)
    member = Fixed(
        columns=np.arange(X.shape[1]),
        centre=line.centre,
        factors=np.ones(X.shape[1]),
        gains=line.gains,
        level=line.level,
        log_target=log_target,
        knee=knee,
    )
    correction = Correction(Bias(0.0), Interval.calibrate(np.concatenate(errors)))
    monitor = Monitor.fit(X, [feature.tag for feature in design.features.features])
    half = correction.interval.calibrated
    return Blend([member], [1.0], correction, member, correction, half, float(y.std()), monitor)
