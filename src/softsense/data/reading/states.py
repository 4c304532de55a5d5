"""Tags whose values are words: a pump's Running and Stopped, a grade, a batch's number."""

import numpy as np

from softsense.data.coding import coding_of, switch_position
from softsense.data.reading import marks, words
from softsense.data.reading.labels import Labels
from softsense.data.reading.report import Ledger
from softsense.data.reading.signals import Block, Signal
from softsense.data.tags import fold, has_tag


def read_states(labels: Labels, tag: str, ledger: Ledger) -> Signal | None:
    """None for a measurement, in which any text is a gap. A numeral may be a state among words."""
    numerals = [name for name in labels.names if marks.is_number(name)]
    said = [name for name in labels.names if not (words.is_gap(name) or marks.is_number(name))]
    if all(map(words.is_fault, said)) or has_tag(tag, ledger.options.sampled):
        return None
    if all(name.lower() in ("true", "false", "wahr", "falsch") for name in said):
        return None
    if numerals and not _names_among(numerals, said, np.isin(labels.names, numerals)[labels.which].mean()):
        return None
    named = (rule.rpartition("=") for rule in ledger.options.missing)
    missing = {fold(word) for only, _, word in named if not only or fold(only) == fold(tag)}
    gaps = [name for name in labels.names if name and (words.is_gap(name) or fold(name) in missing)]
    codes = np.array(
        [ledger.reasons.code(name[:60]) if name in gaps else 0 for name in labels.names], np.uint16
    )
    known = np.array([bool(name) and name not in gaps for name in labels.names])
    values = np.where(known[labels.which], labels.which, np.nan)
    return Signal(values, codes[labels.which], words=labels.names)


def code_states(blocks: list[Block], whole: Ledger) -> None:
    """Gives each tag of words one coding for all the files, in the order in which its states first came."""
    worded = dict.fromkeys(tag for block in blocks for tag, signal in block.signals.items() if signal.words)
    plain = [signal for block in blocks for tag, signal in block.signals.items() if tag not in worded]
    faults = {
        reason
        for signal in plain
        if worded and signal.codes is not None
        for reason in whole.reasons.count(signal)
    }
    for tag in worded:
        parts = [(block.ticks, block.signals[tag]) for block in blocks if tag in block.signals]
        if not _put_in_words([signal for _, signal in parts], faults, whole):
            continue
        firsts = []
        for ticks, signal in parts:
            order = np.argsort(ticks, kind="stable")
            positions, rows = np.unique(signal.values[order], return_index=True)
            said = ~np.isnan(positions)
            firsts += [
                (ticks[order[row]], (signal.words or [])[int(position)])
                for position, row in zip(positions[said], rows[said], strict=True)
            ]
        spellings = {fold(word): word for _, word in sorted(firsts, key=lambda first: first[0], reverse=True)}
        in_order = dict.fromkeys(
            spellings[fold(word)] for _, word in sorted(firsts, key=lambda first: first[0])
        )
        whole.states[tag] = coding = coding_of(word for word in in_order if not _is_position(word, in_order))
        for _, signal in parts:
            numbers = [_number(word, coding, spellings) for word in signal.words or []]
            signal.values = np.array([*numbers, np.nan])[np.nan_to_num(signal.values, nan=-1).astype(np.intp)]
            signal.words = None


def _names_among(numerals: list[str], said: list[str], share: float) -> bool:
    """Whether numerals, which fill this share of the rows, are names like the words that stand among them."""
    if not all(map(str.isdecimal, numerals)):
        return False
    if set(numerals) <= {"0", "1"} and all(switch_position(word) is not None for word in said):
        return True
    # A grade called HD55 or a batch 17A, but not a fault in the site's own language.
    coded = all(any(map(str.isdigit, word)) and " " not in word and word[0] not in "<>" for word in said)
    return (coded and share < 0.98) or (len(said) > 1 and len(numerals) <= len(said) and share < 0.5)


def _put_in_words(signals: list[Signal], faults: set[str], whole: Ledger) -> bool:
    """Where some files give the tag as numbers, either those are states too, or the words are gaps.

    So are words that all stand, as `faults`, among other tags' measurements.
    """
    plain = [signal for signal in signals if signal.words is None]
    numbers = np.concatenate([[], *(signal.values[~np.isnan(signal.values)] for signal in plain)])
    numerals = [f"{number:.15g}" for number in np.unique(numbers)[:1000]]
    said = [word for signal in signals for word in signal.words or [] if word and not words.is_gap(word)]
    share = len(numbers) / sum(len(signal.values) for signal in signals)
    named = not numerals or (len(numerals) < 1000 and _names_among(numerals, said, share))
    if not named or (faults >= set(said) and switch_position(said[0]) is None):
        for signal in signals:
            for position, word in enumerate(signal.words or []):
                signal.strike(signal.values == position, whole.reasons.code(word[:60]))
            signal.words = None
        return False
    for signal in plain:
        positions = np.searchsorted(np.unique(numbers), signal.values)
        signal.values, signal.words = np.where(np.isnan(signal.values), np.nan, positions), numerals
    return True


def _is_position(word: str, among: dict[str, None]) -> bool:
    """Beside On and Off, 1 and 0 are the same two states."""
    return word in ("0", "1") and all(w in ("0", "1") or switch_position(w) is not None for w in among)


def _number(word: str, coding: dict[str, int], spellings: dict[str, str]) -> float:
    spelt = spellings.get(fold(word))
    return np.nan if spelt is None else coding[spelt] if spelt in coding else int(spelt)
