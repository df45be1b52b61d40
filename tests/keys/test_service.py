"""Hot-plug and reading: real inotify and evdev, on stand-in folders. tests/vm has real nodes."""

import asyncio
import errno
import functools
import os
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import pytest
from evdev.ecodes import EV_KEY, EV_MSC, EV_SYN, KEY_A, SYN_DROPPED
from evdev.ecodes import KEY_BRIGHTNESSDOWN as DOWN
from evdev.ecodes import KEY_BRIGHTNESSUP as UP

from backlightd.config.keys import KeySettings
from backlightd.keys import node as node_module
from backlightd.keys import service as service_module
from backlightd.keys.presses import SAME_PRESS_S
from backlightd.keys.service import KeyService
from tests.support.virtual import Bench, example, parse

LCD = example("rt4539")


def real_time(test):
    return functools.wraps(test)(lambda **fixtures: asyncio.run(test(**fixtures)))


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.005)


def descriptors():
    targets = []
    for entry in Path("/proc/self/fd").iterdir():
        with suppress(FileNotFoundError):
            targets.append(entry.readlink())
    return targets


def is_open(node):
    return descriptors().count(node) == 2  # one is the writer's


@asynccontextmanager
async def running(inputs, table=""):
    async with Bench(LCD) as bench:
        before = sorted(each for each in descriptors() if "inotify" in each.name)
        notices = []
        keys = KeyService(bench.manager, lambda: notices.append(keys.notice), inputs.folders)
        keys.configure(parse(f"{LCD}[keys]\n{table}").keys)
        try:
            yield bench, keys, notices
        finally:
            keys.close()
        assert not any(map(is_open, inputs.folders.nodes.glob("event*")))
        assert sorted(each for each in descriptors() if "inotify" in each.name) == before


@pytest.fixture(autouse=True)
def no_callback_fails(caplog):
    yield
    assert not [record for record in caplog.get_records("call") if record.exc_info]


@real_time
async def test_folder_may_come_go_and_come_again(inputs):
    async with running(inputs) as (bench, keys, notices):
        for level in (550, 600, 650):
            node = inputs.plug(0)
            await until(functools.partial(is_open, node))
            inputs.tap(node)
            await until(lambda level=level: bench.light.level == level)
            inputs.unplug(node)
            await until(lambda: not keys._nodes)
            node.parent.rmdir()
            await asyncio.sleep(SAME_PRESS_S)
        assert notices == []


@real_time
async def test_number_that_is_reused_before_the_daemon_looks(inputs):
    node = inputs.plug(0)
    async with running(inputs) as (bench, _, _):
        inputs.unplug(node)
        inputs.plug(0)
        inputs.tap(node)
        await until(lambda: bench.light.level == 550)


@real_time
async def test_only_chosen_devices_with_such_keys_are_open_and_reloads_are_followed(inputs, caplog):
    letters = inputs.plug(0, "pad letters", keys=[KEY_A])
    pad, other = inputs.plug(1, "Pad \udcff\x1b"), inputs.plug(2, "other")
    async with running(inputs, 'devices = "pad*"') as (_, keys, _):
        assert list(map(is_open, (letters, pad, other))) == [False, True, False]
        keys.configure(KeySettings(("lcd",), ("/dev/input/by-id/mine",)))
        assert list(map(is_open, (letters, pad, other))) == [False, False, False]
        assert 'matches none of these so far: "Pad \ufffd\\x1b"' in caplog.text
        inputs.link(pad, "by-id/first")
        await asyncio.sleep(0.02)
        inputs.link(other, "by-id/mine")  # udev makes links after the node
        await until(lambda: is_open(other))


@real_time
async def test_keys_reach_the_backlight_that_a_reload_has_made(inputs):
    node = inputs.plug(0)
    async with running(inputs) as (bench, _, _):
        await bench.reload(example("rt4539", "steps = 10"))
        inputs.tap(node)
        await until(lambda: bench.light.level == 600)


@real_time
async def test_foreign_events_and_the_packet_after_an_overflow_are_ignored(inputs):
    node = inputs.plug(0, keys=[UP, DOWN])
    async with running(inputs) as (bench, _, _):
        inputs.send(node, [(EV_KEY, KEY_A, 1), (EV_MSC, UP, 1), (EV_KEY, UP, 7), (EV_KEY, UP, 1)])
        await until(lambda: bench.light.level != 500)
        assert bench.light.level == 550
        overflow = [(EV_SYN, SYN_DROPPED, 0), (EV_KEY, UP, 1)]
        inputs.send(node, overflow, [(EV_KEY, UP, 2)], [(EV_KEY, DOWN, 1)])
        await until(lambda: bench.light.level != 550)
        assert bench.light.level == 500


@pytest.mark.parametrize(
    ("number", "mend"),
    [(errno.EACCES, "sudo systemctl reload backlightd"), (errno.EPERM, "DeviceAllow=char-13 r")],
)
@real_time
async def test_refusal_is_explained_once_and_a_change_of_mode_mends_it(
    number, mend, inputs, monkeypatch
):
    class Guarded(node_module.KeyNode):  # root would get past a real mode
        def __init__(self, path):
            if not path.stat().st_mode & 0o400:
                raise OSError(number, os.strerror(number))
            super().__init__(path)

    monkeypatch.setattr(service_module, "KeyNode", Guarded)
    monkeypatch.setattr(service_module, "GRANT_WAIT_S", 0.01)
    node = inputs.plug(0)
    node.chmod(0)
    async with running(inputs) as (_, _, notices):
        assert notices == []  # udev may yet come
        await until(lambda: notices)
        node.chmod(0o200)
        await asyncio.sleep(0.05)
        node.chmod(0o600)
        await until(lambda: is_open(node))
        explanation, cleared = notices
        assert f'"buttons" ({node})' in explanation
        assert mend in explanation
        assert cleared == ""
