"""Why a light is what it is, in the order in which the daemon decides it."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from backlightd.bus.client import Properties

_LIMITS = {
    "idle": "nobody has used it for a while. A touch ends that, or: backlightctl wake",
    "dim": "a program has dimmed it. To end that: backlightctl undim",
    "thermal": "it is held down until it has cooled",
    "display": "the display is blanked",
    "lid": "the lid is closed",
}


def reasons(device: Properties) -> Iterator[str]:
    """A daemon of 0.1.0 may still be running, which lacks most of these properties."""
    if group := device.get("Group"):
        yield f"the group {group} decides its light. See: backlightctl status -d {group}"
        return
    yield _source(device)
    for limit in device.get("LimitedBy", ()):
        if limit == "thermal" and "heat-sensor" in device["Faults"]:
            yield "thermal: its temperature is unknown, so it is held at failed_limit"
        else:
            yield f"{limit}: {_LIMITS.get(limit, 'it is held down')}"
    if not (device["Powered"] and device["Brightness"]):
        yield f"it was {'set to 0' if device['Powered'] else 'switched off'}. Run: backlightctl on"
    if device["State"] == "suspended":
        yield "the system is going to sleep"


def _source(device: Properties) -> str:
    if device.get("Night"):
        return "the night line is active, so this is the night's level"
    if not device.get("Auto"):
        unused = ". To follow the ambient light: backlightctl auto on" * ("AmbientLux" in device)
        return f"this is the level that was last set, or the default{unused}"
    if device["AmbientLux"] != device["AmbientLux"]:  # NaN
        return "the level is held until the light sensor gives a reading"
    if device["Corrected"]:
        return (
            "the level follows the ambient light, bent to the one that you last set. "
            "To forget that: backlightctl auto reset"
        )
    return "the level follows the ambient light"
