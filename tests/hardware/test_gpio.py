import asyncio
import errno
import os
import re

import pytest

from backlightd.errors import BusyHardwareError, HardwarePermissionError, MissingHardwareError
from backlightd.hardware.linux import gpio, gpio_input
from backlightd.hardware.linux.store import stored_names
from backlightd.hardware.wiring import GpioSpec, OneWireSpec, Wiring
from tests.hardware.machine import PULL_UP, Store, in_loop, until
from tests.support.wiring import wired

FAULT = GpioSpec("soc", "FAULT", active_low=True)


@pytest.fixture
def pins(machine):
    machine.add_gpio_chip(0, "expander", ["TWIN", None])
    return machine.add_gpio_chip(4, "soc", ["TWIN", "BL_EN", "FAULT"])


@pytest.mark.parametrize("chip", [4, "gpiochip4", "soc", "{dev}/gpiochip4", "{dev}/alias", None])
@pytest.mark.parametrize("high", [False, True])
@pytest.mark.parametrize("active_low", [False, True])
@in_loop
async def test_an_output_is_taken_over_at_its_level(machine, pins, chip, high, active_low):
    (machine.dev / "alias").symlink_to("gpiochip4")
    chip = chip.format(dev=machine.dev) if isinstance(chip, str) else chip
    pins[1].high = high
    line = machine.connect(mix_gpio=GpioSpec(chip, "BL_EN", active_low)).mix
    assert await line.claim() == (high != active_low)
    assert pins[1].driven == [high]
    await line.set(True)
    await line.set(False)
    assert pins[1].driven[1:] == [not active_low, active_low]
    assert machine.held_fds() == {line.fileno()}


@pytest.mark.parametrize(
    ("chip", "line", "message"),
    [
        (1, 0, r"no GPIO chip 1\. Found: gpiochip0 \('expander'\), gpiochip4 \('soc'\)"),
        ("/a\0b", 0, "no GPIO chip"),
        (4, 3, "no line 3: its lines are 0 to 2"),
        (None, 3, "needs a `chip`"),
        (None, "bl-en", r"named 'bl-en'\. Found: gpiochip4 line 1 \('BL_EN'\), "),
        (0, "BL_EN", "named 'BL_EN' on gpiochip0"),
        (None, "TWIN", r"ambiguous: it matches gpiochip0 line 0 \('TWIN'\), gpiochip4 line 0"),
    ],
)
@in_loop
async def test_a_wrong_line_is_explained(machine, pins, chip, line, message):
    with pytest.raises(MissingHardwareError, match=message):
        await machine.connect(enable_gpio=GpioSpec(chip, line)).enable.claim()
    assert not machine.held_fds()


@pytest.mark.parametrize(("chip", "line"), [(4, 1), ("soc", 1), (None, "BL_EN")])
@in_loop
async def test_a_denied_chip_matters_only_if_it_may_be_the_one(machine, pins, chip, line):
    output = machine.connect(enable_gpio=GpioSpec(chip, line)).enable
    machine.denied = {"gpiochip4": errno.EPERM}
    with pytest.raises(HardwarePermissionError, match=r"gpiochip4: .*DeviceAllow=char-gpiochip"):
        await output.claim()
    machine.denied = {"gpiochip0": errno.EACCES}
    assert await output.claim() is False


@in_loop
async def test_a_busy_line_names_its_holder(machine, pins, monkeypatch):
    monkeypatch.setattr(gpio, "STORE_RELEASE_WAIT_S", 0)
    pins[0].other_consumer = "gpioset"
    with pytest.raises(BusyHardwareError, match=r"gpiochip4 line 0 .* held by 'gpioset'"):
        await machine.connect("a", enable_gpio=GpioSpec(4, 0)).enable.claim()
    await machine.connect("b", enable_gpio=GpioSpec(4, 1)).enable.claim()
    with pytest.raises(BusyHardwareError, match="the enable line of backlight 'b'"):
        await machine.connect("c", fault_gpio=GpioSpec(None, "BL_EN")).fault.claim(print)
    with pytest.raises(BusyHardwareError, match="another backlightd"):
        await machine.connect("b", machine.new_daemon(), mix_gpio=GpioSpec(4, 1)).mix.claim()


@in_loop
async def test_a_new_claim_restores_the_direction_and_tells_the_truth(machine, pins):
    line = machine.connect(enable_gpio=GpioSpec(4, 1)).enable
    await line.claim()
    await line.set(True)
    pins[1].output = pins[1].high = False
    assert await line.claim() is False
    assert pins[1].output


@in_loop
async def test_an_output_follows_its_chip_to_a_new_number(machine, pins):
    store = Store()
    line = machine.connect("lcd", machine.new_daemon(store), enable_gpio=GpioSpec("soc", 1)).enable
    await line.claim()
    machine.remove_gpio_chip(4)
    with pytest.raises(MissingHardwareError, match="has gone"):
        await line.set(True)
    assert not machine.held_fds()
    pin = machine.add_gpio_chip(5, "soc", [None, None])[1]
    await line.claim()
    await line.set(True)
    assert pin.high
    assert len(store.kept) == 1


@pytest.mark.parametrize("replugged", [False, True])
@in_loop
async def test_a_stored_line_outlives_the_daemon(machine, pins, replugged):
    store, spec, pin = Store(), GpioSpec("soc", 1), pins[1]
    line = machine.connect("lcd", machine.new_daemon(store), mix_gpio=spec).mix
    await line.claim()
    await line.set(True)
    assert set(store.kept) == stored_names(Wiring("any", enable_gpio=spec))
    os.close(line.fileno())  # as the process's death would
    store.restart()
    if replugged:
        machine.remove_gpio_chip(4)
        pin = machine.add_gpio_chip(5, "soc", [None, None])[1]

    daemon = machine.new_daemon(store)
    assert await machine.connect("renamed", daemon, enable_gpio=spec).enable.claim() != replugged
    assert pin.driven == ([False] if replugged else [False, True, True])
    assert len(machine.requests) == 1 + replugged

    with pytest.raises(BusyHardwareError):
        await machine.connect("twin", daemon, mix_gpio=spec).mix.claim()
    await daemon.disconnect("twin")
    assert len(store.kept) == 1
    await daemon.disconnect("renamed")
    assert not store.kept
    assert not machine.held_fds()


@in_loop
async def test_a_claim_waits_for_the_store_to_let_go(machine, pins, monkeypatch):
    monkeypatch.setattr(gpio, "STORE_RELEASE_WAIT_S", 4)
    asyncio.get_running_loop().call_later(0.1, os.close, pins[1].request(None, "backlightd"))
    assert await machine.connect(enable_gpio=GpioSpec(4, 1)).enable.claim() is False


def test_stored_names_are_valid_and_distinct():
    selectors = [17, "17", "any", "a:b", "a%3Ab", "a\\b", "é\n", "x" * 300, "x" * 301, "a+b"]
    specs = [GpioSpec(chip, line) for chip in [None, *selectors] for line in selectors]
    names = {name for spec in specs for name in stored_names(Wiring("any", enable_gpio=spec))}
    assert len(names) == len(specs)
    assert all(re.fullmatch(r"[\w%+.~-]{1,255}", name, re.ASCII) for name in names)


def test_only_outputs_are_stored():
    a, b, c, d = (GpioSpec(0, line) for line in range(4))
    wiring = wired("any", enable_gpio=a, mix_gpio=b, pwm_gpio=c, one_wire=OneWireSpec(None, d, ""))
    assert len(stored_names(wiring)) == 4
    assert stored_names(Wiring("any", fault_gpio=a)) == set()


@pytest.mark.parametrize("takes_extras", [True, False])
@in_loop
async def test_an_input_reports_its_level_then_its_edges(machine, pins, takes_extras):
    pin, seen, replaced = pins[2], [], []
    pin.takes_extras = takes_extras
    line = machine.connect(fault_gpio=FAULT).fault
    assert await line.claim(replaced.append) is True
    assert await line.claim(seen.append) is True
    assert bool(pin.settings.flags & PULL_UP) == takes_extras
    assert bool(pin.settings.debounce_us) == takes_extras
    pin.edges(True)
    await until(lambda: seen == [False])
    pin.edges(False, True)  # a pulse that is over before it is read
    await until(lambda: seen == [False, True, False])
    pin.edges(True, then=False)  # an edge that was lost
    await until(lambda: seen == [False, True, False, True])
    assert replaced == []
    await machine.hardware.disconnect("lcd")
    assert not machine.held_fds()


@in_loop
async def test_an_input_without_an_interrupt_is_explained(machine, pins):
    pins[2].has_interrupt = False
    with pytest.raises(MissingHardwareError, match=r"line 2 \('FAULT'\) has no interrupt"):
        await machine.connect(fault_gpio=FAULT).fault.claim(print)


@in_loop
async def test_a_vanished_input_is_closed_and_watched_again_on_its_return(
    machine, pins, monkeypatch, caplog
):
    monkeypatch.setattr(gpio_input, "LOST_RETRY_S", 0.01)
    pins[2].high, seen = True, []
    assert await machine.connect(fault_gpio=FAULT).fault.claim(seen.append) is False
    machine.remove_gpio_chip(4)
    await until(lambda: caplog.messages)
    await asyncio.sleep(0.05)
    assert not machine.held_fds()
    machine.add_gpio_chip(5, "soc", ["FAULT"])
    await until(lambda: seen == [True])
    assert sum("is not being watched" in message for message in caplog.messages) == 1


@in_loop
async def test_a_shared_line_is_requested_once_and_outlives_its_first_user(machine, pins):
    store, spec = Store(), GpioSpec("soc", 1)
    daemon = machine.new_daemon(store)
    first = machine.connect("first", daemon, enable_gpio=spec).enable
    second = machine.connect("second", daemon, supply_gpio=spec).supply
    for line in (first, second):
        await line.claim()
        await line.set(True)
    with pytest.raises(BusyHardwareError, match="To share an enable, supply or input line"):
        await machine.connect("third", daemon, enable_gpio=GpioSpec(None, "BL_EN")).enable.claim()
    await first.set(False)
    await daemon.disconnect("first")
    assert (pins[1].driven[0], set(pins[1].driven[1:])) == (False, {True})
    assert (len(machine.requests), len(store.kept)) == (1, 1)
    await second.set(False)
    await daemon.disconnect("second")
    assert (pins[1].high, store.kept, machine.held_fds()) == (False, {}, set())
