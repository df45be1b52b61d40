"""Prints the default backlight's level, sets LEVEL if given, and prints each change until Ctrl-C.

usage: python3 level.py [LEVEL]
"""

import argparse
import asyncio
import sys

from dbus_next import BusType, DBusError, Variant
from dbus_next.aio import MessageBus, ProxyObject

NAME = "org.backlightd.Backlight1"
ROOT = "/org/backlightd/Backlight1"


def print_level(interface: str, changed: dict[str, Variant], invalidated: list[str]) -> None:
    if "Brightness" in changed:
        print(changed["Brightness"].value, flush=True)


async def find_object(bus: MessageBus, path: str) -> ProxyObject:
    return bus.get_proxy_object(NAME, path, await bus.introspect(NAME, path))


async def follow(level: int | None) -> None:
    bus = await MessageBus(bus_type=BusType.SYSTEM).connect()
    manager = (await find_object(bus, ROOT)).get_interface(f"{NAME}.Manager")
    if (path := await manager.get_default_device()) == "/":
        sys.exit(await manager.get_notice())
    light = await find_object(bus, path)
    device = light.get_interface(f"{NAME}.Device")
    properties = light.get_interface("org.freedesktop.DBus.Properties")

    # Subscribe before reading, so that no change falls between the two.
    properties.on_properties_changed(print_level)
    print(await device.get_brightness(), flush=True)
    if level is not None:
        await device.call_set_brightness(level)
    await bus.wait_for_disconnect()


parser = argparse.ArgumentParser(description="Set and follow the backlight's level.")
parser.add_argument("level", type=int, nargs="?", help="from 0 to MaxBrightness")
level = parser.parse_args().level
if level is not None and not 0 <= level < 2**32:
    parser.error("the level must be from 0 to MaxBrightness")
try:
    asyncio.run(follow(level))
except (DBusError, OSError) as error:
    sys.exit(f"level: {error}")
except KeyboardInterrupt:
    pass
