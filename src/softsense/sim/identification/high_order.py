"""The plant in no set form: each output as a weighted sum of every signal's past (an ARX of high order).

It keeps what the outputs have in common, such as a column's slow drift of all temperatures together, which
separate paths lose. Other plausible plants come from weighting blocks of time at random.
"""

from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.signal import fftconvolve

from softsense.arrays import Floats
from softsense.sim.identification import memory
from softsense.sim.identification.records import Records

ROWS_PER_WEIGHT, BLOCKS = 8, 24
# A tag's own past carries its slow part. Any longer or finer, and the plausible plants scatter for no gain.
TAG_PAST, TAG_KNOTS = 100, 10
# Lab values have no past of their own to rest on, and show nothing of a signal's last few rows one by one.
LAB_PAST, LAB_KNOTS = 200, 5
# Their past reaches further, in steps of this factor, if that leaves at most this share of the unseen error.
FURTHER, WORTH_IT = 3, 0.85
# Reweighting makes a model of many weights look surer than it is.
WIDER = 1.3
# So many plausible plants give a scatter, and a response this many times as large is no chance.
DRAWS, TIMES_THE_SCATTER = 20, 4


class _Regression(NamedTuple):
    """On orthonormal columns, summed by block. `to_taps` turns their weights into those of each past row."""

    squares: Floats
    products: Floats
    to_taps: Floats
    total: float

    def taps(self, shares: Floats) -> Floats:
        return self.to_taps @ self._weights(shares)

    def unseen_error(self) -> float:
        """The sum of squares, with each block foretold by a fit on the others."""
        error = self.total
        for block, left_out in enumerate(np.eye(BLOCKS)):
            weights = self._weights(1 - left_out)
            error += float(weights @ (self.squares[..., block] @ weights - 2 * self.products[:, block]))
        return error

    def _weights(self, shares: Floats) -> Floats:
        return np.asarray(np.linalg.lstsq(self.squares @ shares, self.products @ shares, 1e-10)[0])


class Run:
    """Changes from rest, row by row. `taps` are by output, signal and rows back. Outputs come first."""

    def __init__(self, taps: Floats) -> None:
        self._taps, self._past = taps, np.zeros(taps.shape[1:])

    def advance(self, inputs: Floats) -> Floats:
        """The outputs a row after these `inputs` were set."""
        past, count = self._past, len(self._taps)
        past[count:, 0] = inputs
        past[:, 1:] = past[:, :-1].copy()
        past[:count, 0] = 0
        for at, taps in enumerate(self._taps):
            past[at, 0] = np.vdot(taps, past)
        return past[:count, 0].copy()


@dataclass(frozen=True, eq=False)
class HighOrder:
    outputs: list[str]
    inputs: list[str]
    regressions: list[_Regression]

    @classmethod
    def of(cls, records: Records, inputs: Sequence[str], held: Sequence[str], others: Sequence[str]) -> Self:
        """Loops may have answered the `held` outputs. The `others` only follow, and no tag rests on them.

        Lab values rest on every tag. One that is like them, such as their estimate, takes most of the upsets
        out of their fit, and its weights are still the lab's to set.
        """
        others = sorted(others, key=lambda name: name in records.sampled)
        names, regressions = [*held, *others, *inputs], []
        tags = [name for name in names if name not in records.sampled]
        for output in (*held, *others):
            if output in records.sampled:
                regressions.append(_of_lab(records, output, tags, names))
            else:
                firsts = dict.fromkeys((*held, *inputs), int(output in held)) | {output: 1}
                knots = np.geomspace(1, _reach(records, TAG_PAST), _count(records, output, firsts, TAG_KNOTS))
                regressions.append(_regression(records, output, firsts, names, knots))
        return cls([*held, *others], list(inputs), regressions)

    def taps(self, random: np.random.Generator | None = None) -> Floats:
        """The likeliest, or else those of another plausible plant."""
        likeliest = self._taps(np.ones(BLOCKS))
        if random is None:
            return likeliest
        return likeliest + WIDER * (self._taps(random.exponential(size=BLOCKS)) - likeliest)

    @property
    def reaches(self) -> dict[str, int]:
        """How many rows back each output rests on."""
        return {name: own.to_taps.shape[1] for name, own in zip(self.outputs, self.regressions, strict=True)}

    def steps(self, rows: int, random: np.random.Generator | None = None) -> Floats:
        """The response to a unit step, by output, input and row."""
        taps, found = self.taps(random), np.zeros((len(self.outputs), len(self.inputs), rows))
        for at, step in enumerate(np.eye(len(self.inputs))):
            run = Run(taps)
            with np.errstate(over="ignore", invalid="ignore"):
                found[:, at, 1:] = np.transpose([run.advance(step) for _ in range(1, rows)])
        return found

    def clear(self) -> list[tuple[str, str]]:
        """By output and input, the step responses that stand out from their scatter at some time."""
        random = np.random.default_rng(0)
        scatter = np.std([self.steps(TAG_PAST, random) for _ in range(DRAWS)], axis=0)
        stands_out = (np.abs(self.steps(TAG_PAST)) > TIMES_THE_SCATTER * scatter).any(axis=-1)
        return [(self.outputs[output], self.inputs[at]) for output, at in np.argwhere(stands_out)]

    def _taps(self, shares: Floats) -> Floats:
        found, reach = [own.taps(shares) for own in self.regressions], max(self.reaches.values())
        return np.array([np.pad(own, ((0, 0), (0, reach - own.shape[1]))) for own in found])


def _of_lab(records: Records, output: str, tags: Sequence[str], names: list[str]) -> _Regression:
    firsts, reach = dict.fromkeys(tags, 0), _reach(records, LAB_PAST)
    knots = np.geomspace(max(reach / 25, 1), reach, _count(records, output, firsts, LAB_KNOTS))
    best = _regression(records, output, firsts, names, knots)
    while FURTHER * knots[-1] <= records.longest / 3:
        knots = np.append(knots, FURTHER * knots[-1])
        longer = _regression(records, output, firsts, names, knots)
        best = longer if longer.unseen_error() < WORTH_IT * best.unseen_error() else best
    return best


def _reach(records: Records, most: int) -> int:
    return int(np.clip(records.longest // 10, 8, most))


def _count(records: Records, output: str, signals: Sized, most: int) -> int:
    return int(np.clip(records.seen[output].sum() // (ROWS_PER_WEIGHT * len(signals)), 2, most))


def _regression(
    records: Records, output: str, firsts: Mapping[str, int], names: list[str], knots: Floats
) -> _Regression:
    """`firsts` has the signals that it rests on, and for each the first row back that counts."""
    rows, sampled, hats = np.flatnonzero(records.seen[output]), output in records.sampled, _hats(knots)
    reach = len(hats)
    kernels, columns = [], []
    for name, first in firsts.items():
        own = np.zeros((len(names), reach + 1, hats.shape[1]))
        own[names.index(name), first : first + reach] = hats
        kernels.append(own)
        columns.append(_filtered(records, name, own[names.index(name)])[rows])
    known = memory.basis_of((memory.levels if sampled else memory.beginnings)(records)[rows])
    past, now = (memory.without(known, own) for own in (np.hstack(columns), records.values[output][rows]))
    sizes = np.linalg.norm(past, axis=0) + np.finfo(float).tiny
    basis, strengths, turns = np.linalg.svd(past / sizes, full_matrices=False)
    kept = strengths > 1e-8
    blocks = [(basis[own][:, kept], now[own]) for own in np.array_split(np.arange(len(rows)), BLOCKS)]
    return _Regression(
        np.stack([own.T @ own for own, _ in blocks], axis=-1),
        np.stack([own.T @ values for own, values in blocks], axis=-1),
        np.concatenate(kernels, axis=-1) @ (turns[kept].T / strengths[kept] / sizes[:, None]),
        float(now @ now),
    )


def _hats(places: Floats) -> Floats:
    """Weights run straight between knots at these places, and end at zero."""
    knots = np.unique(np.append(0, places).round())
    return np.column_stack([np.interp(np.arange(knots[-1]), knots, own) for own in np.eye(len(knots))[:-1]])


def _filtered(records: Records, name: str, kernels: Floats) -> Floats:
    changes = records.from_rest(records.values[name])
    return records.by_stretch(lambda own: fftconvolve(own[:, None], kernels, axes=0)[: len(own)], changes)
