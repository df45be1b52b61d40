import asyncio
import errno
import json
import os
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from backlightd.core import saved_state
from backlightd.core.saved_state import SavedLevel, SavedState, parse_state
from tests.support.virtual import Bench, example, now, virtual_time

# As version 1 writes it. Every later release has to read this.
VERSION_1 = b'{"version": 1, "backlights": {"lcd": {"level": 250, "max_brightness": 1000}}}\n'


class InlineWorker:
    """A virtual clock cannot wait for a thread."""

    def __init__(self):
        self.times_s = []

    async def run(self, function, *arguments, timeout_s):
        self.times_s.append(now())
        return function(*arguments)


@pytest.fixture
def worker(monkeypatch):
    inline = InlineWorker()
    monkeypatch.setattr(saved_state, "Worker", lambda name: inline)
    return inline


def saved_level(folder):
    return json.loads((folder / "state.json").read_text())["backlights"]["lcd"]["level"]


@pytest.mark.parametrize(
    ("lines", "level"),
    [
        ([], 250),
        (["max_brightness = 4095"], 1024),
        (["max_brightness = 1"], 1),
        (["min_brightness = 300"], 300),
    ],
)
@virtual_time
async def test_a_restore_is_rescaled_and_never_below_the_minimum(tmp_path, worker, lines, level):
    (tmp_path / "state.json").write_bytes(VERSION_1)
    async with Bench(example("pwm", *lines), saved=SavedState(tmp_path)) as bench:
        assert bench.light.actual_level == level
    assert worker.times_s == []


@pytest.mark.parametrize("min_brightness", [0, 1, 40])
@virtual_time
async def test_a_restart_returns_to_the_last_lit_level(tmp_path, worker, min_brightness):
    config = example("pwm", f"min_brightness = {min_brightness}")
    async with Bench(config, saved=SavedState(tmp_path)) as bench:
        bench.light.set_level(800)
        bench.light.set_level(0)
        bench.light.set_powered(False)
    async with Bench(config, saved=SavedState(tmp_path)) as bench:
        assert bench.light.actual_level == 800


@pytest.mark.parametrize(("default", "level"), [(300, 300), (0, 50)])
@virtual_time
async def test_a_zero_that_the_first_release_saved_is_not_restored(
    tmp_path, worker, default, level
):
    (tmp_path / "state.json").write_bytes(VERSION_1.replace(b"250", b"0"))
    config = example("pwm", f"default_brightness = {default}")
    async with Bench(config, saved=SavedState(tmp_path)) as bench:
        assert bench.light.actual_level == level


@virtual_time
async def test_the_level_asked_for_is_saved_not_the_blanked_one(tmp_path, worker):
    async with Bench(example("pwm", 'on_exit = "off"'), saved=SavedState(tmp_path)) as bench:
        bench.light.set_level(250, 60_000)
        bench.light.set_powered(False)
        await bench.manager.suspend()
        assert (tmp_path / "state.json").read_bytes() == VERSION_1
    assert saved_level(tmp_path) == 250


@virtual_time
async def test_a_burst_spares_the_flash_yet_nothing_waits_two_seconds(tmp_path, worker):
    async with Bench(example("pwm"), saved=SavedState(tmp_path)) as bench:
        for level in range(1, 1001):
            bench.light.set_level(level)
            await asyncio.sleep(0.01)
            assert level < 200 or saved_level(tmp_path) > level - 200
        await asyncio.sleep(2)
        assert saved_level(tmp_path) == 1000
        assert len(worker.times_s) <= 8


@virtual_time
async def test_a_backlight_that_left_the_file_keeps_its_level(tmp_path, worker):
    (tmp_path / "state.json").write_bytes(VERSION_1)
    async with Bench(example("five-chips"), saved=SavedState(tmp_path)) as bench:
        bench.light.set_level(7)
    assert saved_level(tmp_path) == 250


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "not valid JSON"),
        (VERSION_1[:40], "not valid JSON"),
        (b"[" * 100_000, "not valid JSON"),
        (b"[]", "not a backlightd state file"),
        (VERSION_1.replace(b"250", b"1001"), "impossible level"),
        (VERSION_1.replace(b"250", b"true"), "impossible level"),
        (VERSION_1.replace(b"1000", b"0"), "impossible level"),
        (VERSION_1.replace(b": 1,", b": 2,"), "a newer backlightd"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
@virtual_time
async def test_an_unusable_file_is_kept_aside(tmp_path, worker, caplog, content, reason):
    (tmp_path / "state.json.kept-1").write_text("earlier")
    (tmp_path / "state.json").write_bytes(content)
    async with Bench(example("pwm"), saved=SavedState(tmp_path)) as bench:
        assert bench.light.actual_level == 500
        bench.light.set_level(250)
    assert reason in caplog.text
    assert (tmp_path / "state.json.kept-1").read_text() == "earlier"
    assert (tmp_path / "state.json.kept-2").read_bytes() == content
    assert saved_level(tmp_path) == 250


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
@virtual_time
async def test_a_bad_disk_costs_one_warning_and_no_data(
    tmp_path, worker, caplog, monkeypatch, code
):
    def refuse(fd):
        raise OSError(code, os.strerror(code))

    (tmp_path / "state.json").write_bytes(VERSION_1)
    async with Bench(example("pwm"), saved=SavedState(tmp_path)) as bench:
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", refuse)
            assert await bench.show(1000) == 20
            await asyncio.sleep(300)
        assert [each.name for each in tmp_path.iterdir()] == ["state.json"]
        assert saved_level(tmp_path) == 250
        assert caplog.text.count(os.strerror(code)) == 1
        await asyncio.sleep(31)
        assert saved_level(tmp_path) == 1000


def test_the_file_and_its_folder_are_synced_off_the_event_loop(tmp_path, monkeypatch):
    synced = []

    def record(fd):
        is_main = threading.current_thread() is threading.main_thread()
        synced.append((os.path.realpath(f"/proc/self/fd/{fd}"), is_main))

    async def save():
        state = SavedState(tmp_path)
        state.remember("lcd", SavedLevel(250, 1000))
        await state.flush()

    monkeypatch.setattr(os, "fsync", record)
    asyncio.run(save())
    assert synced == [(f"{tmp_path}/state.json.new", False), (str(tmp_path), False)]


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner) | st.dictionaries(st.sampled_from(["level", "max_brightness", "a"]), inner)
    ),
    max_leaves=8,
)
DOCUMENTS = st.fixed_dictionaries({"version": st.just(1) | JSON, "backlights": JSON})


@given(st.binary() | (JSON | DOCUMENTS).map(lambda each: json.dumps(each).encode()))
def test_any_content_gives_levels_or_a_reason(content):
    try:
        levels = parse_state(content)
    except ValueError:
        return
    assert all(0 <= each.level <= each.max_brightness > 0 for each in levels.values())
