import pytest

CONFIG = """
[backlight.lcd]
chip = "rt4539"
i2c = { bus = 1, address = 0x3c }
max_current_ma = 20
strings = [1, 2, 3, 4, 5]
curve = "linear"
max_brightness = 4095
default_brightness = 2000
fade_ms = 0

[backlight.slow-panel]
chip = "pwm"
pwm = { chip = 0, channel = 0, frequency_hz = 1000 }
fade_ms = 60000
"""


@pytest.fixture
def lcd(daemon, bridge):
    """The folder of a lit backlight at 2000 of 4095, with both processes running."""
    daemon.start(CONFIG)
    daemon.light().wait_for("on")
    return bridge.start().tree / "lcd"
