"""The commands that change something."""

from __future__ import annotations

import sys

from backlightd.bus.client import OlderDaemonError
from backlightd.cli import output
from backlightd.cli.query import chosen_paths, print_property
from backlightd.core.percent import level_of_percent
from backlightd.errors import EXIT_FAILURE, BacklightdError, UsageError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from argparse import Namespace
    from typing import Any

    from backlightd.bus.client import Client, Properties

DEFAULT_DIM_PERCENT = 20.0


async def set_level(arguments: Namespace, client: Client) -> int:
    paths = await _changeable(arguments, client)
    # All are worked out first, so that a level which one cannot take changes none.
    calls = [_level_call(arguments, await client.device(path), len(paths) > 1) for path in paths]
    for path, call in zip(paths, calls, strict=True):
        await client.call(path, *call)
    return await _finish(arguments, client, paths)


async def step(arguments: Namespace, client: Client) -> int:
    paths, is_up = await _changeable(arguments, client), arguments.command == "up"
    for path in paths:
        if arguments.fade is None:
            await client.call(path, "StepUp" if is_up else "StepDown")
        else:
            await client.call(path, "FadeStep", "bu", is_up, arguments.fade)
    return await _finish(arguments, client, paths)


async def switch(arguments: Namespace, client: Client) -> int:
    paths = await _changeable(arguments, client)
    return await _switch(arguments, client, paths, is_on=arguments.command == "on")


async def toggle(arguments: Namespace, client: Client) -> int:
    paths = await _changeable(arguments, client)
    if len(paths) == 1 and not arguments.fade:
        await client.call(paths[0], "Toggle")  # one call, so that no quick second press is lost
        return await _finish(arguments, client, paths)
    # Several go the same way: two screens that are out of step would otherwise stay so.
    devices = [await client.device(path) for path in paths]
    return await _switch(arguments, client, paths, is_on=not any(map(_is_on, devices)))


async def dim(arguments: Namespace, client: Client) -> int:
    percent = DEFAULT_DIM_PERCENT if arguments.value is None else arguments.value
    return await _call_each(arguments, client, "Dim", "d", percent)


async def undim(arguments: Namespace, client: Client) -> int:
    return await _call_each(arguments, client, "Undim")


async def wake(arguments: Namespace, client: Client) -> int:
    return await _call_each(arguments, client, "Wake")


async def auto(arguments: Namespace, client: Client) -> int:
    mode = arguments.value
    if mode is None:
        return await print_property(arguments, client, "Auto", _on_or_off)
    # Every light can do without a sensor.
    paths = await _changeable(arguments, client, "" if mode == "off" else "AmbientLux")
    for path in paths:
        if mode == "reset":
            await client.call(path, "ForgetCorrection")
        await client.set(path, "Auto", "b", mode != "off")
    return await _finish(arguments, client, paths)


async def warmth(arguments: Namespace, client: Client) -> int:
    paths = await _changeable(arguments, client, "Warmth")
    if arguments.value is None and "Warmth" in await client.device(paths[0]):
        return await print_property(arguments, client, "Warmth", output.warmth_text, paths)
    amount, _, direction = arguments.value or (0.0, True, 0)
    for path in paths:
        origin = (await client.device(path)).get("Warmth", 0) if direction else 0
        wanted = min(max(origin + (direction or 1) * amount, 0.0), 100.0)
        await client.set(path, "Warmth", "d", wanted)
    return await _finish(arguments, client, paths)


async def clear_fault(arguments: Namespace, client: Client) -> int:
    paths = await chosen_paths(arguments, client)
    for path in paths:
        await client.call(path, "ClearFault")
    return await _finish(arguments, client, paths)


async def reload(arguments: Namespace, client: Client) -> int:
    await client.reload()
    return 0


async def _changeable(arguments: Namespace, client: Client, needed: str = "") -> list[str]:
    """The chosen lights. --all means those that have the property `needed`, if any has.

    One that is going to refuse comes first, so that it says why before another has changed.
    """
    paths = await chosen_paths(arguments, client)
    if len(paths) == 1 or (arguments.all and not needed):
        return paths
    devices = await client.devices()

    def refuses(path: str) -> bool:
        device = devices.get(path, {})
        return needed not in device if needed else bool(device.get("Group"))

    willing = [path for path in paths if not refuses(path)]
    return willing if arguments.all and willing else sorted(paths, key=refuses, reverse=True)


async def _call_each(arguments: Namespace, client: Client, *call: Any) -> int:
    paths = await _changeable(arguments, client)
    for path in paths:
        await client.call(path, *call)
    return await _finish(arguments, client, paths)


def _is_on(device: Properties) -> bool:
    """As Toggle sees it."""
    is_dozing = not device["ActualBrightness"] and {"idle", "dim"} & {*device.get("LimitedBy", ())}
    return bool(device["Powered"] and device["Brightness"] and not is_dozing)


def _on_or_off(device: Properties) -> str:
    return "on" if device.get("Auto") else "off"


def _level_call(arguments: Namespace, device: Properties, is_one_of_many: bool) -> tuple[Any, ...]:
    """The method, its signature and its arguments."""
    amount, is_percent, direction = arguments.value
    max_brightness = device["MaxBrightness"]
    if direction:
        amount = direction * (amount if is_percent else 100 * amount / max_brightness)
        plain, timed, signature = "Adjust", "FadeBy", "d"
    else:
        amount = level_of_percent(amount, max_brightness) if is_percent else int(amount)
        if amount > max_brightness:
            whose = f" for {device['Name']}" if is_one_of_many else ""
            raise UsageError(f"Level {amount} is out of range{whose}: use 0 to {max_brightness}.")
        plain, timed, signature = "SetBrightness", "FadeTo", "u"
    if arguments.fade is None:
        return plain, signature, amount
    return timed, f"{signature}u", amount, arguments.fade


async def _switch(arguments: Namespace, client: Client, paths: list[str], *, is_on: bool) -> int:
    for path in paths:
        try:
            await client.call(path, "TurnOn" if is_on else "TurnOff", "u", arguments.fade or 0)
        except OlderDaemonError:
            if arguments.fade:
                raise
            await client.set(path, "Powered", "b", is_on)
    return await _finish(arguments, client, paths)


async def _finish(arguments: Namespace, client: Client, paths: list[str]) -> int:
    """Print the outcome, and say so if a light is not going to show it."""
    if arguments.wait:
        devices = await _settled(client, paths)
    else:
        devices = [await client.device(path) for path in paths]
    for device in devices:
        if arguments.json:
            output.print_json(output.as_json(device))
        else:
            print(output.one_line(device))
    faulty = [device for device in devices if device["State"] == "fault"]
    for device in faulty:
        for message in device["FaultDetails"].values():
            print(f"backlightctl: {device['Name']}: {message}", file=sys.stderr)
    return EXIT_FAILURE if faulty and arguments.wait else 0


async def _settled(client: Client, paths: list[str]) -> list[Properties]:
    from backlightd.bus.mirror import Mirror

    mirror = Mirror(client)
    await mirror.start()
    while mirror.is_online and all(path in mirror.devices for path in paths):
        devices = [mirror.devices[path] for path in paths]
        if not any(each["State"] in ("starting", "fading", "recovering") for each in devices):
            return devices
        await mirror.wait_for_change()
    raise BacklightdError("The backlight went away while we waited. See: backlightctl list")
