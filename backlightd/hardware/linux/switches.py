"""Input lines that several lights may watch: the kernel gives a line to one request only."""

import asyncio
from collections.abc import Callable

from backlightd.errors import HardwareError
from backlightd.hardware.linux.gpio_input import LinuxInputLine
from backlightd.hardware.linux.port import Context
from backlightd.hardware.wiring import GpioSpec


class SharedInput:
    """Requested while any switch has claimed it, with the bias that suits the first."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._switches: list[LinuxSwitch] = []
        self._line: LinuxInputLine | None = None
        self._changing = asyncio.Lock()

    async def join(self, switch: "LinuxSwitch") -> bool:
        """Returns whether the line is high."""
        async with self._changing:
            if switch not in self._switches:
                self._switches.append(switch)
            line = self._line = self._line or LinuxInputLine(
                self._context, switch.role, switch.spec, may_poll=True
            )

            def tell(is_active: bool) -> None:
                for each in self._switches:
                    each.hear(is_active != line.spec.active_low)

            is_active = await line.claim(tell, self._tell_of_loss)
            tell(is_active)  # a claim uses up the edges that were waiting
            return is_active != line.spec.active_low

    async def leave(self, switch: "LinuxSwitch") -> None:
        async with self._changing:
            self._switches = [each for each in self._switches if each is not switch]
            if self._line and not self._switches:
                line, self._line = self._line, None
                line.close()
                await line.wait_closed()

    def _tell_of_loss(self, error: HardwareError) -> None:
        for each in self._switches:
            each.hear_of_loss(error)


class LinuxSwitch:
    def __init__(self, shared: SharedInput, role: str, spec: GpioSpec) -> None:
        self.role = role
        self.spec = spec
        self._shared = shared
        self._is_high = False
        self._on_change: Callable[[bool], None] | None = None
        self._on_lost: Callable[[HardwareError], None] | None = None

    async def claim(
        self,
        on_change: Callable[[bool], None],
        on_lost: Callable[[HardwareError], None] | None = None,
    ) -> bool:
        self._on_change = self._on_lost = None
        self._is_high = await self._shared.join(self)
        self._on_change, self._on_lost = on_change, on_lost
        return self._is_high != self.spec.active_low

    async def close(self) -> None:
        self._on_change = self._on_lost = None
        await self._shared.leave(self)

    def hear(self, is_high: bool) -> None:
        if self._on_change and is_high != self._is_high:
            self._is_high = is_high
            self._on_change(is_high != self.spec.active_low)

    def hear_of_loss(self, error: HardwareError) -> None:
        on_lost, self._on_lost = self._on_lost, None
        if on_lost:
            on_lost(error)
