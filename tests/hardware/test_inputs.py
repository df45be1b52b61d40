"""Input devices and the display, on stand-in folders with real inotify."""

import asyncio
import errno
import functools
import math
import os
import subprocess
from contextlib import contextmanager

import pytest
from evdev import ecodes as e

from backlightd.errors import HardwareError
from backlightd.hardware.linux import display
from backlightd.hardware.linux.input import codes, hub, lid, node, source
from backlightd.hardware.wiring import InputChoice
from backlightd.service.sensors import SystemSensors
from tests.support.fake_evdev import FakeTouchscreen
from tests.support.fake_input import FakeInput

POINTERS = InputChoice(None, watches_use=True, swallows=True, lid=True)
A_WHILE_S = 0.05


def real_time(test):
    return functools.wraps(test)(lambda **fixtures: asyncio.run(test(**fixtures)))


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.002)


@pytest.fixture
def fake(tmp_path, monkeypatch, caplog):
    for module, name in ((source, "GUARD_S"), (source, "PROBE_S"), (hub, "RESET_S")):
        monkeypatch.setattr(module, name, 0.01)
    fake = FakeInput(tmp_path)
    yield fake
    fake.close()
    assert not [record for record in caplog.get_records("call") if record.exc_info]


@pytest.fixture
def screen(fake, monkeypatch):
    return FakeTouchscreen(fake, monkeypatch)


@pytest.fixture
def sensors(fake):
    return SystemSensors("", fake.roots)


@contextmanager
def opened(sensors, choice=POINTERS):
    inputs, news = sensors.inputs(choice), asyncio.Event()
    inputs.open(news.set)
    news.clear()
    try:
        yield inputs, news
    finally:
        inputs.close()


def test_codes_are_the_kernels():
    named = {
        name: value for name, value in vars(codes).items() if hasattr(e, name) and name.isupper()
    }
    assert len(named) > 20
    assert named == {name: getattr(e, name) for name in named}
    typing = [*"ABCDEFGHIJKLMNOPQRSTUVWXYZ", *(f"BRL_DOT{dot + 1}" for dot in range(10))]
    typing += [f"{kind}{digit}" for kind in ("", "KP", "NUMERIC_") for digit in range(10)]
    assert codes.codes_in(codes.TYPING_KEYS) == sorted(e.ecodes[f"KEY_{each}"] for each in typing)
    tools = sorted(code for name, code in e.ecodes.items() if name.startswith("BTN_TOOL_"))
    assert codes.codes_in(codes.TOOL_KEYS) == tools


def test_requests_and_layouts_are_those_of_the_header():
    facts = {
        "sizeof(struct input_event)": node.EVENT.size,
        "__builtin_offsetof(struct input_event, type)": node.EVENT.size - 8,
        **{name: getattr(node, name) for name in ("EVIOCGRAB", "EVIOCSMASK", "EVIOCSCLOCKID")},
        "EVIOCGMTSLOTS(44)": node.request(node.IOC_READ, node._GMTSLOTS, 44),
        "EVIOCGKEY(96)": node.request(node.IOC_READ, node._GKEY, 96),
        "EVIOCGSW(96)": node.request(node.IOC_READ, node._GSW, 96),
        "EVIOCGABS(ABS_Y)": node.request(node.IOC_READ, node._GABS + 1, node._ABSINFO.size),
    }
    lines = [f'_Static_assert({name} == {value}, "");' for name, value in facts.items()]
    program = "\n".join(["#include <linux/input.h>", *lines])
    subprocess.run(["gcc", "-fsyntax-only", "-xc", "-"], input=program, text=True, check=True)


@real_time
async def test_use_at_rest_is_not_heard_but_is_dated(screen, sensors):
    now = asyncio.get_running_loop().time
    with opened(sensors) as (inputs, news):
        assert inputs.last_use_s() == -math.inf
        before_s = now()
        screen.tap()
        after_s = now()
        await asyncio.sleep(A_WHILE_S)
        assert not news.is_set()
        assert before_s - 1e-5 <= inputs.last_use_s() <= after_s
        screen.press(1, 1)
        await asyncio.sleep(A_WHILE_S)
        assert now() <= inputs.last_use_s()


@pytest.mark.parametrize("spot", [(700, 300), (105, 95)], ids=["far", "within the fuzz"])
@pytest.mark.parametrize("last_slot", [0, 1, 2])
@real_time
async def test_a_swallowed_touch_leaves_no_trace(screen, sensors, spot, last_slot):
    with opened(sensors) as (inputs, news):
        screen.tap(100, 100)
        screen.press(500, 500, last_slot or 1)
        screen.lift(last_slot or 1)
        if last_slot == 0:
            screen.tap(100, 100)
        inputs.last_use_s()
        screen.application.touches.clear()
        inputs.listen(swallow=True)
        screen.press(*spot)
        screen.press(200, 800, slot=1)
        await until(news.is_set)
        inputs.rest()
        for slot in (1, 0):
            await asyncio.sleep(A_WHILE_S)
            assert screen.grabber
            screen.lift(slot)
        await until(lambda: not screen.grabber)
        screen.press(*spot)
        screen.press(200, 800, slot=1)
        smoothed = (102, 97) if spot == (105, 95) else spot  # as if nothing had come between
        assert screen.application.touches == [smoothed, (200, 800)]


@real_time
async def test_a_touch_that_never_ends_does_not_keep_the_screen_deaf(screen, sensors, monkeypatch):
    monkeypatch.setattr(source, "LONGEST_TOUCH_S", 0.01)
    with opened(sensors) as (inputs, news):
        inputs.listen(swallow=True)
        await asyncio.sleep(A_WHILE_S)
        screen.press(900, 900)  # a drop of water
        await until(news.is_set)
        assert screen.grabber
        inputs.rest()
        await until(lambda: not screen.grabber)
        screen.press(100, 100, slot=1)
        screen.lift(1)
        assert screen.application.touches == [(100, 100), "up"]


@real_time
async def test_a_finger_that_is_down_is_never_grabbed_away(screen, sensors):
    with opened(sensors) as (inputs, news):
        screen.press(100, 100)
        inputs.listen(swallow=True)
        assert (screen.grabber, news.is_set()) == (None, True)
        screen.lift()
        assert screen.application.touches == [(100, 100), "up"]


@real_time
async def test_lights_share_a_grab_which_ends_with_the_last_touch(screen, sensors):
    with opened(sensors) as (first, first_news):
        with opened(sensors) as (second, second_news):
            first.listen(swallow=False)
            assert not screen.grabber
            second.listen(swallow=True)
            screen.press(100, 100)
            await until(lambda: first_news.is_set() and second_news.is_set())
        first.rest()
    await asyncio.sleep(A_WHILE_S)
    screen.lift()
    await until(lambda: not screen.grabber)
    assert screen.application.touches == []
    await until(lambda: not sensors._hub.sources)


@real_time
async def test_anothers_grab_is_found_before_idling_and_during_it(screen, sensors):
    with opened(sensors) as (inputs, _):
        screen.grabber = "another"
        inputs.listen(swallow=False)
        assert not inputs.can_hear
        assert f'another program has grabbed "panel" ({screen.node})' in inputs.trouble
        screen.grabber = None
        await until(lambda: inputs.can_hear and not inputs.trouble)
        screen.grabber = "another"
        await until(lambda: not inputs.can_hear)


@real_time
async def test_devices_come_and_go(fake, sensors, monkeypatch):
    fake.plug(1, "keyboard", [e.KEY_A])
    with opened(sensors) as (inputs, _):
        assert (inputs.can_hear, inputs.absence) == (False, "")  # udev may yet come
        await until(lambda: '"keyboard"' in inputs.absence)
        inputs.listen(swallow=True)
        screen = FakeTouchscreen(fake, monkeypatch)
        await until(lambda: inputs.can_hear and screen.grabber and not inputs.absence)
        screen.unplug()
        inputs.last_use_s()
        inputs.listen(swallow=True)
        assert inputs.can_hear  # it may only be resetting
        await until(lambda: inputs.absence and not inputs.can_hear)


@pytest.fixture
def modes_hold(monkeypatch):
    def guarded(path, flags, real_open=os.open):  # root would get past a real mode
        if not path.stat().st_mode & 0o400:
            raise OSError(errno.EACCES, "Permission denied")
        return real_open(path, flags)

    monkeypatch.setattr(os, "open", guarded)


@real_time
async def test_a_slow_grant_is_waited_for_in_silence(
    fake, screen, sensors, modes_hold, monkeypatch
):
    monkeypatch.setattr(lid, "_GRANT_LOOK_S", 0.002)
    for module in (hub, lid):
        monkeypatch.setattr(module, "GRANT_WAIT_S", 1000)
    nodes = (screen.node, fake.plug(1, "lid", [], sw=[e.SW_LID]))
    for each in nodes:
        each.chmod(0)
    switch = sensors.lid(POINTERS)
    claim = asyncio.create_task(switch.claim(print))
    with opened(sensors) as (inputs, news):
        await asyncio.sleep(A_WHILE_S)
        assert (news.is_set(), claim.done()) == (False, False)
        for each in nodes:
            each.chmod(0o600)
        assert await claim is False
        await until(lambda: inputs.can_hear)
    await switch.close()


@real_time
async def test_a_refusal_is_explained_until_udev_mends_it(screen, sensors, modes_hold, monkeypatch):
    monkeypatch.setattr(hub, "GRANT_WAIT_S", 0.01)
    screen.node.chmod(0)
    with opened(sensors) as (inputs, _):
        await until(lambda: "sudo systemctl reload backlightd" in inputs.trouble)
        assert not inputs.can_hear
        screen.node.chmod(0o600)
        await until(lambda: inputs.can_hear and not inputs.trouble)


@real_time
async def test_a_missing_lid_and_one_on_a_keyboard_are_explained(fake, sensors):
    with pytest.raises(HardwareError, match="no input device has a lid switch"):
        await sensors.lid(POINTERS).claim(print)
    fake.plug(0, "cover", [e.KEY_A], sw=[e.SW_LID])
    with pytest.raises(HardwareError, match=r'"cover" .* Name it in idle\.devices'):
        await sensors.lid(POINTERS).claim(print)


@real_time
async def test_the_display_is_found_followed_and_missed(fake, sensors, monkeypatch):
    monkeypatch.setattr(display, "LIT_POLL_S", 0.002)
    monkeypatch.setattr(display, "BLANK_POLL_S", 0.002)
    drm = fake.roots.sysfs / "class/drm"
    for name in ("card0-HDMI-A-1", "card1-HDMI-A-1", "card1-DSI-1"):
        (drm / name).mkdir(parents=True)
        (drm / name / "dpms").write_text("Off\n")
    for name, message in (("HDMI-1", "It has: HDMI-A-1, DSI-1"), ("HDMI-A-1", '"card1-HDMI-A-1"')):
        with pytest.raises(HardwareError, match=message):
            await sensors.display(name).claim(print)
    changes, switch = [], sensors.display("dsi-1")
    assert await switch.claim(changes.append, changes.append) is True
    for count, state in enumerate(("On", "Standby"), 1):
        (drm / "next").write_text(f"{state}\n")
        (drm / "next").replace(drm / "card1-DSI-1/dpms")
        await until(lambda count=count: len(changes) == count)
    (drm / "card1-DSI-1/dpms").unlink()
    await until(lambda: len(changes) == 3)
    assert changes[:2] == [False, True]
    assert "cannot read" in str(changes[2])
    await switch.close()
