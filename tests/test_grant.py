"""Which input devices the service is given. tests/vm sees real owners change."""

import os
import sys

import pytest
from evdev import ecodes as e

from backlightd.config.load import read_config
from backlightd.errors import ConfigError
from backlightd.grant import grant
from tests.support.fake_input import FakeInput
from tests.support.processes import run
from tests.support.virtual import example

LCD = example("rt4539")
IDLE = f"{LCD}[backlight.lcd.idle]\n"
STRANGER = os.getuid() + 1
XY, MT = [e.ABS_X, e.ABS_Y], [e.ABS_MT_SLOT, e.ABS_MT_POSITION_X, e.ABS_MT_POSITION_Y]
MOTION = [e.REL_X, e.REL_Y]
# As their drivers declare them.
DEVICES = {
    "goodix": {"keys": [e.BTN_TOUCH, e.KEY_LEFTMETA, *range(e.KEY_F1, e.KEY_F7)], "abs": XY + MT},
    "ads7846": {"keys": [e.BTN_TOUCH], "abs": [*XY, e.ABS_PRESSURE]},
    "mouse": {"keys": [e.BTN_LEFT], "rel": MOTION},
    "keyboard": {"keys": [e.KEY_A, e.KEY_BRIGHTNESSUP]},
    "keyboard with pad": {"keys": [e.KEY_Q, e.BTN_TOUCH], "abs": XY, "sw": [e.SW_LID]},
    "vc4-hdmi": {"keys": [e.KEY_NUMERIC_1, e.BTN_LEFT], "rel": MOTION},
    "buttons": {"keys": [e.KEY_BRIGHTNESSUP]},
    "gamepad": {"keys": [e.BTN_SOUTH], "abs": [*XY, *range(e.ABS_MISC, e.ABS_MAX)]},
    "lis3lv02d": {"keys": [], "abs": [*XY, e.ABS_Z]},
    "tilt": {"keys": [e.BTN_TOUCH], "abs": XY, "properties": [e.INPUT_PROP_ACCELEROMETER]},
    "jack": {"keys": [], "sw": [e.SW_HEADPHONE_INSERT]},
    "lid": {"keys": [], "sw": [e.SW_LID]},
}
TOUCH = ["goodix", "ads7846"]


class Machine(FakeInput):
    """Changes of owner are recorded, so that the tests need no root."""

    def __init__(self, root, monkeypatch):
        super().__init__(root)
        self.path = root / "backlightd.toml"
        self.names = {
            self.plug(number, name, **codes): name
            for number, (name, codes) in enumerate(DEVICES.items())
        }
        self.owners = {}
        monkeypatch.setattr(os, "chown", self._chown)

    def _chown(self, node, owner, group, **_):
        assert group == -1
        self.owners[self.names[node]] = (owner, bool(node.stat().st_mode & 0o200))

    def grant(self, config, uid, **options):
        """Each new owner, and whether it could write from the start."""
        self.owners = {}
        if config:
            self.path.write_text(config)
        grant(self.path, self.roots, uid, **options)
        return self.owners


@pytest.fixture
def machine(tmp_path, monkeypatch):
    machine = Machine(tmp_path, monkeypatch)
    yield machine
    machine.close()


@pytest.mark.parametrize(
    ("config", "written", "read"),
    [
        (None, [], []),
        (LCD, [], []),
        (f"{LCD}[keys]", [], ["keyboard", "buttons"]),
        (f'{LCD}[keys]\ndevices = ["BUT*", "mouse"]', [], ["buttons"]),
        (IDLE, TOUCH, ["mouse"]),
        (f"{IDLE}swallow_wake = false", [], [*TOUCH, "mouse"]),
        (f"{IDLE}lid = true", [], ["lid"]),
        (f'{IDLE}display = "DSI-1"', [], []),
        (f"{IDLE}devices = []", [], []),
        (f'{IDLE}devices = "keyboard*"', [], ["keyboard", "keyboard with pad"]),
        (f'{IDLE}devices = "*"', TOUCH, list(DEVICES)[2:8]),
        (f'{LCD}[group.all]\nmembers = ["lcd", "b"]\nidle = {{}}\n'
         '[backlight.b]\nchip = "gpio"\nenable_gpio = { line = "B" }', TOUCH, ["mouse"]),
    ],
)  # fmt: skip
def test_it_gives_the_chosen_and_takes_back_the_rest(config, written, read, machine):
    chosen = {name: (STRANGER, name in written) for name in (*written, *read)}
    assert machine.grant(config, STRANGER) == chosen
    taken = machine.grant(config, os.getuid())  # who owns them all
    assert taken == {name: (0, True) for name in DEVICES if name not in chosen}


def test_a_keyboard_that_was_the_services_to_write_is_so_no_longer(machine):
    assert machine.grant(f"{LCD}[keys]", os.getuid())["keyboard"] == (os.getuid(), False)
    machine.grant(LCD, os.getuid())
    assert all(node.stat().st_mode & 0o200 for node in machine.names)


def test_a_keyboard_that_takes_a_touchscreens_node_meanwhile_is_not_given(machine, monkeypatch):
    def swap_and_read(document):
        machine.unplug(next(iter(machine.names)))
        machine.plug(0, "keyboard", [e.KEY_A])
        return read_config(document)

    monkeypatch.setattr("backlightd.config.load.read_config", swap_and_read)  # the slow part
    assert list(machine.grant(IDLE, STRANGER)) == ["ads7846", "mouse"]


@pytest.mark.parametrize("uid", [os.getuid(), STRANGER])
@pytest.mark.parametrize("quick", [False, True])
def test_a_bad_file_changes_nothing(machine, uid, quick):
    with pytest.raises(ConfigError, match="nothing changed"):
        machine.grant(f"{LCD}fade_ms = -1\n[keys]", uid, quick=quick)
    assert machine.owners == {}


def test_with_nothing_to_change_a_quick_grant_loads_neither_chips_nor_asyncio(tmp_path):
    (tmp_path / "file").write_text(f"{IDLE}[keys]")
    script = """if True:
        import pathlib, sys
        from backlightd.keys.command import Roots, grant
        folder = pathlib.Path(sys.argv[1])
        grant(folder / "file", Roots(folder, folder), 54321, quick=True)
        print(*{"asyncio", "backlightd.chips", "backlightd.config.idle"} & {*sys.modules})"""
    assert run(sys.executable, "-c", script, tmp_path).stdout == "backlightd.config.idle\n"
