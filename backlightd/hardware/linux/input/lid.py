"""The lid switch, as a Switch that is active while the lid is shut."""

import asyncio
import time
from collections.abc import Callable

from backlightd.errors import HardwareError, HardwarePermissionError, MissingHardwareError
from backlightd.hardware.coldplug import excused
from backlightd.hardware.linux.input.codes import EV_SW, SW_LID, bitmap, has
from backlightd.hardware.linux.input.discovery import Folders, InputDevice, find_devices
from backlightd.hardware.linux.input.node import GRANT_WAIT_S, EventNode, explain_refusal
from backlightd.hardware.linux.inventory import Roots
from backlightd.hardware.wiring import InputChoice

_GRANT_LOOK_S = 0.25


class Lid:
    def __init__(self, roots: Roots, choice: InputChoice) -> None:
        self._folders = Folders.under(roots)
        self._choice = choice
        self._node: EventNode | None = None
        self._granted_by_s = time.monotonic() + GRANT_WAIT_S

    async def claim(
        self,
        on_change: Callable[[bool], None],
        on_lost: Callable[[HardwareError], None] | None = None,
    ) -> bool:
        def heard() -> None:
            try:
                on_change(_is_shut(node))
            except OSError:
                self._let_go()
                if on_lost:
                    on_lost(MissingHardwareError(f"{device} has gone"))

        device = self._find()
        try:
            node = self._node = await self._open(device)
            asyncio.get_running_loop().add_reader(node.fd, heard)
            return _is_shut(node)
        except OSError as error:
            self._let_go()
            why = explain_refusal(device, error)
            raise excused(HardwarePermissionError(f"cannot read {why}")) from error

    async def close(self) -> None:
        self._let_go()

    async def _open(self, device: InputDevice) -> EventNode:
        while True:
            try:
                return EventNode(device.node, {EV_SW: bitmap([SW_LID])})
            except PermissionError:
                if time.monotonic() > self._granted_by_s:
                    raise
            await asyncio.sleep(_GRANT_LOOK_S)

    def _find(self) -> InputDevice:
        lids = [device for device in find_devices(self._folders) if device.has_lid]
        for device in lids:
            if device.gives_lid(self._choice):
                return device
        if lids:
            raise HardwareError(f"{lids[0]} also has typing keys. Name it in idle.devices")
        raise excused(
            MissingHardwareError(
                "no input device has a lid switch. Describe it in the device tree as a gpio-keys "
                "SW_LID, or remove idle.lid"
            )
        )

    def _let_go(self) -> None:
        if self._node:
            asyncio.get_running_loop().remove_reader(self._node.fd)
            self._node.close()
            self._node = None


def _is_shut(node: EventNode) -> bool:
    for _ in node.events():  # the state is asked for, so that lost events do not matter
        pass
    return has(node.switches(), SW_LID)
