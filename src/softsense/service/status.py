"""The content of the status file and of /health."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel

STATUS = "status.json"
STALLED_S = 60.0
"""Longer than the longest `poll_s`, and than the filling of gaps."""


class SensorStatus(BaseModel):
    """The counts are since this start. `reason` and `suspect` are those of the last answer."""

    running: bool
    model: str | None
    shadow: str | None
    time: datetime | None
    estimate: float | None
    status: str
    steps: int
    lab_results: int
    failures: int
    problems: list[str]
    reason: str = ""
    suspect: str = ""


class SiteStatus(BaseModel):
    format: int = 1
    health: Literal["ok", "impaired", "down", "stopped"]
    time: datetime
    outages: int
    round_s: float
    problems: list[str]
    sensors: dict[str, SensorStatus]
