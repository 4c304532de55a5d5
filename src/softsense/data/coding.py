"""The numbers that stand for text states, such as Running or a grade's name."""

from collections.abc import Iterable
from itertools import count
from typing import TypeAlias

import numpy as np
import pandas as pd

from softsense.data.tags import fold

# Each state's number, by its word as first written.
Coding: TypeAlias = dict[str, int]

_OFF = (
    "off|stop|stopped|not running|closed|close|shut|shutdown|down|idle|inactive|disabled|offline|false|no|"
    "aus|zu|steht|stopp|gestoppt|geschlossen|nein|falsch|arrêt|arret|arrêté|fermé|faux|non|parado|paro|"
    "apagado|cerrado|falso|fermo|chiuso|spento|desligado|fechado|uit|dicht|выкл|стоп|закрыт|停止|关|关闭|정지"
)
_ON = (
    "on|run|running|start|started|open|opened|up|active|enabled|online|true|yes|"
    "ein|an|auf|läuft|betrieb|offen|ja|wahr|marche|en marche|ouvert|vrai|oui|marcha|en marcha|"
    "encendido|abierto|verdadero|marcia|aperto|acceso|ligado|aberto|aan|вкл|работа|открыт|運転|运行|开|打开|운전"
)
_SWITCHES = dict.fromkeys(_OFF.split("|"), 0) | dict.fromkeys(_ON.split("|"), 1)
# These are numbers in any tag.
TRUTHS = {"true": 1, "false": 0, "wahr": 1, "falsch": 0}


def switch_position(word: str) -> int | None:
    """0 for Off, Stopped and their like, 1 for On and Running, and None for any other word."""
    return _SWITCHES.get(fold(word))


def is_switch(coding: Coding) -> bool:
    return all(switch_position(word) == number for word, number in coding.items())


def coding_of(words: Iterable[str]) -> Coding:
    """Off is 0 and On is 1. Other words take the free numbers from 0 up, in the order given."""
    positions = {word: switch_position(word) for word in words}
    # Start and Run, or Idle and Shutdown, are different states where one tag has both.
    firsts = {position: word for word, position in reversed(positions.items()) if position is not None}
    fixed = {word: position for position, word in firsts.items()}
    free = (number for number in count() if number not in firsts)
    return {word: fixed[word] if word in fixed else next(free) for word in positions}


def meanings(coding: Coding) -> dict[str, int]:
    """By folded word: the states, and the other ways to write on and off where they leave no doubt."""
    found: dict[str, int] = {}
    for position in (0, 1):
        codes = [code for word, code in coding.items() if switch_position(word) == position]
        if len(codes) == 1 or is_switch(coding):
            words = [str(position), *(word for word, own in _SWITCHES.items() if own == position)]
            found |= dict.fromkeys(words, codes[0] if codes else position)
    return found | {fold(word): code for word, code in coding.items()}


def word_for(value: object) -> str:
    """A cell as text: empty for a blank, and "7" for 7.0, since a table cannot keep those apart."""
    if isinstance(value, str):
        return value.strip()
    if value is None or value is pd.NA or value != value:
        return ""
    if isinstance(value, int | float | np.number | np.bool_):
        return repr(float(value)).removesuffix(".0")
    return str(value)
