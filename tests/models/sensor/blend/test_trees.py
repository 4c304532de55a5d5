import numpy as np
import pytest
from sklearn.tree import ExtraTreeRegressor

from softsense.models.sensor.blend.members import Fixed
from softsense.models.sensor.blend.trees import Trees

rng = np.random.default_rng(0)
X, LATER = rng.normal(size=(2, 300, 4))
Y = X[:, 0] * X[:, 1] + X[:, 3]
LINEAR = Fixed(columns=np.arange(4), centre=np.zeros(4), factors=np.ones(4), gains=np.eye(4)[3], level=0.0)


@pytest.mark.parametrize("last_lab", [None, 3])
def test_the_arrays_give_what_scikit_learns_trees_give(monkeypatch, last_lab):
    grown, fit = [], ExtraTreeRegressor.fit
    monkeypatch.setattr(
        ExtraTreeRegressor, "fit", lambda tree, *a, **k: grown.append(tree) or fit(tree, *a, **k)
    )
    trees = Trees.guided_by(LINEAR, np.arange(3), last_lab, X, Y, rough=True)
    start, later_start = (rows[:, 3] * (last_lab is not None) for rows in (X, LATER))
    inputs = np.column_stack([LATER[:, :3], LATER[:, 3] - later_start])
    expected = np.mean([tree.predict(inputs) for tree in grown], axis=0) * np.abs(Y - start).max()
    np.testing.assert_allclose(trees.estimate(LATER), later_start + expected, atol=1e-5)


def test_a_blank_input_gives_a_blank():
    trees = Trees.guided_by(LINEAR, np.arange(3), None, X, Y, rough=True)
    assert np.isnan(trees.estimate(np.array([[np.nan, 0, 0, 0], [0, 0, 0, 0]]))).tolist() == [True, False]
