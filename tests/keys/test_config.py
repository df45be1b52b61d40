"""The [keys] table, and what the daemon process does with and without it."""

from pathlib import Path

import pytest

from backlightd.config.keys import KeySettings
from backlightd.errors import ConfigError
from tests.support.processes import wait_until
from tests.support.virtual import example, parse

LCD = example("rt4539")
TWO = (
    f'{LCD}[backlight.aux]\nchip = "pwm"\npwm = {{ chip = 0, channel = 0, frequency_hz = 1000 }}\n'
)


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("", None),
        ('[keys]\nbacklight = ["aux", " lcd", "aux"]', KeySettings(("aux", "lcd"))),
        ("[keys]", KeySettings(("lcd",), ("*",), True)),
        ('[keys]\ndevices = " pad "', KeySettings(("lcd",), ("pad",), True)),
        (
            '[keys]\nbacklight = "aux"\ndevices = ["a", "/dev/input/event3"]\nrepeat = false',
            KeySettings(("aux",), ("a", "/dev/input/event3"), False),
        ),
    ],
)
def test_table(table, expected):
    assert parse(TWO + table).keys == expected


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('backlight = "lcd1"', 'must be "lcd" or "aux". Did you mean "lcd"?'),
        ('backlight = ["lcd", "aux1"]', '"aux1" must be "lcd" or "aux". Did you mean "aux"?'),
        ("backlight = []", 'a list such as ["lcd", "clock"]'),
        ('backlight = [["lcd"]]', "must be text in quotes"),
        ("backlight = 0", "must be text in quotes"),
        ('device = "pad"', "Did you mean devices?"),
        ("devices = []", "must list 1 to 32 names or paths"),
        ("devices = [3]", "backlightd-keys prints this machine's"),
        ('devices = ["a\\nb"]', "must list"),
        ('devices = ""', "must list"),
        ('devices = "/dev/event3"', "must be a path in /dev/input/."),
        ('devices = "/dev/input/../tty1"', "must be a path in /dev/input/."),
        ("repeat = 10", "must be true or false."),
    ],
)
def test_mistake_is_named_with_its_line(line, message):
    with pytest.raises(ConfigError) as caught:
        parse(f"[keys]\n{line}\n{TWO}")
    (problem,) = caught.value.problems
    assert problem.startswith(f"test.toml:2: keys.{line.split()[0]} = ")
    assert message in problem


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"keys = true\n{LCD}", "must be a table, such as [keys]"),
        (f"{LCD}[key]", "Did you mean keys?"),
        ('[keys]\nbacklight = "lcd"', "backlight: is missing"),
        ('[keys]\nbacklight = "lcd"\n[backlight.lcd]', "chip: is missing"),
    ],
)
def test_one_mistake_gives_one_message(text, message):
    with pytest.raises(ConfigError) as caught:
        parse(text)
    (problem,) = caught.value.problems
    assert message in problem


def test_daemon_imports_nothing_for_keys_that_are_off(daemon):
    daemon.environment["PYTHONPROFILEIMPORTTIME"] = "1"
    daemon.start(LCD)
    wait_until(lambda: "Simulating lcd" in daemon.log)
    assert "backlightd.config.keys" in daemon.log
    assert "backlightd.keys" not in daemon.log
    assert "evdev" not in daemon.log


def test_keys_need_no_library_and_a_reload_ends_them(daemon):
    daemon.environment["PYTHONPROFILEIMPORTTIME"] = "1"
    daemon.start(f'{LCD}[keys]\ndevices = "none of this machine\'s"')
    wait_until(lambda: "Simulating lcd" in daemon.log)
    assert "backlightd.keys.node" in daemon.log
    assert "evdev" not in daemon.log
    descriptors = Path(f"/proc/{daemon.process.pid}/fd")
    for table, is_watching in (("[keys]\ndevices = 'none'", True), ("", False)):
        daemon.config.write_text(LCD + table)
        assert daemon.ctl("reload").returncode == 0
        assert (
            any("inotify" in each.readlink().name for each in descriptors.iterdir()) is is_watching
        )
