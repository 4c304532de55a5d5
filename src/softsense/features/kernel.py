"""The row loop that turns tags into features. Batch and live use run this same code."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from softsense.arrays import Floats, Ints, Mask
from softsense.data.cleaning.guards import FROZEN, GOOD, SPIKE, is_upset, judge
from softsense.jit import jit

WARMUP, BRIDGED, DOWN, NEW_RUN = 1, 2, 4, 8
UPSET = 128
SETTLING_TIME_CONSTANTS = 2

# Columns of the plan's tables. A channel is a tag through one filter; a feature is a channel at one lag.
LENGTH, TIMED, TAG = 0, 1, 2
CHANNEL, LAG = 0, 1
# Slots of `State.cursor`.
USED, RUN_ROW, RUN_TICK = 0, 1, 2


class Plan(NamedTuple):
    channels: Ints
    lags: Ints
    features: Ints
    guards: Floats
    shutdown_tags: Ints
    shutdown_when: Floats
    max_gap: int
    max_hold: int


class State(NamedTuple):
    cursor: Ints
    run_label: Floats
    down: Mask  # by shutdown condition
    guard_memory: Floats  # by tag
    held: Floats  # the last good value
    held_at: Ints
    filter_age: Ints  # by channel: rows or ticks since the filter started
    clock: Ints  # the rest is by remembered row
    trace: Floats
    bridged: Mask


@jit
def advance(
    plan: Plan,
    state: State,
    clock: Ints,
    values: Floats,
    labels: Floats,
    slots: Ints,
    out: Floats,
    flags: Ints,
) -> None:
    """Take in rows, and write the features of each row with a slot of 0 or more to that row of `out`."""
    down, stopped = _shutdowns(plan, state, values)
    elapsed = _elapsed(state, clock)
    verdicts = judge(plan.guards, state.guard_memory, _blanked(values, down), elapsed)
    sources = np.empty(len(plan.lags), np.int64)
    for row in range(len(clock)):
        at = state.cursor[USED]
        relabelled = np.isfinite(labels[row]) and labels[row] != state.run_label[0]
        if relabelled:
            state.run_label[0] = labels[row]
        if at == 0 or elapsed[row] > plan.max_gap or relabelled or stopped[row]:
            state.cursor[RUN_ROW] = at
            state.cursor[RUN_TICK] = clock[row]
            state.held[:] = np.nan
        state.clock[at] = clock[row]
        state.cursor[USED] = at + 1
        _hold(state.held, state.held_at, values[row], verdicts[row], clock[row], plan.max_hold)
        _filter(plan.channels, state, elapsed[row])
        if slots[row] >= 0:
            locate(plan, state, sources)
            flags[slots[row]] = _gather(plan, state, sources, out[slots[row]]) | (DOWN if down[row] else 0)
            flags[slots[row]] |= UPSET if is_upset(plan.guards, values[row], verdicts[row]) else 0


@jit
def _shutdowns(plan: Plan, state: State, values: Floats) -> tuple[Mask, Mask]:
    """By row: whether the plant is down, and whether it is or was in the row before."""
    down, stopped = np.zeros(len(values), np.bool_), np.zeros(len(values), np.bool_)
    holds, when = state.down, plan.shutdown_when
    for row in range(len(values)):
        for condition in range(len(holds)):
            stopped[row] |= holds[condition]
            value = values[row, plan.shutdown_tags[condition]]
            if np.isfinite(value):
                holds[condition] = when[condition, 0] <= value <= when[condition, 1]
            down[row] |= holds[condition]
        stopped[row] |= down[row]
    return down, stopped


@jit
def _elapsed(state: State, clock: Ints) -> Ints:
    elapsed, used = np.zeros(len(clock), np.int64), state.cursor[USED]
    if used and len(clock):
        elapsed[0] = clock[0] - state.clock[used - 1]
    for row in range(1, len(clock)):
        elapsed[row] = clock[row] - clock[row - 1]
    return elapsed


@jit
def _blanked(values: Floats, rows: Mask) -> Floats:
    if not rows.any():
        return values
    blanked = values.copy()
    for row in range(len(rows)):
        if rows[row]:
            blanked[row] = np.nan
    return blanked


@jit
def _hold(
    held: Floats, held_at: Ints, values: Floats, verdicts: NDArray[np.int8], now: int, most: int
) -> None:
    for tag in range(len(values)):
        verdict = verdicts[tag]
        if verdict == GOOD:
            held[tag] = values[tag]
            held_at[tag] = now
        elif verdict == FROZEN or (verdict != SPIKE and now - held_at[tag] > most):
            held[tag] = np.nan


@jit
def _filter(channels: Ints, state: State, elapsed: int) -> None:
    """Write the newest row of the trace, from the held values."""
    at = state.cursor[USED] - 1
    now, first = state.clock[at], at == state.cursor[RUN_ROW]
    held, held_at, age, trace, flags = state.held, state.held_at, state.filter_age, state.trace, state.bridged
    for channel in range(len(channels)):
        constant, tag = channels[channel, LENGTH], channels[channel, TAG]
        value = held[tag]
        bridged = held_at[tag] != now
        if constant:
            before = np.nan if first else trace[at - 1, channel]
            passed = elapsed if channels[channel, TIMED] else 1
            if np.isnan(before):
                # At a run's start the warm-up flag covers the settling.
                age[channel] = SETTLING_TIME_CONSTANTS * constant if first else 0
            else:
                age[channel] += passed
                value += (before - value) * np.exp(-passed / constant)
            bridged = bridged or age[channel] < SETTLING_TIME_CONSTANTS * constant
        trace[at, channel] = value
        flags[at, channel] = bridged


@jit
def locate(plan: Plan, state: State, sources: Ints) -> None:
    """For each lag, the remembered row that stood that long before the newest; negative before the run."""
    at = state.cursor[USED] - 1
    for lag in range(len(plan.lags)):
        back = plan.lags[lag, LENGTH]
        if not plan.lags[lag, TIMED]:
            sources[lag] = at - back
            continue
        low, high = -1, at
        while low < high:
            middle = (low + high + 1) // 2
            if state.clock[middle] <= state.clock[at] - back:
                low = middle
            else:
                high = middle - 1
        sources[lag] = low


@jit
def _gather(plan: Plan, state: State, sources: Ints, out: Floats) -> int:
    run_row = state.cursor[RUN_ROW]
    flags = NEW_RUN if run_row == state.cursor[USED] - 1 else 0
    for feature in range(len(out)):
        channel, source = plan.features[feature, CHANNEL], sources[plan.features[feature, LAG]]
        if source < run_row:
            source = run_row
            flags |= WARMUP
        constant = plan.channels[channel, LENGTH]
        if constant:
            timed = plan.channels[channel, TIMED]
            age = state.clock[source] - state.cursor[RUN_TICK] if timed else source - run_row
            if age < SETTLING_TIME_CONSTANTS * constant:
                flags |= WARMUP
        out[feature] = state.trace[source, channel]
        if state.bridged[source, channel]:
            flags |= BRIDGED
    return flags
