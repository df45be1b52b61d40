"""The commands that only read."""

from __future__ import annotations

import sys

from backlightd.cli import output
from backlightd.text import printable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from argparse import Namespace
    from collections.abc import Callable, Sequence

    from backlightd.bus.client import Client, Properties


async def chosen_paths(arguments: Namespace, client: Client) -> list[str]:
    """The lights that -d or --all choose, or else the first. A group stands for its members."""
    paths = await client.find_all(arguments.devices)
    if arguments.all:
        return [path for path, each in (await client.devices()).items() if not each.get("Group")]
    return paths if arguments.devices else paths[:1]


async def get(arguments: Namespace, client: Client) -> int:
    if arguments.percent:
        return await print_property(arguments, client, "Percent", output.percent_text)
    return await print_property(arguments, client, "Brightness", lambda each: each["Brightness"])


async def print_property(
    arguments: Namespace,
    client: Client,
    key: str,
    text_of: Callable[[Properties], object],
    paths: Sequence[str] = (),
) -> int:
    for path in paths or await chosen_paths(arguments, client):
        device = await client.device(path)
        value = device.get(key, False)
        # The form follows from the line alone, so a script need not know how many there are.
        if not arguments.all and len(set(arguments.devices)) < 2:
            is_word = arguments.json and isinstance(value, bool)
            print(str(value).lower() if is_word else text_of(device))
        elif arguments.json:
            output.print_json(output.as_json({"Name": device["Name"], key: value}))
        else:
            print(f"{device['Name']}: {text_of(device)}")
    return 0


async def list_all(arguments: Namespace, client: Client) -> int:
    devices = list((await client.devices()).values())
    if arguments.json:
        output.print_json([output.as_json(device) for device in devices])
    elif devices:
        rows = [
            (
                f"  {d['Name']}" if d.get("Group") else d["Name"],
                d["Chip"],
                output.level_text(d),
                output.current_text(d),
                output.state_text(d),
            )
            for d in devices
        ]
        output.print_columns([("NAME", "CHIP", "LEVEL", "CURRENT", "STATE"), *rows])
    await _print_notice(client)
    return 0


async def status(arguments: Namespace, client: Client) -> int:
    paths = await chosen_paths(arguments, client)
    others = await client.devices()
    for path in paths:
        device = others.pop(path, None) or await client.device(path)
        if arguments.json:
            output.print_json(output.as_json(device))
            continue
        rows = _status_rows(device)
        members = (each for each in others.values() if each.get("Group") == device["Name"])
        rows += (("Member:", output.one_line(each)) for each in members)
        if not (arguments.devices or arguments.all):
            rows += (("Also:", output.one_line(each)) for each in others.values() if _ails(each))
        if path != paths[0]:
            print()
        output.print_columns(rows)
    await _print_notice(client)
    return 0


def _ails(device: Properties) -> bool:
    return bool(device["Faults"]) and not device.get("Group")


def _status_rows(device: Properties) -> list[tuple[str, str]]:
    from backlightd.cli.reasons import reasons

    current = output.current_text(device)
    return [
        ("Name:", device["Name"]),
        ("Chip:", device["Chip"]),
        ("State:", device["State"]),
        ("Powered:", "yes" if device["Powered"] else "no"),
        ("Level:", output.level_text(device)),
        ("Showing:", str(device["ActualBrightness"])),
        *(("Why:", reason) for reason in reasons(device)),
        *(("Kept on:", printable(why)) for why in device.get("IdleInhibitors", ())),
        *_sensor_rows(device),
        ("Current:", current if current == "unknown" else f"{current} a string"),
        *_floor_rows(device),
        *(("Fault:", f"{kind}: {text}") for kind, text in device["FaultDetails"].items()),
    ]


def _sensor_rows(device: Properties) -> list[tuple[str, str]]:
    readings = (
        ("Ambient:", "AmbientLux", "lx"),
        ("Heat:", "Celsius", "C"),
        ("Warmth:", "Warmth", ""),
    )
    return [
        (title, f"{value:.5g} {unit}" if value == value else "unknown")  # NaN differs from itself
        for title, key, unit in readings
        if (value := device.get(key)) is not None
    ]


def _floor_rows(device: Properties) -> list[tuple[str, str]]:
    if "FloorPercent" not in device:  # a daemon of 0.1.0 may still be running
        return []
    floor, steps = device["FloorPercent"], device["OutputSteps"]
    rest = f"the hardware has {steps} steps from there" if steps > 1 else "it cannot be dimmed"
    return [("Floor:", f"{floor:.3g}% of full light; {rest}")]


async def monitor(arguments: Namespace, client: Client) -> int:
    """Runs until interrupted, through reloads and restarts of the daemon."""
    from backlightd.bus.mirror import Mirror

    chosen = await chosen_paths(arguments, client)
    mirror = Mirror(client)

    def is_chosen(path: str) -> bool:
        device = mirror.devices.get(path)
        return device is not None and (not device.get("Group") if arguments.all else path in chosen)

    def print_fault(path: str, kind: str, message: str) -> None:
        if is_chosen(path):
            print(f"{mirror.devices[path]['Name']}: {kind}: {message}", flush=True)

    mirror.on_fault = None if arguments.json else print_fault
    await mirror.start()
    printed: dict[str, object] = {}
    while True:
        for path, device in mirror.devices.items():
            for unsignalled in ("AmbientLux", "Celsius"):
                device.pop(unsignalled, None)
            line = output.as_json(device) if arguments.json else output.one_line(device)
            if is_chosen(path) and printed.get(path) != line:
                printed[path] = line
                if arguments.json:
                    output.print_json(line)
                else:
                    print(line, flush=True)
        await mirror.wait_for_change()


async def _print_notice(client: Client) -> None:
    if notice := (await client.manager())["Notice"]:
        print(f"backlightctl: {notice}", file=sys.stderr)
