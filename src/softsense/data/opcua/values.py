"""What a server's value means: a number, a state's word, a time, or nothing."""

import math
from collections.abc import Mapping
from datetime import datetime

import pandas as pd
from asyncua import ua


def usable(data: ua.DataValue, uncertain_too: bool = False) -> bool:
    code = data.StatusCode
    return code is None or code.is_good() or (uncertain_too and code.is_uncertain())


def content(data: ua.DataValue) -> object:
    return None if data.Value is None else data.Value.Value


def number(data: ua.DataValue, uncertain_too: bool) -> float:
    value = content(data)
    if usable(data, uncertain_too) and isinstance(value, int | float) and math.isfinite(value):
        return float(value)
    return math.nan


def reading(data: ua.DataValue, states: Mapping[int, str], uncertain_too: bool) -> float | str:
    """A state is given as its word, which suits any later sensor. NaN is a missing value."""
    value = content(data)
    value = value.Text if isinstance(value, ua.LocalizedText) else value
    if isinstance(value, str) and usable(data, uncertain_too):
        return value.strip() or math.nan
    found = number(data, uncertain_too)
    return states.get(int(found), found) if found.is_integer() else found


def tick_of(moment: object) -> int | None:
    """None for anything but a real time: an unset DateTime reads as the year 1601."""
    if not isinstance(moment, datetime) or not 1970 < moment.year < 2262:
        return None
    return pd.Timestamp(moment).value
