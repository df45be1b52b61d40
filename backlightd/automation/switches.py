"""Watching a switch that may be missing, or be lost: claiming it again until it is back."""

import asyncio
from collections.abc import Callable

from backlightd.errors import HardwareError, PendingHardwareError
from backlightd.hardware.sensors import Switch

RETRY_S = 2.0
BOOTING_RETRY_S = 0.1


async def watch_switch(
    switch: Switch,
    on_found: Callable[[bool], None],
    on_change: Callable[[bool], None],
    on_failure: Callable[[HardwareError | None], None],
) -> None:
    """Until it is cancelled. `on_failure` gets None for a switch that may yet appear at boot."""
    losses: asyncio.Queue[HardwareError] = asyncio.Queue()
    try:
        while True:
            try:
                on_found(await switch.claim(on_change, losses.put_nowait))
                raise await losses.get()
            except HardwareError as error:
                is_booting = isinstance(error, PendingHardwareError)
                on_failure(None if is_booting else error)
                await asyncio.sleep(BOOTING_RETRY_S if is_booting else RETRY_S)
    finally:
        await switch.close()
