"""A signal's whole past in a few columns: its last rows, and ever slower averages of it.

Regressing on these is a model of very high order, with a smooth tail. It needs no regularising.
"""

import numpy as np
from scipy.signal import lfilter

from softsense.arrays import Floats
from softsense.sim.identification.records import Records

LAST_ROWS = 4
# In rows. Any closer together, and the averages are so alike that they fit noise.
CONSTANTS = np.array([2.5, 7.0, 20.0, 60.0, 180.0])


def constants(records: Records) -> Floats:
    return CONSTANTS[: max(int(CONSTANTS.searchsorted(records.longest / 10)), 2)]


def past(records: Records, signal: Floats, rows: int = LAST_ROWS, first: int = 1) -> Floats:
    """From `first` rows back. Before a stretch, the signal is taken to have been zero."""

    def columns(own: Floats) -> Floats:
        averages = [lfilter([1 - pole], [1, -pole], own) for pole in np.exp(-1 / constants(records))]
        return np.column_stack(
            [*(late(own, first + back) for back in range(rows)), *(late(one, first) for one in averages)]
        )

    return records.by_stretch(columns, signal)


def whitened(records: Records, signals: Floats, weights: Floats) -> Floats:
    """Each column, less what the `weights` of its own `past` foretell."""

    def surprises(own: Floats) -> Floats:
        foretold = lfilter(weights[:LAST_ROWS], [1], own, axis=0)
        for weight, pole in zip(weights[LAST_ROWS:], np.exp(-1 / constants(records)), strict=True):
            foretold += lfilter([weight * (1 - pole)], [1, -pole], own, axis=0)
        return np.asarray(own - late(foretold, 1))

    return records.by_stretch(surprises, signals)


def levels(records: Records) -> Floats:
    """A column for each stretch."""
    return np.repeat(np.eye(len(records.parts)), [part.stop - part.start for part in records.parts], axis=0)


def beginnings(records: Records) -> Floats:
    """For each stretch its level, and the ways in which an unknown first state dies away."""
    columns = []
    for part in records.parts:
        rows = np.arange(part.stop - part.start)
        for constant in (np.inf, *(one for one in (1, 4, 16, 64, 256) if 4 * one < len(rows))):
            columns.append(np.zeros(len(records)))
            columns[-1][part] = np.exp(-rows / constant)
    return np.column_stack(columns)


def basis_of(columns: Floats) -> Floats:
    """Orthonormal columns that span these, whatever their sizes."""
    sizes = np.linalg.norm(columns, axis=0)
    scaled = columns[:, sizes > 0] / sizes[sizes > 0]
    if not scaled.size:
        return np.asarray(scaled)
    directions, strengths, _ = np.linalg.svd(scaled, full_matrices=False)
    return np.asarray(directions[:, strengths > 1e-9])


def without(basis: Floats, signals: Floats) -> Floats:
    return signals - basis @ (basis.T @ signals)


def late(signal: Floats, rows: int) -> Floats:
    return np.concatenate([np.zeros((rows, *signal.shape[1:])), signal])[: len(signal)]
