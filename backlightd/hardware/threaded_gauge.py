"""A sensor on a thread that rests and reads by itself, so a quiet reading costs one wake-up."""

import asyncio
import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import NamedTuple

from backlightd.errors import HardwareError
from backlightd.hardware.beat import next_beat_s
from backlightd.hardware.coldplug import excused
from backlightd.hardware.worker import STUCK_AFTER_S

LOOK_FOR_HANG_S = 7.5  # the beat on which the unit's watchdog is fed
LEAST_QUIET_REST_S = 0.05


class _Order(NamedTuple):
    rest_s: float
    quiet: tuple[float, float] | None
    answer: "asyncio.Future[float]"


class ThreadedGauge:
    def __init__(self, name: str, measure: Callable[[], float]) -> None:
        """`name` begins its error messages. `measure` may block."""
        self.latest = math.nan
        self._name = name
        self._measure = measure
        self._orders: SimpleQueue[_Order | None] | None = None  # while there is a thread
        self._measuring_since_s = math.inf
        self._next_look: asyncio.TimerHandle | None = None

    async def read(self, rest_s: float = 0, quiet: tuple[float, float] | None = None) -> float:
        if self._is_stuck:
            await asyncio.sleep(rest_s)
            rest_s = 0
        answer: asyncio.Future[float] = asyncio.get_running_loop().create_future()
        self._look_for_hang(answer)
        try:
            if not answer.done():
                self._started().put(_Order(rest_s, quiet, answer))
            return await answer
        finally:
            if self._next_look:
                self._next_look.cancel()

    async def close(self) -> None:
        """A reading under way is not waited for."""
        if self._orders:
            self._orders.put(None)
            self._orders = None

    @property
    def _is_stuck(self) -> bool:
        return time.monotonic() - self._measuring_since_s > STUCK_AFTER_S

    def _look_for_hang(self, answer: "asyncio.Future[float]") -> None:
        if self._is_stuck:
            self.latest = math.nan
            message = (
                f"{self._name} is stuck: the kernel has not answered for {STUCK_AFTER_S:g} s. "
                "Look in dmesg for a hung bus or driver"
            )
            _settle(answer, HardwareError(message))
        else:
            loop = answer.get_loop()
            due_s = next_beat_s(loop.time(), LOOK_FOR_HANG_S)
            self._next_look = loop.call_at(due_s, self._look_for_hang, answer)

    def _started(self) -> "SimpleQueue[_Order | None]":
        if self._orders is None:
            orders: SimpleQueue[_Order | None] = SimpleQueue()
            thread = threading.Thread(target=self._serve, args=[orders], name=self._name)
            thread.daemon = True
            try:
                thread.start()
            except RuntimeError as error:
                raise HardwareError(
                    f"{self._name}: cannot start a thread. Raise the service's TasksMax"
                ) from error
            self._orders = orders
        return self._orders

    def _serve(self, orders: "SimpleQueue[_Order | None]") -> None:
        order = orders.get()
        while order:
            try:
                order = orders.get(timeout=order.rest_s)
            except Empty:
                assert order is not None
                if order.answer.done() or self._answers(order):
                    order = orders.get()
                elif order.rest_s < LEAST_QUIET_REST_S:
                    order = order._replace(rest_s=LEAST_QUIET_REST_S)

    def _answers(self, order: _Order) -> bool:
        """Takes a reading, and hands it over unless it is quiet."""
        outcome: float | Exception
        self._measuring_since_s = time.monotonic()
        try:
            self.latest = outcome = self._measure()
            if order.quiet and order.quiet[0] <= outcome <= order.quiet[1]:
                return False
        except Exception as error:
            self.latest, outcome = math.nan, excused(error)
        finally:
            self._measuring_since_s = math.inf
        with suppress(RuntimeError):  # the loop has closed: the process is on its way out
            order.answer.get_loop().call_soon_threadsafe(_settle, order.answer, outcome)
        return True


def _settle(answer: "asyncio.Future[float]", outcome: float | Exception) -> None:
    if answer.done():
        return
    if isinstance(outcome, Exception):
        answer.set_exception(outcome)
    else:
        answer.set_result(outcome)
