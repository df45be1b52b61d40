"""backlightd-keys, and the choice of devices that it shares with the daemon."""

import pytest
from evdev import ecodes

from backlightd.hardware.linux.input import codes
from backlightd.hardware.linux.input.discovery import find_devices, is_named
from backlightd.keys import command
from backlightd.keys.actions import Key


def test_codes_are_the_kernels():
    names = ("BRIGHTNESSDOWN", "BRIGHTNESSUP", "BRIGHTNESS_CYCLE", "DISPLAYTOGGLE")
    assert list(Key) == [getattr(ecodes, f"KEY_{name}") for name in names]
    assert list(Key) == codes.codes_in(codes.BRIGHTNESS_KEYS)


def test_listing_gives_names_keys_and_links(inputs, capsys):
    command.list_devices(inputs.folders)
    assert capsys.readouterr().out == "No input device has brightness keys.\n"
    toggle = inputs.plug(10, "lid\x1b[2J", keys=[ecodes.KEY_DISPLAYTOGGLE])
    buttons = inputs.plug(2, "gpio-keys", keys=[ecodes.KEY_A, Key.UP, Key.DOWN])
    inputs.plug(3, "letters", keys=[ecodes.KEY_A, Key.DOWN - 1, Key.UP + 1])
    inputs.link(buttons, "by-path/platform-keys-event")
    command.list_devices(inputs.folders)
    assert capsys.readouterr().out.splitlines() == [
        f'"gpio-keys" ({buttons}): down, up',
        f"  {inputs.folders.nodes}/by-path/platform-keys-event",
        f'"lid\\x1b[2J" ({toggle}): toggle',
    ]


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("Pad [v2]", True),
        ("PAD*", True),
        ("pad", False),
        ("event1", False),
        ("/dev/input/event1", True),
        ("/dev/input/event10", False),
        ("/dev/input/by-id/usb-*", True),
        ("/dev/input/by-path/*", False),
    ],
)
def test_patterns(pattern, expected, inputs):
    inputs.link(inputs.plug(1, "Pad [v2]"), "by-id/usb-pad")
    inputs.link(inputs.plug(10, "other"), "by-path/other")
    assert is_named(find_devices(inputs.folders)[0], ["nothing", pattern]) is expected
