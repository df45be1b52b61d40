"""What a running daemon knows: only it talks to the chip, and only it is in the unit's sandbox."""

from collections.abc import Mapping
from typing import NamedTuple

from backlightd.bringup.doctor.account import Account
from backlightd.bus.client import Client, unwrapped
from backlightd.bus.names import BUS_NAME
from backlightd.errors import BacklightdError


class Daemon(NamedTuple):
    is_running: bool | None  # None if it could not be asked
    account: Account | None = None
    faults: Mapping[str, Mapping[str, str]] = {}  # message by kind, for each backlight
    trouble: str = ""  # why it could not be asked


async def ask_daemon(bus: str) -> Daemon:
    try:
        client = await Client.open(bus)
    except BacklightdError as error:
        return Daemon(None, trouble=str(error))
    try:
        # A call to the daemon itself would start it, and it would drive the pins.
        if await client.connection.call_bus("NameHasOwner", "s", BUS_NAME) != [True]:
            return Daemon(False)
        (reply,) = await client.connection.call_bus("GetConnectionCredentials", "s", BUS_NAME)
        devices = (await client.devices()).values()
    except BacklightdError as error:
        return Daemon(None, trouble=str(error))
    finally:
        client.close()
    credentials, account = unwrapped(reply), None
    if "UnixGroupIDs" in credentials:
        gids = frozenset(credentials["UnixGroupIDs"])
        account = Account("the daemon", credentials["UnixUserID"], gids)
    faults = {device["Name"]: device["FaultDetails"] for device in devices}
    for device in devices:  # a group stands before its members, and repeats their faults
        for member in device.get("Members", ()):
            for kind in faults.get(member, ()):
                device["FaultDetails"].pop(kind, None)
    return Daemon(True, account, faults)
