"""Sizes beyond any real export, refused before they exhaust the machine."""

from softsense.errors import InputError
from softsense.memory import bytes_at_hand

FILE_BYTES = 64 * 2**30
UNPACKED_BYTES = 16 * 2**30
ARCHIVE_MEMBERS = 20_000
COLUMNS = 50_000
CELLS = 8_000_000_000
WORKSHEET_CELLS = 500_000_000
GRID_ROWS = 200_000_000

# Measurements pack to a tenth or so. Only a small file that unpacks without end comes near this.
PACKING_RATIO = 500
_ALWAYS_UNPACKED = 256 * 2**20
# What is free is known no better than this.
_ALWAYS_TRIED = 64 * 2**20


def check(where: str, what: str, count: int, most: int) -> None:
    if count > most:
        raise InputError(
            f"{where} has {count:,} {what}, and the limit is {most:,}. Export fewer tags or a shorter period."
        )


def check_unpacked(where: str, packed: int, unpacked: int) -> None:
    most = min(UNPACKED_BYTES, max(_ALWAYS_UNPACKED, packed * PACKING_RATIO))
    if unpacked > most:
        raise InputError(
            f"{where} unpacks to more than {most:,} bytes, the limit for a file of its size. "
            "If it is a real export, unpack it yourself or save it as CSV."
        )


def check_memory(work: str, needed: int, remedy: str) -> None:
    """Beforehand, since Linux kills a process that outgrows the memory, without a word."""
    if needed > _ALWAYS_TRIED and needed > (at_hand := bytes_at_hand()):
        raise InputError(
            f"{work} needs about {needed / 1e9:.1f} GB of memory, and {at_hand / 1e9:.1f} GB is at hand. "
            f"{remedy}."
        )


def grid_fits(rows: int, tags: int) -> bool:
    return rows <= GRID_ROWS and rows * tags <= CELLS
