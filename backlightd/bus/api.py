"""backlightd's own interfaces. The XML files in dbus/ are held equal to these by a test."""

import math
from collections.abc import Callable, Sequence
from typing import Protocol

from backlightd import __version__
from backlightd.bus import names
from backlightd.bus.inhibitors import Inhibitors
from backlightd.bus.interface import Interface, Method, Property
from backlightd.core.backlight import Backlight
from backlightd.core.curves import linear
from backlightd.core.manager import Manager


class Controller(Protocol):
    """What stands behind the Manager interface."""

    manager: Manager

    @property
    def notice(self) -> str: ...

    async def reload(self) -> None: ...


# From the names of a light and of its chips' backlights to its Simulation interface.
Simulator = Callable[[str, Sequence[str]], tuple[Interface, object]]


def _device_paths(controller: Controller) -> list[str]:
    return [names.device_path(name) for name in controller.manager.backlights]


def _current_ma(backlight: Backlight) -> float:
    current_ma = backlight.current_ma
    return -1.0 if current_ma is None else current_ma


def _fade_step(backlight: Backlight, is_up: bool, fade_ms: int) -> int:
    return backlight.step(1 if is_up else -1, fade_ms)


def _scale(backlight: Backlight) -> str:
    return "linear" if backlight.settings.curve is linear else "non-linear"


def _reading(table: str) -> Property:
    """GetAll leaves it out where there is no such sensor: NaN upsets JSON, and comparisons."""
    return Property(
        "d",
        lambda backlight: backlight.reading(table),
        emits="false",
        is_listed=lambda backlight: table in backlight.settings.features,
    )


MANAGER = Interface(
    names.MANAGER,
    {"Reload": Method(lambda controller: controller.reload())},
    {
        "Version": Property("s", lambda _: __version__, emits="const"),
        "Devices": Property("ao", _device_paths),
        "DefaultDevice": Property("o", lambda controller: [*_device_paths(controller), "/"][0]),
        "Notice": Property("s", lambda controller: controller.notice),
    },
)

DEVICE = Interface(
    names.DEVICE,
    {
        "SetBrightness": Method(Backlight.set_level, {"level": "u"}),
        "FadeTo": Method(Backlight.set_level, {"level": "u", "ms": "u"}),
        "StepUp": Method(lambda backlight: backlight.step(+1), {}, ("level", "u")),
        "StepDown": Method(lambda backlight: backlight.step(-1), {}, ("level", "u")),
        "Adjust": Method(Backlight.adjust, {"percent": "d"}, ("level", "u")),
        "FadeBy": Method(Backlight.adjust, {"percent": "d", "ms": "u"}, ("level", "u")),
        "FadeStep": Method(_fade_step, {"up": "b", "ms": "u"}, ("level", "u")),
        "TurnOn": Method(Backlight.turn_on, {"ms": "u"}),
        "TurnOff": Method(Backlight.turn_off, {"ms": "u"}),
        "Toggle": Method(Backlight.toggle, {}, ("on", "b")),
        "Dim": Method(Backlight.dim, {"percent": "d"}),
        "Undim": Method(Backlight.undim),
        "Wake": Method(lambda backlight: backlight.wake()),
        "InhibitIdle": Method(
            Inhibitors.take, {"why": "s"}, ("cookie", "u"), is_held_by_caller=True
        ),
        "UninhibitIdle": Method(Inhibitors.end, {"cookie": "u"}, is_held_by_caller=True),
        "ForgetCorrection": Method(Backlight.forget_correction),
        "ClearFault": Method(lambda backlight: backlight.clear_fault()),
        "ReadRegisters": Method(Backlight.read_registers, {}, ("registers", "ay")),
    },
    {
        "Name": Property("s", lambda backlight: backlight.name, emits="const"),
        "Chip": Property("s", lambda backlight: backlight.settings.wiring.chip, emits="const"),
        "MaxBrightness": Property("u", lambda each: each.settings.max_brightness, emits="const"),
        "Scale": Property("s", _scale),
        "Brightness": Property("u", lambda backlight: backlight.level, Backlight.set_level),
        "Percent": Property("d", lambda backlight: backlight.percent, Backlight.set_percent),
        "ActualBrightness": Property("u", lambda backlight: backlight.actual_level),
        "Powered": Property("b", lambda backlight: backlight.is_powered, Backlight.set_powered),
        "State": Property("s", lambda backlight: backlight.state.value),
        "Faults": Property("as", lambda backlight: list(backlight.faults)),
        "FaultDetails": Property("a{ss}", lambda backlight: dict(backlight.faults)),
        "CurrentMilliamps": Property("d", _current_ma),
        "FloorPercent": Property("d", lambda backlight: backlight.floor_percent, emits="false"),
        "OutputSteps": Property("u", lambda backlight: backlight.output_steps, emits="false"),
        "LimitedBy": Property("as", lambda backlight: backlight.limited_by),
        "IdleInhibitors": Property("as", lambda each: [*each.inhibitors.values()], emits="false"),
        "Auto": Property("b", lambda backlight: backlight.is_auto, Backlight.set_auto),
        "Corrected": Property(
            "b",
            lambda backlight: backlight.saved.correction is not None,
            is_listed=lambda backlight: "ambient" in backlight.settings.features,
        ),
        "Night": Property("b", lambda backlight: backlight.is_night),
        "AmbientLux": _reading("ambient"),
        "Celsius": _reading("thermal"),
        "Warmth": Property(
            "d",
            lambda backlight: backlight.warmth,
            lambda backlight, warmth: backlight.set_warmth(warmth),
            is_listed=lambda backlight: not math.isnan(backlight.warmth),
        ),
        "Group": Property("s", lambda backlight: backlight.settings.group, emits="const"),
        "Members": Property("as", lambda each: list(each.settings.chip.members), emits="const"),
    },
    {"Fault": {"kind": "s", "message": "s"}},
)
