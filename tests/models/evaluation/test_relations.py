import numpy as np
import pytest
from scipy.signal import lfilter

from softsense.data.lab import Samples
from softsense.models.evaluation.relations import Pairing

ROWS = 6000


def relation(tag, target, among=1, clock=None, running=None):
    clock = np.arange(ROWS) if clock is None else clock
    sampled = np.arange(200, ROWS, 20)
    running = np.ones(len(clock), bool) if running is None else running
    return Pairing.of(Samples("y", target[sampled], sampled), clock, running, 1, 120).relation(
        "x", tag[clock], among
    )


def wandering(seed, memory=0.95):
    return lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=ROWS))


@pytest.mark.parametrize("dead_time", [0, 7, 45])
def test_it_finds_the_dead_time_and_pearsons_correlation(dead_time):
    tag = wandering(0)
    target = -np.roll(tag, dead_time) + np.random.default_rng(1).normal(size=ROWS)
    found = relation(tag, target)
    assert (found.lag, found.beyond_chance) == (dead_time, True)
    assert found.correlation == pytest.approx(np.corrcoef(found.values, found.results)[0, 1])


def test_a_spike_missing_rows_and_a_stop_do_not_move_it():
    tag, clock = wandering(0), np.delete(np.arange(ROWS), np.arange(1003, 5000, 37))
    target, running = np.roll(tag, 10), (clock < 3000) | (clock > 3500)
    tag[4000:4400] = 1e30
    tag[990], tag[3000:3500], target[3000:3500] = 1e9, -500, 500
    found = relation(tag, target, clock=clock, running=running)
    assert (found.lag, found.correlation > 0.95) == (10, True)


@pytest.mark.parametrize("memory", [0, 0.99, 1])
def test_unrelated_tags_are_seldom_beyond_chance_even_if_both_wander(memory):
    found = [relation(wandering(seed, memory), wandering(seed + 100, memory)) for seed in range(60)]
    assert sum(one.beyond_chance for one in found) <= 6


def test_a_constant_or_empty_tag_has_none():
    assert [relation(np.full(ROWS, value), wandering(0)) for value in (0.1, np.nan)] == [None, None]
