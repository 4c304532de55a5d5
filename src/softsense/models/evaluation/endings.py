"""The stretches of lab results that alarms look at, so that a long sound past cannot hide a new fault."""

from collections.abc import Iterator

from softsense.arrays import Floats
from softsense.models.evaluation.chance import independent

FEWEST_SAMPLES = 5


def endings(count: int) -> list[int]:
    """The lengths of all the results, of their last third, and of the last 5, 10, 20 and so on."""
    third = -(-count // 3)
    doubling = [FEWEST_SAMPLES << times for times in range((third // FEWEST_SAMPLES).bit_length())]
    return sorted(size for size in {count, third, FEWEST_SAMPLES, *doubling} if 0 < size <= count)


def weighed_endings(errors: Floats) -> Iterator[tuple[int, float]]:
    """The length of each that is long enough to judge, and how many independent errors it is worth."""
    for size in endings(len(errors)):
        if size >= FEWEST_SAMPLES:
            worth, before = independent(errors[-size:]), errors[:-size]
            # A few errors cannot show how alike neighbours are. Those before them can.
            if len(before) > size:
                worth = min(worth, max(size * independent(before) / len(before), 1))
            yield size, worth
