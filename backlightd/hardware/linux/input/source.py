"""One device whose use is watched. It is polled only while listened to or grabbed."""

import asyncio
import errno
import logging
import math
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from backlightd.hardware.linux.input.codes import EV_ABS, EV_KEY, EV_REL
from backlightd.hardware.linux.input.discovery import InputDevice
from backlightd.hardware.linux.input.node import EventNode, explain_refusal
from backlightd.hardware.linux.input.pointer import Memory, Pointer

GUARD_S = 0.2  # a grab outlasts the waking touch by this, against bounces and double taps
LONGEST_TOUCH_S = 10.0  # a drop of water never lifts, and must not hide the real fingers
PROBE_S = 60.0  # nothing tells of another program's grab, which would leave us deaf

_log = logging.getLogger(__name__)


class Source:
    """Only making one raises OSError; a later error closes it."""

    def __init__(
        self, device: InputDevice, on_use: Callable[[], None], on_change: Callable[[], None]
    ) -> None:
        self.is_open = True
        self.is_hidden = False  # by another program's grab, when last tried
        self._device = device
        self._on_use = on_use
        self._on_change = on_change
        self._loop = asyncio.get_running_loop()
        kinds = (EV_KEY, EV_REL, EV_ABS) if device.has_position else (EV_KEY, EV_REL)
        self._node = EventNode(device.node, dict.fromkeys(kinds))
        try:
            self._pointer = Pointer(device, self._node) if device.is_pointer else None
        except OSError:
            self._node.close()
            raise
        self._used_s = -math.inf
        self._is_listened_to = self._must_swallow = False
        self._before_grab: Memory | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._last_resort: asyncio.TimerHandle | None = None

    @property
    def is_grabbed(self) -> bool:
        return self._before_grab is not None

    def last_use_s(self) -> float:
        with self._closing_on_error():
            if self.is_open and self._is_down():
                self._used_s = self._loop.time()
        return self._used_s

    def serve(self, *, listen: bool, swallow: bool) -> None:
        wanted = (listen, swallow and self._device.may_be_grabbed)
        if self.is_open and wanted != (self._is_listened_to, self._must_swallow):
            self._is_listened_to, self._must_swallow = wanted
            if self._last_resort:
                self._last_resort.cancel()
            if self.is_grabbed and not self._must_swallow:
                self._last_resort = self._loop.call_later(LONGEST_TOUCH_S, self._give_up)
            self._arrange()

    def close(self) -> None:
        """That ends any grab."""
        if self.is_open:
            self.is_open, self._before_grab = False, None
            self._set_timer(None)
            self._loop.remove_reader(self._node.fd)
            self._node.close()

    def _arrange(self) -> None:
        with self._closing_on_error():
            self._set_timer(None)
            if self._is_listened_to and not self.is_grabbed:
                self._try_grab()
            if not self.is_grabbed:
                self._set_timer(PROBE_S if self._is_listened_to else None, self._arrange)
            elif not self._must_swallow and not self._is_down():
                self._set_timer(GUARD_S, self._release)
            if self._is_listened_to or self.is_grabbed:
                self._loop.add_reader(self._node.fd, self._heard)
            else:
                self._loop.remove_reader(self._node.fd)

    def _try_grab(self) -> None:
        """Only with nothing down: whoever saw the press must see the release."""
        if not self._is_down():
            try:
                self._node.set_grabbed(True)
            except OSError as error:
                if error.errno != errno.EBUSY:
                    raise
                self._set_hidden(True)
                return
            self._set_hidden(False)
            if self._pointer and self._must_swallow and not self._is_down():
                self._before_grab = self._pointer.memory()
                return
            self._node.set_grabbed(False)
        if self._is_down():
            self._note_use(self._loop.time())

    def _heard(self) -> None:
        with self._closing_on_error():
            self._drain()
            # Mere motion does not prolong the guard, or a moving mouse would never be let go.
            if self.is_grabbed and self._is_down():
                self._set_timer(None)

    def _release(self) -> None:
        with self._closing_on_error():
            with ExitStack() as after_release:
                if not self._is_down():
                    self._undo_touch(after_release)
                if not self._is_down():
                    self._end_grab()
            self._arrange()

    def _give_up(self) -> None:
        """Applications get the rest of that touch without its press, so it presses nothing."""
        if self.is_grabbed:
            _log.warning("%s is still touched: applications get it back.", self._device)
            with self._closing_on_error():
                self._end_grab()
                self._arrange()

    def _end_grab(self) -> None:
        if self._last_resort:
            self._last_resort.cancel()
        self._node.set_grabbed(False)
        self._before_grab = None
        self._loop.call_soon(self._on_change)

    def _undo_touch(self, after_release: ExitStack) -> None:
        assert self._pointer is not None
        assert self._before_grab is not None
        packets = self._pointer.packets_back_to(self._before_grab)
        if not packets or self._device.can_type:
            return
        try:
            fd = os.open(self._device.node, os.O_WRONLY | os.O_NONBLOCK)
        except OSError as error:
            why = explain_refusal(self._device, error)
            _log.warning("The next touch may be misplaced: cannot write to %s.", why)
            return
        after_release.callback(os.close, fd)  # closing takes milliseconds
        for packet in packets:
            os.write(fd, packet)
            for _ in self._node.events():  # our own echo is not use
                pass

    def _is_down(self) -> bool:
        self._drain()
        return self._pointer is not None and self._pointer.is_down()

    def _drain(self) -> None:
        """A queue that overflows still keeps its newest event."""
        newest_s = max((event.time_s for event in self._node.events()), default=None)
        if newest_s is not None:
            self._set_hidden(False)
            self._note_use(min(newest_s, self._loop.time()))

    def _note_use(self, time_s: float) -> None:
        self._used_s = max(self._used_s, time_s)
        if self._is_listened_to:
            self._on_use()
        if self.is_grabbed and not self._must_swallow and self._timer is None:
            self._set_timer(0, self._arrange)  # that may have been the finger lifting

    def _set_hidden(self, is_hidden: bool) -> None:
        if is_hidden != self.is_hidden:
            self.is_hidden = is_hidden
            self._loop.call_soon(self._on_change)

    def _set_timer(self, delay_s: float | None, action: Callable[[], None] = lambda: None) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = None if delay_s is None else self._loop.call_later(delay_s, action)

    @contextmanager
    def _closing_on_error(self) -> Iterator[None]:
        try:
            yield
        except OSError:  # unplugged
            self.close()
            self._loop.call_soon(self._on_change)
