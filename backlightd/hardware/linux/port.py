"""What every Linux port has: a thread of its own, and sole use of one piece of hardware."""

import threading
from abc import ABC, abstractmethod
from typing import NamedTuple

from backlightd.hardware.linux.conflicts import place_is_taken
from backlightd.hardware.linux.inventory import Roots
from backlightd.hardware.worker import Worker


class Claims:
    """Which port holds what, by the kernel's numbers, so that two spellings of a pin collide."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders: dict[str, Port] = {}

    def hold(self, port: "Port", place: str) -> None:
        with self._lock:
            holder = self._holders.setdefault(place, port)
        if holder is not port:
            raise place_is_taken(place, holder.name)

    def release(self, port: "Port", place: str) -> None:
        with self._lock:
            if self._holders.get(place) is port:
                del self._holders[place]


class Context(NamedTuple):
    backlight: str  # "" for a line that any may watch
    roots: Roots
    claims: Claims


class Port(ABC):
    """Descriptors are opened, used and closed only on the worker, so cancellation leaks none."""

    def __init__(self, context: Context, role: str) -> None:
        self.name = f"{role} of backlight {context.backlight!r}" if context.backlight else role
        self._roots = context.roots
        self._claims = context.claims
        self._place = ""
        self._worker = Worker(f"the {self.name}")

    def close(self) -> None:
        self._worker.close(self._give_up)

    async def wait_closed(self) -> None:
        """A port that is stuck is not waited for. It lets go when its call returns."""
        await self._worker.drain()

    def _hold(self, place: str) -> None:
        if place != self._place:
            self._let_go()
            self._claims.hold(self, place)
            self._place = place

    def _let_go(self) -> None:
        self._claims.release(self, self._place)
        self._place = ""

    def _give_up(self) -> None:
        try:
            self._close_descriptors()
        finally:
            self._let_go()

    @abstractmethod
    def _close_descriptors(self) -> None: ...
