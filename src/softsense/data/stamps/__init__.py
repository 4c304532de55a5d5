"""Time stamps as historians, lab systems and spreadsheets write them."""

from softsense.data.stamps.parse import Stamps, parse_stamps
from softsense.data.stamps.recognise import looks_like_stamps, looks_like_times_of_day

__all__ = ["Stamps", "looks_like_stamps", "looks_like_times_of_day", "parse_stamps"]
