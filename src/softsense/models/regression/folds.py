"""Which rows train, and which rows test, in each fold."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from softsense.arrays import Mask, Rows
from softsense.errors import InputError
from softsense.models.regression.samples import checked_count

Split = tuple[ArrayLike, ArrayLike]

_FEWEST_TRAINING_SAMPLES = 3


def forward_folds(
    times: ArrayLike, n_folds: int = 5, gap: float = 0, first_share: float = 0.4
) -> list[tuple[Rows, Rows]]:
    """(train, test) positions for validation forward in time.

    A fold with under 3 training samples is dropped.

    Args:
        times: The time of each sample, as sorted integers or floats.
        n_folds: The number of contiguous test blocks, or fewer if there are too few samples.
        gap: Each block's model trains on the samples more than this before the block's first. It is in the
            units of `times`.
        first_share: The share of the samples that comes before the first test block, from 0 to below 1.

    Example:
        >>> from softsense.models.regression import forward_folds
        >>> for train, test in forward_folds(range(10), n_folds=2, gap=1):
        ...     print(train, test)
        [0 1 2] [4 5 6]
        [0 1 2 3 4 5] [7 8 9]
    """
    stamps = np.asarray(times)
    if stamps.ndim != 1 or stamps.dtype.kind not in "iuf":
        raise InputError("times is not a list of numbers. Convert dates to seconds or nanoseconds first.")
    if not np.isfinite(stamps).all() or (stamps[1:] < stamps[:-1]).any():
        raise InputError("times is out of order or has blanks. Drop the samples without a time, and sort.")
    if not 0 <= gap < math.inf:
        raise InputError(f"gap is {gap!r}. Give zero or more, in the units of the times.")
    if not 0 <= first_share < 1:
        raise InputError(f"first_share is {first_share!r}. Give a share from 0 up to, but not including, 1.")
    if stamps.dtype.kind != "f":
        gap = math.floor(gap)  # A float would round off times in nanoseconds.

    tested = np.arange(round(first_share * len(stamps)), len(stamps))
    folds = []
    for test in np.array_split(tested, min(checked_count(n_folds, "n_folds"), max(len(tested), 1))):
        if len(test):
            cutoff = max(stamps[test[0]].item() - gap, stamps[0].item())
            folds.append((np.arange(np.searchsorted(stamps, cutoff)), test))
    folds = [(train, test) for train, test in folds if len(train) >= _FEWEST_TRAINING_SAMPLES]
    if not folds:
        raise InputError(
            f"Validation forward in time needs {_FEWEST_TRAINING_SAMPLES} samples to train on before a test "
            f"block, and {len(stamps)} sample(s) with a gap of {gap} leave too few. "
            "Give more samples or a shorter gap."
        )
    return folds


class Fold(NamedTuple):
    """Sorted rows. The training rows are those not left out, which keeps leave-one-out linear in memory."""

    left_out: Rows
    test: Rows

    def train(self, n_rows: int) -> Rows:
        return np.delete(np.arange(n_rows), self.left_out)


def checked_folds(splits: Iterable[Split], counted: Mask) -> list[Fold]:
    """Folds over the `counted` rows alone, without those that have nothing to train or to test on."""
    n_counted = np.count_nonzero(counted)
    kept = slice(None) if n_counted == len(counted) else counted
    folds = []
    for split in splits:
        try:
            train, test = split
            in_train, in_test = _mask(train, len(counted))[kept], _mask(test, len(counted))[kept]
        except (IndexError, TypeError, ValueError) as error:
            raise InputError(
                f"A fold is not valid: {error}. Give (train, test) pairs, each a list of distinct row "
                f"positions below {len(counted)}."
            ) from error
        fold = Fold((~in_train).nonzero()[0], in_test.nonzero()[0])
        if len(fold.test) and len(fold.left_out) < n_counted:
            folds.append(fold)
    if not folds:
        raise InputError("No fold has both training and test rows of positive weight. Give other folds.")
    return folds


def group_rows(folds: list[Fold], n_rows: int, most_groups: int) -> Rows | None:
    """Number the groups of rows that no fold tells apart. None if there are more than `most_groups`."""
    groups = np.zeros(n_rows, dtype=np.intp)
    for fold in folds:
        groups *= 4
        groups[fold.left_out] += 1
        groups[fold.test] += 2
        numbers = np.cumsum(np.bincount(groups) > 0) - 1
        if numbers[-1] >= most_groups:
            return None
        groups = numbers[groups]
    return groups


def _mask(rows: ArrayLike, n_rows: int) -> Mask:
    positions = np.asarray(rows)
    mask = np.zeros(n_rows, dtype=np.bool_)
    if positions.size:
        mask[positions] = True
    if positions.dtype != np.bool_ and np.count_nonzero(mask) != positions.size:
        raise ValueError("it names a row twice")
    return mask
