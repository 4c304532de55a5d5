"""Which modes of a sampled model its inputs can move, and gains that move them.

Transposed, the same functions say which modes its measurements can see, and give observer gains.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from softsense.arrays import Floats
from softsense.errors import some

_RANK_TOLERANCE = 1e-11

# Rounding splits a double pole by about the square root of the machine's precision.
CIRCLE_TOLERANCE = 1e-7


def unreached(transition: Floats, drive: Floats) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """The poles that `drive` cannot move, and their directions as columns."""
    # The shift leaves what is reachable as it is, and keeps a short period from looking like no motion.
    change = transition - np.eye(len(transition))
    change /= np.linalg.norm(change) or 1.0
    remaining, frontier = np.eye(len(transition)), drive / column_lengths(drive)
    while remaining.size:
        reached, others = _split(remaining.T @ frontier)
        if not reached.size:
            break
        frontier, remaining = change @ remaining @ reached, remaining @ others
    poles, directions = np.linalg.eig(remaining.T @ transition.T @ remaining)
    return poles.astype(complex), (remaining @ directions).astype(complex)


def involved(directions: NDArray[np.complex128], names: Sequence[str]) -> str:
    """The names that have a part in these directions, for a message."""
    shares = np.abs(directions).max(axis=1)
    return some(name for name, share in zip(names, shares, strict=True) if share > 1e-6)


def decays(transition: Floats) -> bool:
    return bool(np.all(np.abs(np.linalg.eigvals(transition)) < 1 - _RANK_TOLERANCE))


def place_all(transition: Floats, drive: Floats, pole: float) -> Floats:
    """The gain that puts every pole of transition - drive @ gain at `pole`. All must be reachable.

    The usual routines refuse a pole that is repeated more often than there are inputs. This one peels off
    the states that one move can bring to rest, then those that one move can bring to these, and so on, so
    that a pole of zero settles in the fewest steps possible. The caller scales `drive` to at most about
    one, since only it can tell a small column from rounding.
    """
    shifted = transition - pole * np.eye(len(transition))
    gain, remaining = np.zeros(drive.T.shape), np.eye(len(transition))
    while remaining.size:
        drift, push = remaining.T @ shifted @ remaining, remaining.T @ drive
        pushed, beyond = _split(push)
        if not pushed.size:
            raise np.linalg.LinAlgError("A mode is out of reach.")
        basis = np.linalg.svd(beyond.T @ drift)[2].T
        later, now = np.hsplit(basis, [beyond.shape[1]])
        gain += np.linalg.pinv(pushed.T @ push) @ pushed.T @ drift @ now @ (remaining @ now).T
        remaining = remaining @ later
    return gain


def _split(matrix: Floats) -> tuple[Floats, Floats]:
    """Orthonormal bases of the columns' span and of its complement, for a matrix scaled to about one."""
    basis, sizes, _ = np.linalg.svd(matrix)
    rank = np.count_nonzero(sizes > _RANK_TOLERANCE)
    return basis[:, :rank], basis[:, rank:]


def column_lengths(matrix: Floats) -> Floats:
    """Of the columns, so that a signal's unit decides no rank. An empty column counts as one."""
    lengths = np.linalg.norm(matrix, axis=0)
    return np.where(lengths > 0, lengths, 1.0)
