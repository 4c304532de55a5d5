"""``softsense watch``: the loop that steps a sensor on an OPC UA server, through outages."""

import asyncio
import logging
import math
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import pandas as pd

from softsense.data.opcua.connection import OUTAGES, Connector
from softsense.data.opcua.namespaces import MEMORY
from softsense.data.opcua.session import Session
from softsense.data.spans import length
from softsense.errors import InputError
from softsense.models.sensor.replay import OFF_SPEC
from softsense.models.sensor.soft_sensor import Estimate, SoftSensor
from softsense.registry.locate import locate
from softsense.service.config import Config, read_config
from softsense.service.journal import Result
from softsense.service.lab_file import LabFile
from softsense.service.nodes import NodeError, Nodes
from softsense.service.notices import Notice
from softsense.service.running import run_service
from softsense.service.state import DurableSensor, open_state

FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.5, 30.0
OUT_OF_SERVICE = Estimate(math.nan, math.nan, math.nan, "bad")

log = logging.getLogger(__name__)


def watch(model: str, config_file: Path, steps: int | None, say: Callable[[str], None]) -> None:
    config = read_config(config_file)
    connector = Connector(config)
    sensor, name = locate(model)
    nodes = Nodes(config, config.tag_nodes(_tags_of(sensor, config)), sensor)

    async def serve() -> None:
        if sensor.lab_delay is not None and not (config.lab.node or config.lab.file):
            log.warning("This sensor reads lab results, and %s has no `lab` to take them from.", config_file)
        with open_state(config.state, sensor, name, config.checkpoint_rows) as state:
            log.info("Running %s, with its state in %s.", name, config.state)
            await Watcher(config, sensor, state, nodes, steps, say).run(connector)

    run_service(serve)


class Watcher:
    def __init__(
        self,
        config: Config,
        sensor: SoftSensor,
        state: DurableSensor,
        nodes: Nodes,
        steps: int | None,
        say: Callable[[str], None],
    ) -> None:
        self._config, self._state, self._nodes, self._say = config, state, nodes, say
        self._step = length(sensor.features.step)
        self._steps_left = math.inf if steps is None else steps
        file = config.lab.file
        self._lab_file = (
            LabFile(file, sensor.target, config.lab_options(), sensor.provenance) if file else None
        )
        self._shown: Result | None = None
        self._clock_notice = Notice()
        self._pause = FIRST_PAUSE_S

    async def run(self, connector: Connector) -> None:
        checked = False
        while self._steps_left:
            try:
                async with connector.session(self._config.state / MEMORY) as session:
                    await self._nodes.check(session)
                    checked = True
                    log.info("Connected to %s.", self._config.server)
                    await self._follow(session)
            except (*OUTAGES, NodeError) as error:
                if isinstance(error, NodeError) and not checked:
                    raise
                reason = str(error) or type(error).__name__
                log.warning(
                    "Cannot read %s (%s). Next try in %g s.", self._config.server, reason, self._pause
                )
                await asyncio.sleep(self._pause)
                self._pause = min(2 * self._pause, LONGEST_PAUSE_S)

    async def _follow(self, session: Session) -> None:
        try:
            while self._steps_left:
                await self._take_results(session)
                await self._step_if_due(session)
                self._pause = FIRST_PAUSE_S
                await asyncio.sleep(self._config.poll_s)
        finally:
            # Nobody should take the last estimate for a current one.
            with suppress(*OUTAGES):
                await self._nodes.write(session, OUT_OF_SERVICE, self._state.last_time)

    async def _take_results(self, session: Session) -> None:
        journal = self._state.journal
        before, shown = self._shown, await self._nodes.lab(session)
        self._shown, new = shown, 0
        if shown and self._config.lab.sampled_node:
            # Value and time are not written at one instant, so a pair counts once it has stood for a poll.
            new += journal.add_results([shown], "node") if shown == before else 0
        elif shown and shown.value != journal.last_value("node"):
            # Servers stamp an unchanged value afresh, at a restart or on every scan.
            new += journal.add_results([shown], "node")
        if self._lab_file:
            new += journal.add_results(await asyncio.to_thread(self._lab_file.poll), "file")
        if new > 0:
            log.info("New lab results: %d.", new)

    async def _step_if_due(self, session: Session) -> None:
        now = await self._nodes.now(session)
        self._clock_notice.set(self._clock_problem(now))
        if now is None or (time := now - now % self._step) <= self._state.last_time:
            return
        answer = self._state.step(time, await self._nodes.tags(session))
        self._steps_left -= 1
        interval = f"[{answer.low:.6g}, {answer.high:.6g}]"
        status = f"{answer.status}: {why}" if (why := answer.diagnostics["reason"]) else answer.status
        if math.isfinite(chance := float(answer.diagnostics.get(OFF_SPEC, math.nan))):
            interval += f"  {chance:.0%} off spec"
        self._say(f"{_text(time)}  {answer.estimate:.6g}  {interval}  {status}")
        await self._nodes.write(session, answer, time)

    def _clock_problem(self, now: int | None) -> str | None:
        if now is None:
            return "The clock's node gives no good time, so no steps are taken. It must be a DateTime."
        if now < self._state.last_time:
            return (
                f"The clock is behind the last step, at {_text(self._state.last_time)}. "
                "Waiting for it; to start afresh, name another `state` folder."
            )
        return None


def _tags_of(sensor: SoftSensor, config: Config) -> list[str]:
    features = sensor.features
    if not features.timed:
        raise InputError(
            "This sensor was fitted on rows without times, so it has no step. Fit it with times."
        )
    if sensor.target in config.tags:
        raise InputError(f"{sensor.target!r} is the target, not an input. Name its node as `lab.node`.")
    return features.all_tags


def _text(tick: int) -> str:
    return pd.Timestamp(tick, tz="UTC").isoformat()
