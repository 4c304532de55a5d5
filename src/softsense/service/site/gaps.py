"""Filling the steps that an outage took, from the server's history."""

import time
from collections import deque

import pandas as pd
from asyncua import ua

from softsense.data.opcua.session import Session
from softsense.service import remarks
from softsense.service.site.station import Station
from softsense.service.state import DurableSensor

ROWS_AT_ONCE = 120
SILENCE = pd.Timedelta(minutes=5).value
"""If none of a sensor's tags was stored for so long, and for a step, the server may have been down itself."""


async def fill(
    session: Session, station: Station, state: DurableSensor, now: int, most_rows: int, deadline: float
) -> None:
    """Each row has the last values that were stored by its time. Stops at the monotonic `deadline`."""
    step, inputs, filled = station.step_length, station.inputs, 0
    end = now - now % step
    missed = range(state.last_time - state.last_time % step + step, end, step)
    times = missed[max(len(missed) - most_rows, 0) :]
    needed = {inputs.nodes[tag] for tag in state.sensor.features.all_tags}
    nodes, silence = list({*needed, *inputs.present.values()}), max(SILENCE, step)
    held: dict[str, ua.DataValue] = {}
    heard, start = 0, times.start - silence
    for first in range(0, len(times), ROWS_AT_ONCE):
        if time.monotonic() >= deadline or station.state is not state:
            break
        piece = times[first : first + ROWS_AT_ONCE]
        trends = await session.history(nodes, start, piece[-1] + 1, before=not first)
        if any(trends[node].refusal for node in needed):
            break
        start, queues = piece[-1] + 1, {node: deque(trend.samples) for node, trend in trends.items()}
        held = {node: data for node, data in held.items() if not trends[node].refusal}
        with station.guard():
            for tick in piece:
                for node, samples in queues.items():
                    while samples and samples[0].tick <= tick:
                        stored, held[node] = samples.popleft()
                        heard = max(heard, stored) if node in needed else heard
                if needed <= held.keys() and tick - heard < silence:
                    if not filled:
                        remarks.add_fill(state.journal.database, state.last_time, end)
                    state.step(tick, inputs.row(held), current=False)
                    filled += 1
    station.notices.tell(f"Missed steps: {len(missed)}. Filled from the server's history: {filled}.")
