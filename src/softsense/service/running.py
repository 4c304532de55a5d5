"""Running a coroutine as a service: logged to stderr, and stopped cleanly by Ctrl+C or SIGTERM."""

import asyncio
import logging
import signal
from collections.abc import Awaitable, Callable
from contextlib import suppress


def run_service(main: Callable[[], Awaitable[None]]) -> None:
    async def until_stopped() -> None:
        task = asyncio.ensure_future(main())
        with suppress(NotImplementedError):  # Windows has Ctrl+C only
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
        await task

    # asyncua logs a traceback for each lost connection, which is reported here in one line.
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)
    log, handler = logging.getLogger("softsense"), logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    log.setLevel(logging.INFO)
    log.propagate = False
    log.addHandler(handler)
    try:
        with suppress(KeyboardInterrupt, asyncio.CancelledError):
            asyncio.run(until_stopped())
    finally:
        log.removeHandler(handler)
