"""How a chip is connected to the board. Plain data: nothing here touches hardware."""

from typing import NamedTuple

BRIDGE_LED_PREFIX = "backlightd:"  # 99-backlightd-leds.rules goes by it
BRIDGE_PARENT = "backlightd-bridge"  # in /sys/devices, above the backlights of the bridge module
INPUT_FOLDER = "/dev/input"

Parts = tuple[tuple[str, float | None], ...]  # resistors and straps by name, for the chip's model


class I2cSpec(NamedTuple):
    bus: int | str  # adapter number or name
    address: int


class GpioSpec(NamedTuple):
    chip: int | str | None  # number, "gpiochipN" or label; None searches all chips for the name
    line: int | str  # offset or name
    active_low: bool = False


class PwmSpec(NamedTuple):
    chip: int | str  # number, "pwmchipN" or the name of the device behind it
    channel: int
    inverted: bool = False
    # What the file says of the controller. Without these, its driver decides.
    resolution: int = 0  # counts in a period
    tick_ns: float = 0
    off: str = ""  # "duty" or "disable"
    invert_by: str = ""  # "duty" or "polarity"


class OneWireSpec(NamedTuple):
    """A chip's EN pin as a data line: on a UART's TX or on a GPIO, never both."""

    uart: str | None
    gpio: GpioSpec | None
    frame: str


class InputChoice(NamedTuple):
    """The input devices of one idle table."""

    devices: tuple[str, ...] | None  # patterns of names and paths. None: those that point
    watches_use: bool
    swallows: bool
    lid: bool


class Pin(NamedTuple):
    """An output line that a chip declares for itself."""

    key: str  # in the configuration
    name: str  # in Ports.pins, and in traces
    role: str  # in messages
    gpio: GpioSpec


class Wiring(NamedTuple):
    """Everything about one backlight that would take a soldering iron to change.

    A pin that is None is tied to its working level, or driven by something else.
    """

    chip: str
    i2c: I2cSpec | None = None
    pwm: PwmSpec | None = None
    enable_gpio: GpioSpec | None = None
    fault_gpio: GpioSpec | None = None
    one_wire: OneWireSpec | None = None
    supply_gpio: GpioSpec | None = None
    device: str | None = None  # in /sys/class: "backlight/NAME" or "leds/NAME"
    pins: tuple[Pin, ...] = ()
    parts: Parts = ()

    def shareable_lines(self) -> dict[str, GpioSpec]:
        lines = {"enable_gpio": self.enable_gpio, "supply_gpio": self.supply_gpio}
        return {key: gpio for key, gpio in lines.items() if gpio}

    def lines(self) -> list[tuple[str, GpioSpec]]:
        """Every GPIO, with its configuration key."""
        lines = [*self.shareable_lines().items(), ("fault_gpio", self.fault_gpio)]
        lines += [("enable_gpio", self.one_wire.gpio)] if self.one_wire else []
        return [(key, gpio) for key, gpio in lines if gpio] + [(p.key, p.gpio) for p in self.pins]
