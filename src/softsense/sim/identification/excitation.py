"""Whether a move ever changed of its own accord. Under pure feedback the data describe the controller."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from softsense.arrays import Floats
from softsense.sim.identification import memory
from softsense.sim.identification.records import Records

BY_CHANCE = 1e-5
MOVE_ROWS, REWEIGHTINGS = 8, 10
# The outputs' past leaves less than this share of the surprise in a move that answers them a row later.
ANSWERED = 0.5
# The outputs' past leaves more than this share of a move that no controller sets.
UNRELATED = 0.9
# The share of rows on a straight line that shows compression, and the parts whose means show slow moves.
COMPRESSED, LEVELS = 0.2, 20


@dataclass(frozen=True)
class Excitation:
    """`own` is whether the move tells anything of the outputs that the signals which it follows do not.

    `feedback` is whether it follows the outputs, and `prompt` whether it may do so within the row.
    """

    own: bool
    feedback: bool
    prompt: bool


def excitation(
    records: Records, move: str, moves: Sequence[str], disturbances: Sequence[str], outputs: Sequence[str]
) -> Excitation:
    signals = {tag: records.from_rest(records.values[tag]) for tag in (*moves, *disturbances, *outputs)}
    if not signals[move].any() or not outputs:
        return Excitation(bool(signals[move].any()), feedback=False, prompt=False)
    # With their sums and a ramp, the outputs' past holds all that a PID at a fixed set point could do.
    ramps = [
        np.where(np.isin(np.arange(len(records)), np.r_[part]), np.arange(len(records)) - part.start, 0.0)
        for part in records.parts
    ]
    sums = [records.by_stretch(lambda own: memory.late(np.cumsum(own), 1), signals[tag]) for tag in outputs]
    followed = [
        np.column_stack([*ramps, *sums]),
        *(memory.past(records, signals[tag], MOVE_ROWS + 3) for tag in outputs),
    ]
    rest = [
        memory.beginnings(records),
        *(memory.past(records, signals[tag], MOVE_ROWS + 3, 0) for tag in disturbances),
    ]
    rest += [memory.past(records, signals[other], MOVE_ROWS) for other in moves if other != move]
    own_past, now = (
        memory.past(records, signals[move], MOVE_ROWS),
        np.column_stack([signals[tag] for tag in outputs]),
    )

    before = memory.basis_of(np.hstack([*rest, *followed]))
    news = _news(before, own_past)
    tells = any(_explains(news, memory.without(before, output), before.shape[1]) for output in now.T)
    alone = memory.basis_of(np.hstack([*rest, own_past]))
    surprise, answers = memory.without(alone, signals[move]), _news(alone, np.hstack([*followed[1:], now]))
    with_outputs = memory.basis_of(np.hstack([before, news]))
    prompt = _usual_surprise(signals[move], with_outputs) > ANSWERED * _usual_surprise(signals[move], alone)
    # A test signal that shows in the same row looks like a prompt answer, but owes nothing to the past.
    level = memory.levels(records)
    heeds = memory.without(memory.basis_of(np.hstack([level, *followed[1:]])), signals[move]).var()
    if heeds > UNRELATED * memory.without(memory.basis_of(level), signals[move]).var():
        return Excitation(tells, feedback=False, prompt=False)
    feedback = _explains(answers, surprise, alone.shape[1])
    hidden = feedback and any(_compressed_and_held(records.values[tag]) for tag in outputs)
    return Excitation(tells and not hidden, feedback, feedback and prompt)


def logged_late(records: Records, inputs: Sequence[str], outputs: Sequence[str]) -> bool:
    """Some loggers write an input beside the outputs that it has led to, a row after it was set."""
    signals = {tag: records.from_rest(records.values[tag]) for tag in (*inputs, *outputs)}
    pasts = (memory.past(records, own, MOVE_ROWS) for own in signals.values())
    before = memory.basis_of(np.hstack([memory.beginnings(records), *pasts]))
    news = _news(before, np.column_stack([signals[tag] for tag in inputs]))
    return any(
        _explains(news, own, before.shape[1]) and np.sum((news.T @ own) ** 2) > 0.1 * own @ own
        for own in (memory.without(before, signals[output]) for output in outputs)
    )


def steps_alone(records: Records, move: str, others: Sequence[str]) -> bool:
    """Whether most of its changes come at times of its own."""

    def changes(tag: str) -> Floats:
        values = records.from_rest(records.values[tag])
        return records.by_stretch(lambda own: own - memory.late(own, MOVE_ROWS), values)

    followed = [memory.past(records, changes(tag), MOVE_ROWS, 0) for tag in others if tag != move]
    left = memory.without(memory.basis_of(np.hstack([memory.levels(records), *followed])), changes(move))
    return bool(left.var() > changes(move).var() / 4)


def _compressed_and_held(output: Floats) -> bool:
    """The controller saw what the historian dropped, so its moves only seem to be their own.

    Of such a record, nothing is believed unless the output's level moved, as it does with its set point.
    """
    straight = np.mean(np.abs(np.diff(output, 2)) < 1e-3 * np.abs(np.diff(output)).mean())
    levels = np.array([own.mean() for own in np.array_split(output, LEVELS)])
    return bool(straight > COMPRESSED and levels.var() < output.var() / 4)


def _news(basis: Floats, columns: Floats) -> Floats:
    """A basis of what the columns add, beyond rounding."""
    sizes = np.linalg.norm(columns, axis=0)
    directions, strengths, _ = np.linalg.svd(
        memory.without(basis, columns[:, sizes > 0] / sizes[sizes > 0]), full_matrices=False
    )
    return np.asarray(directions[:, strengths > 1e-7])


def _explains(news: Floats, signal: Floats, used: int) -> bool:
    freedom, explained = len(signal) - used - news.shape[1], float(((news.T @ signal) ** 2).sum())
    if not news.shape[1] or freedom < 1 or not explained:
        return False
    ratio = explained / news.shape[1] / max((signal @ signal - explained) / freedom, 1e-300)
    return bool(stats.f.sf(ratio, news.shape[1], freedom) < BY_CHANCE)


def _usual_surprise(signal: Floats, basis: Floats) -> float:
    """The median size of what the basis leaves, fitted so that set-point moves and limits do not count."""
    left = memory.without(basis, signal)
    for _ in range(REWEIGHTINGS):
        weighted = basis / (left**2 + np.median(left**2) + np.finfo(float).tiny ** 0.25)[:, None]
        left = signal - basis @ np.linalg.lstsq(weighted.T @ basis, weighted.T @ signal, 1e-14)[0]
    return float(np.median(np.abs(left)))
