"""Cells to floats. Text in place of a number is a gap, and the text is its reason."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from softsense.arrays import Floats
from softsense.data.reading import marks
from softsense.data.reading.report import Ledger
from softsense.data.reading.sheet import Cells, as_text, matches
from softsense.data.reading.signals import ABOVE_LIMIT, BELOW_LIMIT, Signal
from softsense.errors import some

_MOST_REASONS = 20
_LONGEST_REASON = 60
_SWITCHES = {"true": 1.0, "false": 0.0, "wahr": 1.0, "falsch": 0.0}


def read_numbers(cells: Cells, decimal: marks.Mark, name: str, ledger: Ledger) -> Signal:
    if isinstance(cells, np.ndarray):
        signal = Signal(cells)
    else:
        text = as_text(cells)
        try:
            coded = matches(text[:50], r"\d\d+E\d+").any()
            signal = _read_mixed(text, decimal, name, ledger) if coded else Signal(_cast(text, decimal))
        except pa.ArrowInvalid:
            signal = _read_mixed(text, decimal, name, ledger)
    signal.strike(np.isinf(signal.values), ledger.reasons.code("infinite"))
    return signal


def warn_of_malformed(ledger: Ledger) -> None:
    if ledger.malformed:
        ledger.warn(
            f"malformed numbers, such as {next(iter(ledger.malformed.values()))!r}, count as missing in "
            f"{some(ledger.malformed)}. Other values may be damaged too: export it again, or check "
            "--decimal and --thousands."
        )


def _cast(text: pa.Array, decimal: str) -> Floats:
    if decimal == ",":
        # A point means something else here, so it must not pass for a decimal mark.
        text = pc.replace_substring(pc.replace_substring(text, ".", "_"), ",", ".")
    return np.array(text.cast(pa.float64()).to_numpy(zero_copy_only=False))


def _read_mixed(text: pa.Array, decimal: marks.Mark, name: str, ledger: Ledger) -> Signal:
    """Plain numbers in bulk, then each distinct oddity once."""
    plain = matches(text, marks.plain(decimal))
    values = _cast(pc.if_else(plain, text, None), decimal)
    codes = np.zeros(len(values), np.uint16)
    odd = ~plain & text.is_valid().to_numpy(zero_copy_only=False)
    distinct = text.filter(odd).dictionary_encode()
    which = distinct.indices.to_numpy()
    oddities = _read_oddities(
        distinct.dictionary.to_pylist(), decimal, name, ledger, bool((values < 0).any())
    )
    values[odd], codes[odd] = oddities.values[which], oddities.all_codes()[which]
    return Signal(values, codes)


def _read_oddities(texts: list[str], decimal: marks.Mark, name: str, ledger: Ledger, signed: bool) -> Signal:
    numbers = _dressed_numbers([marks.bare(text) for text in texts], decimal, name, ledger)
    codes = np.zeros(len(texts), np.uint16)
    reasons: set[str] = set()
    for position, text in enumerate(texts):
        if text.lower() in _SWITCHES:
            numbers[position] = _SWITCHES[text.lower()]
        elif signed and text.startswith("(") and not np.isnan(numbers[position]):
            numbers[position], codes[position] = np.nan, ledger.reasons.code("in brackets")
            ledger.warn(
                f"{name!r} has minus signs, so its numbers in brackets count as missing, not negative."
            )
        elif not np.isnan(numbers[position]):
            if limit := marks.LIMIT.fullmatch(marks.narrow(text)):
                codes[position] = BELOW_LIMIT if limit["sign"] in "<≤" else ABOVE_LIMIT
            elif text.startswith("("):
                ledger.warn(f"numbers in brackets under {name!r} were read as negative.")
        elif re.fullmatch(r"[-+.,\d ]*\d[-+.,\d ]*", text):
            ledger.malformed.setdefault(name, text)
            codes[position] = ledger.reasons.code("malformed number")
        else:
            reason = text[:_LONGEST_REASON] if len(reasons) < _MOST_REASONS else "other text"
            reasons.add(reason)
            codes[position] = ledger.reasons.code(reason)
    return Signal(numbers, codes)


def _dressed_numbers(texts: list[str], decimal: marks.Mark, name: str, ledger: Ledger) -> Floats:
    """Numbers with thousands marks, or with the decimal mark that the rest of the file does not use."""
    other, given = marks.OTHER[decimal], ledger.options.thousands
    thousands = {None: other + marks.SPACES, "space": marks.SPACES, "none": ""}.get(given, given or "")
    thousands = thousands.replace(decimal, "")
    grouped = [marks.grouped(decimal, re.escape(thousands))] if thousands else []
    usual, foreign = re.compile("|".join([marks.plain(decimal), *grouped])), re.compile(marks.plain(other))
    either = [bool(usual.fullmatch(text)) for text in texts if other in text and foreign.fullmatch(text)]
    switched = ledger.options.decimal is None and given is None and 2 * sum(either) < len(either)
    if switched:
        ledger.warn(f"{name!r} also uses {other!r} as a decimal mark. To allow only one, give --decimal.")
    undress = str.maketrans(decimal, ".", thousands)
    numbers = np.full(len(texts), np.nan)
    for position, text in enumerate(texts):
        if switched and foreign.fullmatch(text):
            numbers[position] = float(text.replace(other, "."))
        elif usual.fullmatch(text):
            numbers[position] = float(text.translate(undress))
    return numbers
