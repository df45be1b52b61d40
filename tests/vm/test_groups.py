"""Two RT4539s on one bus as one light, under the shipped units."""

from itertools import pairwise
from pathlib import Path

import pytest

from tests.vm.guest.bridge import CLASS, module_installed, stopped_afterwards
from tests.vm.guest.shell import run, wait_for
from tests.vm.guest.timeline import RegisterWrite

ADDRESSES = (0x3C, 0x3D)
CHIP = """
[backlight.{}]
chip = "rt4539"
i2c = {{ bus = "SMBus stub driver", address = {} }}
enable_gpio = {{ line = "RIG_1" }}
max_current_ma = 20
strings = [1, 2, 3, 4]
"""
SINGLES = "".join(map(CHIP.format, ("white", "amber"), ADDRESSES))
# The level is the sum of the brightness codes, or each code where they move alike.
GROUP = f"""{SINGLES}
[group.front]
curve = "linear"
max_brightness = 4095
default_brightness = 400
"""


@pytest.fixture
def bridge(system_file):
    with module_installed(), stopped_afterwards(system_file) as bridge:
        yield bridge


def offered(pattern="devices/backlightd-bridge/backlight/*"):
    return sorted(path.name for path in Path("/sys").glob(pattern))


def frames(timeline):
    """Both chips' codes after each write of a low byte, at which a chip takes its code."""
    high, codes, rows = {}, {}, []
    for _, address, register, byte in timeline.events(RegisterWrite):
        if register == 0x04:
            high[address] = byte
        elif register == 0x05:
            codes[address] = high[address] << 8 | byte
            rows.append([codes.get(each) for each in ADDRESSES])
    return [row for row in rows if None not in row]


def test_two_chips_fade_together_and_mix(board, service, bridge, timeline, users):
    def wait_for_codes(*expected):
        def codes():
            is_lit = [board.gpio.is_high(1) and board.i2c.read(0x0B, a) & 0x80 for a in ADDRESSES]
            return [
                board.i2c.brightness_code(a) * bool(lit)
                for a, lit in zip(ADDRESSES, is_lit, strict=True)
            ]

        wait_for(codes, list(expected), 30)

    def reload(text):
        service.configure(text)
        service.systemctl("reload")

    service.start(f'{GROUP}members = ["white", "amber"]\nfade_ms = 3000')
    bridge.start()
    front = service.backlight("front")
    wait_for_codes(400, 400)
    assert offered() == ["front"]
    timeline.clear()
    run("brightnessctl", "-d", "front", "set", 4000, user=users.video)
    wait_for_codes(4000, 4000)
    rows = frames(timeline)
    together = [white for white, amber in rows if white == amber]
    print(f"{len(rows)} writes, after {len(together)} of which the codes were equal")
    assert len(together) >= 10
    assert all(b > a for a, b in pairwise(together))

    reload(f'{GROUP}cool = "white"\nwarm = "amber"\nfade_ms = 1000')
    wait_for_codes(2000, 2000)
    timeline.clear()
    front.set("Warmth", "d", 25, user=users.video)
    wait_for_codes(3000, 1000)
    assert len({white for white, amber in frames(timeline) if white + amber == 4000}) >= 4
    run("brightnessctl", "-d", "front", "set", 2000)
    wait_for_codes(1500, 500)
    front.set("Warmth", "d", 100)
    wait_for_codes(0, 2000)
    front.set("Warmth", "d", 25)
    refusal = service.backlight("white").call("SetBrightness", "u", 5, check=False).stderr
    assert "part of the group front" in refusal

    # No bridge takes a limited level for the user's.
    bridge.systemctl("stop")
    bridge.start("--kernel --leds --led-name {name}")
    assert offered("class/leds/backlightd:*") == ["backlightd:front"]
    front.call("Dim", "d", 100 * 400 / 4095)
    wait_for_codes(300, 100)
    wait_for((CLASS / "front/actual_brightness").read_text, "400\n", 30)
    for folder in (CLASS / "front", Path("/sys/class/leds/backlightd:front")):
        assert (folder / "brightness").read_text() == "2000\n"
    front.call("Undim")
    wait_for_codes(1500, 500)

    front.wait_for_state("on")
    timeline.clear()
    service.systemctl("restart")
    front.wait_for_state("on")
    assert (front.get("Brightness"), front.get("Warmth")) == (2000, 25)
    assert all(row == [1500, 500] for row in frames(timeline))
    wait_for_codes(1500, 500)
    assert "Problems: none" in run("backlightctl", "doctor").stdout

    reload(SINGLES)
    wait_for(offered, ["amber", "white"], 30)
    wait_for(
        lambda: offered("class/leds/backlightd:*"), ["backlightd:amber", "backlightd:white"], 30
    )
