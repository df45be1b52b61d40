"""The recipes that configure a board, on the real daemon. Each chip model's full light is 20 mA."""

import asyncio

import pytest

from tests.support.processes import wait_until
from tests.support.recipes import hurried, recipe, share_at
from tests.support.virtual import Bench, parse, virtual_time

FULL_MA = 20
KIOSK = recipe("A Raspberry Pi kiosk that sleeps and wakes")
CAR = recipe("A car display with a night level and a heat limit")
READER = recipe("A reader with warm light")
EARLIER_FILE = '[backlight.earlier]\nchip = "gpio"\nenable_gpio = { line = "EARLIER" }\n'


def current_ma(share):
    """Within half a code of the kernel device's 255."""
    return pytest.approx(FULL_MA * share, abs=FULL_MA / 510)


def wait_for_share(light, share):
    wait_until(lambda: light.led_ma == current_ma(share), f"{share:.1%} of full light")


def simulate(light, name, signature, value):
    result = light.attempt("set-property", name, signature, value, interface="Simulation")
    assert result.returncode == 0, result.stderr


@pytest.fixture
def save(daemon):
    """Writes the file under a running daemon, so that only the recipe's reload can load it."""
    daemon.start(EARLIER_FILE)
    return daemon.config.write_text


def test_no_file_draws_a_warning():
    for each in (KIOSK, CAR, READER):
        assert not parse(each.file).warnings


def test_kiosk(save, daemon, terminal):
    light = daemon.light()
    reload, *levels, wake = KIOSK.commands.splitlines()
    save(KIOSK.file)
    for command, percent in zip((reload, *levels), (50, 80, 40, 80), strict=True):
        terminal.run(command)
        wait_for_share(light, share_at(percent))

    for rouse in (lambda: light.call("Touch", interface="Simulation"), lambda: terminal.run(wake)):
        for file in (hurried(KIOSK.file), KIOSK.file):  # it stays dark through a reload
            save(file)
            terminal.run(reload)
            wait_for_share(light, 0)
        rouse()
        wait_for_share(light, share_at(80))
    assert light.get("DeliveredTouches", "Simulation") == 0


@virtual_time
async def test_kiosk_dims_after_a_minute_and_is_dark_after_five():
    async with Bench(KIOSK.file) as bench:
        for wait_s, share in ((59, share_at(50)), (11, share_at(30)), (229, share_at(30)), (11, 0)):
            await asyncio.sleep(wait_s)
            assert bench.model.led_milliamps == current_ma(share)


def test_car(save, daemon, terminal):
    light = daemon.light()
    save(CAR.file)
    terminal.run(CAR.commands)
    wait_for_share(light, 1)

    simulate(light, "NightLine", "b", "true")
    wait_for_share(light, share_at(20))
    terminal.run("backlightctl set 30%")
    simulate(light, "NightLine", "b", "false")
    wait_for_share(light, 1)
    simulate(light, "NightLine", "b", "true")
    wait_for_share(light, share_at(30))
    assert light.violations == []


@virtual_time
async def test_car_is_limited_from_65_degrees_to_half_at_85():
    async with Bench(CAR.file) as bench:
        await bench.show(1000)
        for celsius, share in ((65, 1), (75, 0.75), (85, 0.5), (100, 0.5), (40, 1)):
            bench.scene.celsius.set(celsius)
            await asyncio.sleep(600)
            assert bench.model.led_milliamps == current_ma(share)


def test_reader(save, daemon, terminal):
    save(READER.file)
    terminal.run(READER.commands)
    white, amber, total = daemon.light("white"), daemon.light("amber"), share_at(60)
    wait_for_share(amber, 0.75 * total)
    wait_for_share(white, 0.25 * total)
    for warmth, lit, dark in ((0, white, amber), (100, amber, white)):
        terminal.run(f"backlightctl warmth {warmth}")
        wait_for_share(lit, total)
        wait_for_share(dark, 0)
