"""An event loop that never waits: its clock jumps to the next timer."""

import asyncio
import selectors

LEAD_IN_S = 30.0  # on the first readings, so that the light is on when the trace begins
_TICK_S = 1e-6  # past the timer, which the rounding of a large time could otherwise never reach


def trace_time_s() -> float:
    return asyncio.get_running_loop().time() - LEAD_IN_S


async def sleep_until(at_s: float) -> None:
    await asyncio.sleep(at_s - trace_time_s())


class _Skipper(selectors.SelectSelector):
    now_s = 0.0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout is None:
            raise RuntimeError("every task waits, and no timer is left")
        if timeout > 0:
            self.now_s += timeout + _TICK_S
        return []


class VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self) -> None:
        self._skipper = _Skipper()
        super().__init__(self._skipper)

    def time(self) -> float:
        return self._skipper.now_s
