"""Runs blocking calls in order on a thread, so that a hung device stalls only its own user."""

import asyncio
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, TypeVar

from backlightd.errors import HardwareError
from backlightd.hardware.coldplug import excused

STUCK_AFTER_S = 5.0
# Waking the event loop costs far more than a write to sysfs. So while calls are quick, the loop
# waits for each in place. A device that turns slow delays it once, by QUICK_WAIT_S.
QUICK_CALL_S = 0.0005
QUICK_WAIT_S = 0.001

T = TypeVar("T")


class _Call:
    def __init__(
        self, function: Callable[..., Any], args: tuple[Any, ...], timeout_s: float, skippable: bool
    ) -> None:
        self.function = function
        self.args = args
        self.timeout_s = timeout_s
        self.skippable = skippable
        self.future: asyncio.Future[Any] = asyncio.get_running_loop().create_future()
        self.result: Any = None
        self.error: Exception | None = None
        # Holds one token while the loop waits in place. Whichever side takes it decides whether
        # the outcome is handed over directly or through the loop.
        self.direct: list[threading.Lock] = []

    def deliver(self) -> None:
        if self.future.done():
            return
        if self.error is None:
            self.future.set_result(self.result)
        else:
            self.future.set_exception(self.error)

    def take_token(self) -> "threading.Lock | None":
        try:
            return self.direct.pop()
        except IndexError:
            return None


class Worker:
    """One daemon thread, started by the first call. `name` begins its error messages."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._queue: SimpleQueue[_Call | None] = SimpleQueue()
        self._unfinished: deque[_Call] = deque()  # the first is the one that runs
        self._timer: asyncio.TimerHandle | None = None
        self._progress_at = 0.0
        self._started = False
        self._is_quick = False
        self._stuck = False
        self._closed = False

    async def run(
        self, function: Callable[..., T], *args: Any, timeout_s: float = STUCK_AFTER_S
    ) -> T:
        """Return `function(*args)`. Time spent behind earlier calls does not count as its own.

        After a timeout, every call fails at once until the stuck one returns. If the caller is
        cancelled, a call that has begun runs to its end and one that has not is dropped.
        """
        if self._closed:
            raise HardwareError(f"{self._name} has been given up")
        if self._stuck:
            raise self._stuck_error()
        if not self._started:
            self._start()
        result: T = await self._submit(_Call(function, args, timeout_s, skippable=True))
        return result

    def note_progress(self) -> None:
        """Restart the timeout. For a running function that makes several transfers."""
        self._progress_at = time.monotonic()

    def close(self, cleanup: Callable[[], None] | None = None) -> None:
        """End the thread after its calls, without waiting.

        `cleanup` is its last call, however late that is. It is not run if nothing else ever was.
        """
        if self._started and not self._closed:
            if cleanup is not None:
                future = self._submit(_Call(cleanup, (), STUCK_AFTER_S, skippable=False))
                future.add_done_callback(asyncio.Future.exception)  # nobody awaits it
            self._queue.put(None)
        self._closed = True

    async def drain(self) -> None:
        """Wait until the calls made so far have ended, or one of them is stuck."""
        if self._unfinished and not self._stuck:
            await asyncio.wait([call.future for call in self._unfinished])

    def _start(self) -> None:
        try:
            threading.Thread(target=self._serve, name=self._name, daemon=True).start()
        except RuntimeError as error:
            raise HardwareError(
                f"{self._name}: cannot start a thread. Raise the service's TasksMax"
            ) from error
        self._started = True

    def _submit(self, call: _Call) -> asyncio.Future[Any]:
        if self._unfinished or not self._is_quick:
            self._queue.put(call)
        elif self._ends_at_once(call):
            call.deliver()
            return call.future
        self._unfinished.append(call)
        if len(self._unfinished) == 1:
            self._time_first_call()
        return call.future

    def _ends_at_once(self, call: _Call) -> bool:
        ended = threading.Lock()
        ended.acquire()
        call.direct.append(ended)
        self._queue.put(call)
        return ended.acquire(timeout=QUICK_WAIT_S) or call.take_token() is None

    def _serve(self) -> None:
        while (call := self._queue.get()) is not None:
            began_s = time.monotonic()
            if not (call.skippable and call.future.done()):
                try:
                    call.result = call.function(*call.args)
                except Exception as error:
                    call.error = excused(error)
            self._is_quick = time.monotonic() - began_s < QUICK_CALL_S
            if ended := call.take_token():
                ended.release()
                continue
            with suppress(RuntimeError):  # the loop has closed: the process is on its way out
                call.future.get_loop().call_soon_threadsafe(self._finish)

    def _finish(self) -> None:
        call = self._unfinished.popleft()
        self._stuck = False
        if self._timer is not None:
            self._timer.cancel()
        if self._unfinished:
            self._time_first_call()
        call.deliver()

    def _time_first_call(self) -> None:
        self.note_progress()
        self._check_first_call()

    def _check_first_call(self) -> None:
        first = self._unfinished[0]
        left_s = self._progress_at + first.timeout_s - time.monotonic()
        if left_s > 0:
            self._timer = first.future.get_loop().call_later(left_s, self._check_first_call)
            return
        self._stuck = True
        for call in self._unfinished:
            if not call.future.done():
                call.future.set_exception(self._stuck_error())

    def _stuck_error(self) -> HardwareError:
        return HardwareError(
            f"{self._name} is stuck: the kernel has not answered for "
            f"{self._unfinished[0].timeout_s:g} s. Look in dmesg for a hung bus or driver"
        )
