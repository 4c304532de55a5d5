"""The row loop that turns tags into features. Batch and live use run this same code."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from softsense.arrays import Floats, Ints, Mask
from softsense.data.cleaning.guards import FROZEN, GOOD, SPIKE, is_upset, judge
from softsense.features import calculator
from softsense.features.calculator import Program
from softsense.jit import jit, jit_part

WARMUP, BRIDGED, DOWN, NEW_RUN, COARSE, BETWEEN, UPSET = 1, 2, 4, 8, 16, 32, 64
ALL_FLAGS = 127
SETTLING_TIME_CONSTANTS = 2
# Gaps, in steps. Jitter makes one gap long and the next short, so it takes two in a row to be coarser.
COARSER = 1.2
# From here down, the row before the last is as near to one step ago as the last is.
FINER = 2 / 3
# A lag that lands this many steps after the nearest earlier row has lost more than one dropped row.
STALE_STEPS = 2

# Columns of the plan's tables. A channel is a tag through one filter; a feature is a channel at one lag.
LENGTH, TIMED, TAG, KIND = 0, 1, 2, 3
KINDS = ("value", "total", "age")
VALUE, TOTAL, AGE = range(3)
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
    step: int  # 0 if the fitting rows kept to none
    unit: int  # the step that ages and totals count in
    age_channel: int  # -1 for none
    program: Program  # of the calculated tags, which follow the measured ones


class State(NamedTuple):
    cursor: Ints
    run_label: Floats
    down: Mask  # by shutdown condition
    guard_memory: Floats  # by tag
    held: Floats  # the last good value
    held_at: Ints
    filter_age: Ints  # by channel: rows or ticks since the filter started; for an age, since the batch did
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
    stood_in: Mask,
    flags: Ints,
) -> None:
    """Take in rows, and write the features of each row with a slot of 0 or more to that row of `out`."""
    down, stopped = _shutdowns(plan, state, values)
    elapsed = _elapsed(state, clock)
    verdicts = judge(plan.guards, state.guard_memory, _blanked(values, down), elapsed)
    sources, stack = np.empty(len(plan.lags), np.int64), np.empty(calculator.STACK)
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
        if len(plan.program.steps):
            _calculate(plan, state, clock[row], stack)
        pace = _pace(state.clock, at, plan.step)
        _filter(plan, state, pace == BETWEEN)
        if plan.age_channel >= 0:
            _sum_up(plan, state, at == 0 or relabelled)
        slot = slots[row]
        if slot >= 0:
            locate(plan, state, sources)
            found = _gather(plan, state, sources, out[slot], stood_in[slot])
            upset = is_upset(plan.guards, values[row], verdicts[row])
            flags[slot] = found | pace | (DOWN if down[row] else 0) | (UPSET if upset else 0)


@jit_part
def _pace(clock: Ints, at: int, step: int) -> int:
    """COARSE after two long gaps, or a first one. BETWEEN for a finer row that is not its step's first."""
    if not step or not at:
        return 0
    gap = (clock[at] - clock[at - 1]) / step
    if gap >= COARSER and (at == 1 or (clock[at - 1] - clock[at - 2]) / step >= COARSER):
        return COARSE
    return BETWEEN if gap < FINER and clock[at] // step == clock[at - 1] // step else 0


@jit_part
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


@jit_part
def _elapsed(state: State, clock: Ints) -> Ints:
    elapsed, used = np.zeros(len(clock), np.int64), state.cursor[USED]
    if used and len(clock):
        elapsed[0] = clock[0] - state.clock[used - 1]
    for row in range(1, len(clock)):
        elapsed[row] = clock[row] - clock[row - 1]
    return elapsed


@jit_part
def _blanked(values: Floats, rows: Mask) -> Floats:
    if True not in rows:
        return values
    blanked = values.copy()
    for row in range(len(rows)):
        if rows[row]:
            blanked[row] = np.nan
    return blanked


@jit_part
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


@jit_part
def _calculate(plan: Plan, state: State, now: int, stack: Floats) -> None:
    """A calculated tag is as old as its oldest source. After a division by zero it is held, as any tag is."""
    program, held, held_at = plan.program, state.held, state.held_at
    for which in range(len(program.ends) - 1):
        slot, oldest, known = len(plan.guards) + which, now, True
        for at in range(program.ends[which], program.ends[which + 1]):
            if program.steps[at, 0] == calculator.TAG:
                oldest = min(oldest, held_at[program.steps[at, 1]])
                known = known and not np.isnan(held[program.steps[at, 1]])
        value = calculator.calculate(program, which, held, stack)
        if not np.isnan(value):
            held[slot], held_at[slot] = value, oldest
        elif not known or now - held_at[slot] > plan.max_hold:
            held[slot] = np.nan


@jit_part
def _filter(plan: Plan, state: State, between: bool) -> None:
    """Write the newest row of the trace, from the held values and the row that is one step back."""
    at, channels = state.cursor[USED] - 1, plan.channels
    now, last = state.clock[at], rows_back(state, 1, plan.step)
    first = last < state.cursor[RUN_ROW] or last < 0
    held, held_at, age, trace, flags = state.held, state.held_at, state.filter_age, state.trace, state.bridged
    ticks = 0 if first else now - state.clock[last]
    rows = 1.0 if first or last == at - 1 else ticks / plan.step
    for channel in range(len(channels)):
        constant, tag = channels[channel, LENGTH], channels[channel, TAG]
        value = held[tag]
        bridged = held_at[tag] != now
        if constant:
            before = np.nan if first else trace[last, channel]
            if np.isnan(before):
                # At a run's start the warm-up flag covers the settling.
                age[channel] = SETTLING_TIME_CONSTANTS * constant if first else 0
            elif channels[channel, TIMED]:
                age[channel] += now - state.clock[at - 1]
                value += (before - value) * np.exp(-ticks / constant)
            else:
                age[channel] += not between
                value += (before - value) * np.exp(-rows / constant)
            bridged = bridged or age[channel] < SETTLING_TIME_CONSTANTS * constant
        trace[at, channel] = value
        flags[at, channel] = bridged


@jit_part
def _sum_up(plan: Plan, state: State, new_batch: bool) -> None:
    """Write the ages and totals of the newest row. They go on through gaps and stops within a batch."""
    at, ages = state.cursor[USED] - 1, state.filter_age
    before = 0 if new_batch else ages[plan.age_channel]
    ticks = 0 if new_batch else state.clock[at] - state.clock[at - 1]
    ages[plan.age_channel] = before + ticks
    for channel in range(len(plan.channels)):
        if plan.channels[channel, KIND] == AGE:
            state.trace[at, channel], state.bridged[at, channel] = (before + ticks) / plan.unit, False
        elif plan.channels[channel, KIND] == TOTAL:
            total, rate = 0.0 if new_batch else state.trace[at - 1, channel], state.trace[at, channel]
            if np.isnan(rate):
                # The batch's mean so far stands in.
                rate = total * plan.unit / before if before else 0.0
            state.trace[at, channel] = total + rate * ticks / plan.unit


@jit
def rows_back(state: State, count: int, step: int) -> int:
    """The row `count` before the newest or, among finer rows, the one nearest to so many steps before it."""
    at, clock, start = state.cursor[USED] - 1, state.clock, max(state.cursor[RUN_ROW], 0)
    counted, then = int(at - count), clock[at] - count * step
    if not step or counted < start or clock[counted] <= then:
        return counted
    earlier = _last_by(clock, counted, then)
    if earlier < start:
        # The run's first row counts if a row before it, at the same pace, would be no nearer.
        return int(start if 2 * (clock[start] - then) < clock[start + 1] - clock[start] else start - 1)
    return earlier if then - clock[earlier] < clock[earlier + 1] - then else earlier + 1


@jit_part
def _last_by(clock: Ints, high: int, time: int) -> int:
    """The last row up to `high` that is no later than `time`; -1 for none."""
    low = -1
    while low < high:
        middle = (low + high + 1) // 2
        if clock[middle] <= time:
            low = middle
        else:
            high = middle - 1
    return low


@jit
def locate(plan: Plan, state: State, sources: Ints) -> None:
    """For each lag, the remembered row that stood that long before the newest; negative before the run."""
    at = state.cursor[USED] - 1
    for lag in range(len(plan.lags)):
        back = plan.lags[lag, LENGTH]
        if plan.lags[lag, TIMED]:
            sources[lag] = _last_by(state.clock, at, state.clock[at] - back)
        else:
            sources[lag] = rows_back(state, back, plan.step)


@jit_part
def _gather(plan: Plan, state: State, sources: Ints, out: Floats, stood_in: Mask) -> int:
    run_row, at, step = state.cursor[RUN_ROW], state.cursor[USED] - 1, plan.step
    flags = NEW_RUN if run_row == at else 0
    for feature in range(len(out)):
        channel, lag = plan.features[feature, CHANNEL], plan.features[feature, LAG]
        source = sources[lag]
        if source < run_row:
            source = run_row
            flags |= WARMUP
        constant = plan.channels[channel, LENGTH]
        if constant:
            age = state.clock[source] - state.cursor[RUN_TICK]
            if not plan.channels[channel, TIMED]:
                age = min(source - run_row, (age + step // 4) // step) if step else source - run_row
            if age < SETTLING_TIME_CONSTANTS * constant:
                flags |= WARMUP
        out[feature] = state.trace[source, channel]
        early = state.clock[at] - plan.lags[lag, LENGTH] - state.clock[source] if plan.lags[lag, TIMED] else 0
        stood_in[feature] = state.bridged[source, channel] or (step > 0 and early >= STALE_STEPS * step)
        if stood_in[feature]:
            flags |= BRIDGED
    # A batch has no past before its first row, so nothing is lacking there.
    if (
        plan.age_channel >= 0
        and state.clock[at] - state.filter_age[plan.age_channel] == state.cursor[RUN_TICK]
    ):
        flags &= ~WARMUP
    return flags
