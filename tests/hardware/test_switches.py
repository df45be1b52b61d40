"""Night and presence lines."""

import asyncio

import pytest

from backlightd.errors import BusyHardwareError, ConfigError
from backlightd.hardware.linux import gpio_input
from backlightd.hardware.linux.inventory import Roots
from backlightd.hardware.wiring import GpioSpec
from backlightd.service.sensors import SystemSensors
from tests.hardware.machine import in_loop, until
from tests.support.virtual import Bench, example, parse

HEADLIGHTS = GpioSpec(None, "HEADLIGHTS")
NIGHT = '[backlight.lcd.night]\ngpio = { line = "HEADLIGHTS" }\n'


@pytest.fixture
def pin(machine):
    return machine.add_gpio_chip(0, "soc", ["HEADLIGHTS"])[0]


@pytest.fixture
def sensors(machine):
    return SystemSensors("session", Roots(machine.sysfs, machine.dev), machine.hardware.claims)


@in_loop
async def test_two_lights_share_a_request_until_the_last_lets_go(machine, pin, sensors):
    first = sensors.line("night line", HEADLIGHTS)
    second = sensors.line("presence line", HEADLIGHTS._replace(active_low=True))
    heard_first, heard_second = [], []
    assert await asyncio.gather(
        first.claim(heard_first.append), second.claim(heard_second.append)
    ) == [False, True]
    pin.edges(True)
    assert await second.claim(heard_second.append) is False
    await until(lambda: heard_first == [True])
    await first.close()
    pin.edges(False)
    await until(lambda: heard_second == [True])
    assert (heard_first, len(machine.requests)) == ([True], 1)
    _, is_night = await asyncio.gather(second.close(), first.claim(print))
    assert is_night is False
    await first.close()
    assert machine.held_fds() == set()


@in_loop
async def test_a_line_without_an_interrupt_is_polled(pin, sensors, monkeypatch):
    monkeypatch.setattr(gpio_input, "POLL_S", 0.01)
    pin.has_interrupt = False
    line, heard = sensors.line("night line", HEADLIGHTS), []
    assert await line.claim(heard.append) is False
    pin.high = True
    await until(lambda: heard == [True])
    await line.close()


@in_loop
async def test_a_backlights_own_line_is_named_as_such(machine, pin, sensors):
    await machine.connect(enable_gpio=GpioSpec(0, 0)).enable.claim()
    line = sensors.line("night line", HEADLIGHTS)
    with pytest.raises(BusyHardwareError, match="already the enable line of backlight 'lcd'"):
        await line.claim(print)
    await line.close()


@in_loop
async def test_a_night_line_that_comes_and_goes_is_a_fault_meanwhile(machine, sensors, monkeypatch):
    monkeypatch.setattr("backlightd.automation.switches.RETRY_S", 0.01)
    bench = Bench(example("pwm") + NIGHT)
    bench.hardware.scene = lambda name: sensors
    async with bench:
        light = bench.light
        await until(lambda: "no GPIO line named" in light.faults.get("night-line", ""))
        assert light.level == 500
        machine.add_gpio_chip(0, "expander", ["HEADLIGHTS"])[0].high = True
        await until(lambda: light.level == 200 and not light.faults)
        machine.remove_gpio_chip(0)
        await until(lambda: "night-line" in light.faults)
        assert light.level == 200
        machine.add_gpio_chip(1, "expander", ["HEADLIGHTS"])
        await until(lambda: light.level == 500 and not light.faults)


@pytest.mark.parametrize("key", ["enable_gpio", "supply_gpio", "fault_gpio"])
@pytest.mark.parametrize(
    "watcher",
    [
        NIGHT,
        '[backlight.lcd.idle]\npresence_gpio = { line = "HEADLIGHTS" }\n',
        '[group.front]\nmembers = ["lcd", "b"]\n' + NIGHT.replace("backlight.lcd", "group.front"),
    ],
)
def test_a_clash_with_a_backlights_line_is_a_mistake_in_the_file(key, watcher):
    other = example("rt4539", f'{key} = {{ line = "HEADLIGHTS" }}').replace(".lcd]", ".b]")
    parse(example("pwm") + watcher + other.replace("HEADLIGHTS", "EN"))
    with pytest.raises(ConfigError, match=f"gpio = .*is already used by backlight.b.{key}"):
        parse(example("pwm") + watcher + other)
