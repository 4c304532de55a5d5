"""Day first or month first: one decision for a whole column."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from softsense.arrays import Mask, Ticks
from softsense.data.stamps.clock import DAY, NEVER, Clock
from softsense.errors import InputError

_NAMES = {True: "day first", False: "month first"}
_OPTIONS = {True: "--day-first", False: "--month-first"}


class Order(NamedTuple):
    day_first: bool | None
    note: str | None = None


def choose_order(
    clock: Clock, cells: pa.Array, where: str, given: bool | None, fallback: bool | None
) -> Order:
    if given is None:
        _refuse_leading_years(clock, cells, where)
    differ = clock.day_first != clock.month_first
    if not differ.any():
        return Order(None)
    only = {True: differ & (clock.month_first == NEVER), False: differ & (clock.day_first == NEVER)}
    proofs = {order: _first(cells, rows) for order, rows in only.items() if rows.any()}
    if given is not None:
        if list(proofs) == [not given]:
            raise InputError(
                f"{where}: {proofs[not given]!r} cannot be {_NAMES[given]}. "
                f"Give {_OPTIONS[not given]} in place of {_OPTIONS[given]}."
            )
        return Order(given)
    if len(proofs) == 2:
        raise InputError(
            f"{where} mixes date orders: {proofs[True]!r} is day first and {proofs[False]!r} is month first. "
            "Export it again in one order, or give --day-first or --month-first to set aside the rows "
            "that cannot be read so."
        )
    if proofs:
        [(order, proof)] = proofs.items()
        return Order(order, f"Dates were read {_NAMES[order]}, as {proof!r} must be.")
    if fallback is not None:
        return Order(fallback, f"Dates fit either order, and were read {_NAMES[fallback]} like the others.")
    raise InputError(
        f"{where}: is {_first(cells, differ)!r} day first or month first? No date in the column tells."
        f"{_hint(clock)} Give --day-first or --month-first."
    )


def _refuse_leading_years(clock: Clock, cells: pa.Array, where: str) -> None:
    """24-01-30, 24-01-31 is a valid 24 January 2030 and 2031, but hardly means that."""
    rows = clock.year_first != NEVER
    if not rows.any() or 2 * rows.sum() < clock.is_read.sum():
        return
    rivals = [ticks[rows & (ticks != NEVER)] for ticks in (clock.day_first, clock.month_first)]
    most = max(map(len, rivals))
    shortest = min(_span(ticks) for ticks in rivals if len(ticks) == most)
    # Reading the year from the wrong end makes some dates impossible, so it gets no credit for losing rows.
    lost = (clock.is_read & ~rows).any()
    if not most or (not lost and shortest > max(_span(clock.year_first[rows]), 360 * DAY)):
        raise InputError(
            f"{where}: {_first(cells, rows)!r} may begin with its year. If so, give its pattern, as in "
            "--time-format '%y-%m-%d %H:%M'. If not, give --day-first or --month-first."
        )


def _hint(clock: Clock) -> str:
    day, month = (_span(ticks[ticks != NEVER]) for ticks in (clock.day_first, clock.month_first))
    if max(day, month) <= 2 * min(day, month):
        return ""
    return f" The rows lie closer together when read {_NAMES[day < month]}."


def _span(ticks: Ticks) -> int:
    return int(np.ptp(ticks)) if len(ticks) else 0


def _first(cells: pa.Array, rows: Mask) -> str:
    return str(cells[int(rows.argmax())].as_py())
