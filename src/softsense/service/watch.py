"""``softsense watch``: a site's loop, and all that runs beside it."""

import asyncio
from collections.abc import Callable
from contextlib import ExitStack, suppress

from softsense.atomic import write_text
from softsense.errors import InputError
from softsense.service.config import Site
from softsense.service.handles import locked
from softsense.service.memory import CHECKPOINT
from softsense.service.running import run_service
from softsense.service.site import champions, pages, status
from softsense.service.site.loop import Loop
from softsense.service.status import STATUS

REGISTRY_PATIENCE_S = 30.0
"""How long a start waits for the registry, if there are checkpoints to go on from."""
REPORT_S = 10.0


def watch(site: Site, steps: int | None, say: Callable[[str], None]) -> None:
    loop = Loop(site, steps, say)
    run_service(lambda: serve(loop))


async def serve(loop: Loop) -> None:
    site, stations, answered = loop.site, loop.stations, asyncio.Event()
    with locked(site.state), ExitStack() as stack:
        stack.callback(_report, loop, stopped=True)
        for station in stations:
            stack.callback(station.handle.close)
        if site.health:
            stack.enter_context(pages.serving(site.health, lambda: status.status_of(loop)))
        stack.enter_context(loop.feeds.running(site.poll_s))
        following = champions.follow(site, [station.order for station in stations], answered)
        beside = [asyncio.create_task(following), asyncio.create_task(_keep_reporting(loop))]
        try:
            can_resume = any((station.handle.folder / CHECKPOINT).exists() for station in stations)
            with suppress(TimeoutError):
                await asyncio.wait_for(answered.wait(), REGISTRY_PATIENCE_S if can_resume else None)
            for station in stations:
                station.start()
                await asyncio.sleep(0)
            await loop.run()
        finally:
            for task in beside:
                task.cancel()
            await asyncio.wait(beside)


async def _keep_reporting(loop: Loop) -> None:
    while True:
        _report(loop)
        await asyncio.sleep(REPORT_S)


def _report(loop: Loop, stopped: bool = False) -> None:
    try:
        write_text(loop.site.state / STATUS, status.status_of(loop, stopped).model_dump_json(indent=2))
        loop.notices.set("status", None)
    except InputError as error:
        loop.notices.set("status", str(error))
