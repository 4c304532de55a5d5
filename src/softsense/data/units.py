"""Converting between the units that plants use for one quantity."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from softsense.arrays import Floats


class Conversion(NamedTuple):
    factor: float
    offset: float = 0.0

    def __call__(self, values: Floats) -> Floats:
        return values * self.factor + self.offset


class _Unit(NamedTuple):
    """A value v is ``v * size + zero`` in the base unit of its `quantity`."""

    quantity: str
    size: float
    zero: float = 0.0


_PSI, _GALLON, _POUND = 6894.757293168, 3.785411784e-3, 0.45359237
_TEMPERATURES = {"c": (1.0, 273.15), "f": (5 / 9, 459.67 * 5 / 9), "k": (1.0, 0.0)}
_TEMPERATURES |= {
    "celsius": _TEMPERATURES["c"],
    "fahrenheit": _TEMPERATURES["f"],
    "kelvin": _TEMPERATURES["k"],
}
_PRESSURES = {"pa": 1.0, "hpa": 1e2, "kpa": 1e3, "mpa": 1e6, "mbar": 1e2, "bar": 1e5, "psi": _PSI}
_PRESSURES |= {"mmhg": 133.322387, "torr": 101_325 / 760, "inhg": 3386.389, "atm": 101_325.0}
_PRESSURES |= {"mmh2o": 9.80665, "inh2o": 249.08891, "kg/cm2": 98_066.5, "kgf/cm2": 98_066.5}
_SECONDS = {"s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600, "d": 86_400, "day": 86_400}
_AMOUNTS = {
    "mass": {"g": 1e-3, "kg": 1.0, "t": 1e3, "tonne": 1e3, "lb": _POUND, "lbs": _POUND, "klb": 1e3 * _POUND},
    "volume": {"ml": 1e-6, "l": 1e-3, "m3": 1.0, "gal": _GALLON, "bbl": 42 * _GALLON, "ft3": 0.3048**3},
    "normal volume": {"nl": 1e-3, "nm3": 1.0, "knm3": 1e3},
}
_SHORTHAND = {"tph": "t/h", "tpd": "t/d", "gpm": "gal/min", "gph": "gal/h", "lpm": "l/min", "bpd": "bbl/d"}
_OTHERS = {
    "length": {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3},
    "share": {"%": 1e-2, "ppm": 1e-6, "ppb": 1e-9},
    "mass share": {"wt%": 1e-2, "%wt": 1e-2, "%m/m": 1e-2, "g/kg": 1e-3, "mg/kg": 1e-6, "ppmw": 1e-6},
    "density": {"g/cm3": 1e3, "g/ml": 1e3, "kg/l": 1e3, "kg/m3": 1.0, "g/l": 1.0, "mg/l": 1e-3, "μg/l": 1e-6},
}
# Here a prefix's case matters: mW is not MW.
_PREFIXED = re.compile(r"([μumkKMG]?)(W|Wh|V|A|VA|var|VAr|Hz|J)")
_PREFIXES = {"μ": 1e-6, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}


def conversion(source: str, target: str) -> Conversion | None:
    """None unless both are known to measure one quantity. Two spellings of one unit give a factor of 1."""
    one, other = _unit(source), _unit(target)
    if one is None or other is None:
        return Conversion(1.0) if _spelt(source) == _spelt(target) else None
    if one.quantity != other.quantity:
        return None
    return Conversion(one.size / other.size, (one.zero - other.zero) / other.size)


def is_known_unit(text: str) -> bool:
    return _unit(text) is not None


def quantity(unit: str) -> str:
    """Such as "mass flow" or "temperature"; empty for an unknown unit."""
    known = _unit(unit)
    return known.quantity if known else ""


def unit_of(tag: str, units: Mapping[str, str]) -> str:
    """A DataFrame or a row has its units only in its headings."""
    if tag in units:
        return units[tag]
    found = re.search(r"\[([^\[\]]+)\]$|\(([^()]+)\)$", str(tag))
    unit = (found[1] or found[2]) if found else ""
    return unit if is_known_unit(unit) else ""


def without_unit(tag: str, unit: str) -> str:
    """``Feed`` of ``Feed [t/h]``: what stays of a heading when its unit changes."""
    return re.sub(rf"\s*[(\[]{re.escape(unit)}[)\]]$", "", tag) if unit else tag


def _spelt(text: str) -> str:
    return re.sub(r"[\s_^]", "", unicodedata.normalize("NFKC", text.replace("º", "°")))


def _unit(text: str) -> _Unit | None:
    if prefixed := _PREFIXED.fullmatch(_spelt(text)):
        return _Unit(prefixed[2].lower(), _PREFIXES[prefixed[1]])
    word = _spelt(text).lower()
    word = _SHORTHAND.get(word, word)
    if (scale := re.sub(r"^(°|deg(rees?)?\.?|grad)", "", word)) in _TEMPERATURES:
        return _Unit("temperature", *_TEMPERATURES[scale])
    for quantity, sizes in _OTHERS.items():
        if word in sizes:
            return _Unit(quantity, sizes[word])
    return _pressure(word) or _amount(word)


def _pressure(word: str) -> _Unit | None:
    """A bare bar may be gauge or absolute, so it converts only to other bare units."""
    if word in _PRESSURES:
        return _Unit("pressure", _PRESSURES[word])
    marked = re.fullmatch(r"(.+?)\(?(g|a|abs)\)?", word)
    if marked is None or marked[1] not in _PRESSURES:
        return None
    return _Unit("absolute pressure", _PRESSURES[marked[1]], _PRESSURES["atm"] if marked[2] == "g" else 0.0)


def _amount(word: str) -> _Unit | None:
    amount, per, time = word.partition("/")
    for quantity, sizes in _AMOUNTS.items():
        if amount in sizes and not per:
            return _Unit(quantity, sizes[amount])
        if amount in sizes and time in _SECONDS:
            return _Unit(f"{quantity} flow", sizes[amount] / _SECONDS[time])
    return None
