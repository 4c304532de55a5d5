import numpy as np
import pandas as pd
import pytest

from softsense.data.lab import lab_samples
from softsense.features import Feature, FeatureSet
from softsense.models.design import Design
from softsense.models.search.table import Table
from softsense.models.sensor.blend.feedback import Bias
from softsense.models.sensor.blend.mixture import Mixture

UPDATES = [(0.1, None), (0.7, 5.0)]


def mixture(updates=UPDATES):
    return Mixture.of(np.array([0.8, 0.2]), np.ones((2, len(updates), 9)), updates, awaited=1.0)


def test_each_of_its_biases_is_a_plain_bias():
    own, plain = mixture(), [Bias(*update) for update in UPDATES]
    for sampled, error, shift in [
        (0, 1.0, False),
        (4, -2.0, False),
        (2, 9.0, False),
        (7, 5.0, True),
        (9, 3.0, False),
    ]:
        own.learn_biases(sampled, np.full(2, error), shift)
        for bias in plain:
            bias.learn(sampled, error, shift)
    np.testing.assert_allclose(
        own.corrected(np.zeros((1, 2)), np.array([12]))[2], [[b.at(12) for b in plain]]
    )


def test_the_weight_moves_to_the_member_that_has_been_right():
    own = mixture()
    for _ in range(20):
        own.learn_scores(np.array([3.0, 1.0, 1.0, 1.0]))
    assert own.corrected(np.zeros((1, 2)), np.array([0]))[0][1] > 0.9


def test_a_result_that_all_miss_by_far_leaves_the_weights_nearly_as_they_were():
    own = mixture()
    own.learn_scores(np.array([150.0, 100.0, 100.0, 100.0]))
    assert own.corrected(np.zeros((1, 2)), np.array([0]))[0][0] > 0.7


@pytest.mark.parametrize(("gain", "fade"), UPDATES)
def test_the_search_corrects_errors_as_a_sensor_would(gain, fade):
    rng, times = np.random.default_rng(0), pd.RangeIndex(0, 200, 2)
    samples = lab_samples(pd.Series(rng.normal(size=100), times, name="y"), pd.RangeIndex(200), 5)
    table = Table(Design(FeatureSet(features=[Feature(tag="x")]), np.zeros((100, 1)), samples))
    errors, sampled = rng.normal(size=len(table.tested)), times[table.tested]
    expected = []
    for time, error in zip(sampled, errors, strict=True):
        bias = Bias(gain, fade)
        for earlier in np.flatnonzero(sampled + 5 <= time):
            bias.learn(sampled[earlier], errors[earlier])
        expected.append(error - bias.at(time))
    np.testing.assert_allclose(table.corrected(errors[:, None], gain, fade)[:, 0], expected)
