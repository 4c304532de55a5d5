"""A clock that stands still."""

import asyncio
from pathlib import Path

import pytest

pytest.importorskip("asyncua")

from softsense.service.config import read_site
from softsense.service.site import clock
from softsense.service.site.loop import Loop
from softsense.service.site.status import status_of
from softsense.service.watch import serve
from support.live import HOUR, linear_sensor


@pytest.mark.parametrize(
    ("setting", "ticks", "believed", "doubted"),
    [
        ("ns=2;s=clock", [0, 1, 2, 3], 50, 80),
        ("ns=2;s=clock", [0, 1, 2, 3, 9000, 9001], 50, 80),
        ("ns=2;s=clock", [0, 3600, 7200], 3700, 7300),
        ("ns=2;s=clock", [0, 1], 3600, 3700),
        ("ns=2;s=clock", [0], 3600, 3700),
        ("server", [0], 50, 80),
    ],
)
def test_a_clock_is_held_to_its_own_pace(setting, ticks, believed, doubted):
    own = clock.Clock(setting)
    for shown, at in enumerate(ticks):
        assert own.judged(shown, HOUR, at) == shown
    assert own.judged(shown, HOUR, at + believed) == shown
    assert own.judged(shown, HOUR, at + doubted) is None
    assert "stands still" in own.fault
    assert (own.judged(shown + 1, HOUR, at + doubted + 1), own.fault) == (shown + 1, None)


@pytest.mark.integration
def test_a_site_is_down_while_its_clock_stands_still(cli, new_plant, monkeypatch):
    monkeypatch.setattr(clock, "GRACE_S", 0.5)
    plant = new_plant()
    linear_sensor(90, flow=2).save("a")
    config = plant.config(sensors={"a": {"model": "a", "write": {"estimate": "ns=2;s=estimate"}}})
    loop = Loop(read_site(Path(config)), None, print)

    async def until(condition):
        async with asyncio.timeout(60):
            while not condition():
                await asyncio.sleep(0.01)

    def is_shown(health, quality):
        return (status_of(loop).health, plant.get("estimate")[1]) == (health, quality)

    async def play():
        serving = asyncio.create_task(serve(loop))
        for hour in range(3):
            plant.show(hour)
            await until(lambda hour=hour: loop.stations[0].steps > hour)
        await until(lambda: is_shown("down", "BadNoData"))
        assert "stands still" in status_of(loop).problems[0]
        plant.show(3)
        await until(lambda: is_shown("ok", "Good"))
        serving.cancel()
        await asyncio.wait([serving])

    asyncio.run(play())
