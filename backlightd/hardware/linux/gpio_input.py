"""Watches a GPIO input for edges."""

import asyncio
import errno
import logging
import os
from collections.abc import Callable

from backlightd.errors import HardwareError, MissingHardwareError
from backlightd.hardware.linux import line_ioctl
from backlightd.hardware.linux.chip_ioctl import INPUT, INPUT_WITH_EDGES, PULL_UP
from backlightd.hardware.linux.gpio import GpioPort, request_line
from backlightd.hardware.linux.inventory import GpioLine
from backlightd.hardware.linux.port import Context
from backlightd.hardware.wiring import GpioSpec

DEBOUNCE_US = 1000
LOST_RETRY_S = 2.0
POLL_S = 0.5

log = logging.getLogger(__name__)


class LinuxInputLine(GpioPort):
    def __init__(
        self, context: Context, role: str, spec: GpioSpec, *, may_poll: bool = False
    ) -> None:
        """A fault line may not be polled: it would miss pulses, and act late."""
        super().__init__(context, role, spec)
        self._may_poll = may_poll
        self._is_polled = self._is_lost = False
        self._on_lost: Callable[[HardwareError], None] | None = None
        self._on_change: Callable[[bool], None] | None = None
        self._active = False
        self._watcher: asyncio.Task[None] | None = None
        self._watched_fd: int | None = None
        self._closed = False

    async def claim(
        self,
        on_change: Callable[[bool], None],
        on_lost: Callable[[HardwareError], None] | None = None,
    ) -> bool:
        # The worker may close the descriptor, which it must not do while the loop polls it.
        self._stop_watching()
        try:
            _fd, levels = await self._worker.run(self._sample)
            self._active = levels[-1]
            self._on_change, self._on_lost = on_change, on_lost
            return self._active
        finally:
            self._stop_watching()
            if self._on_change is not None and not self._closed:
                self._watcher = asyncio.create_task(self._watch())

    def close(self) -> None:
        self._closed = True
        self._stop_watching()
        super().close()

    async def _watch(self) -> None:
        while True:
            try:
                fd, levels = await self._worker.run(self._sample)
            except HardwareError as error:
                if not self._is_lost:
                    log.warning("the %s is not being watched: %s", self.name, error)
                self._is_lost = True
                if self._on_lost:
                    self._on_lost(error)
                await asyncio.sleep(LOST_RETRY_S)
                continue
            if self._is_lost:
                log.info("the %s is being watched again", self.name)
            self._is_lost = False
            for active in levels:
                self._report(active)
            await (asyncio.sleep(POLL_S) if self._is_polled else self._until_readable(fd))

    def _report(self, active: bool) -> None:
        if active == self._active or self._on_change is None:
            return
        self._active = active
        try:
            self._on_change(active)
        except Exception:
            log.exception("a change of the %s was not handled", self.name)

    async def _until_readable(self, fd: int) -> None:
        readable = asyncio.Event()
        asyncio.get_running_loop().add_reader(fd, readable.set)
        self._watched_fd = fd
        await readable.wait()
        self._remove_reader()

    def _remove_reader(self) -> None:
        if self._watched_fd is not None:
            asyncio.get_running_loop().remove_reader(self._watched_fd)
            self._watched_fd = None

    def _stop_watching(self) -> None:
        self._remove_reader()
        if self._watcher is not None:
            self._watcher.cancel()
            self._watcher = None

    def _sample(self) -> tuple[int, list[bool]]:
        """Return the descriptor, and whether the line was active after each edge and is now.

        The edges show a pulse that is already over. The level has the last word, because the
        queue can overflow and a fault that was there before the request makes no edge.
        """
        fd = self._open()
        try:
            levels = [*line_ioctl.read_edges(fd), line_ioctl.get_level(fd)]
        except OSError as error:
            raise self._failed(error, "read") from error
        return fd, [high != self.spec.active_low for high in levels]

    def _request(self, line: GpioLine) -> int:
        try:
            fd = self._request_input(line, INPUT_WITH_EDGES, (DEBOUNCE_US, 0))
            self._is_polled = False
        except OSError as error:
            if error.errno != errno.ENXIO:
                raise
            if not self._may_poll:
                raise MissingHardwareError(
                    f"{line} has no interrupt, so its edges cannot be watched. Use another pin, "
                    "give its expander an interrupt in the device tree, or remove `fault_gpio`"
                ) from error
            fd = self._request_input(line, INPUT, (0,))
            self._is_polled = True
            log.info("%s has no interrupt, so it is read every %g s.", line, POLL_S)
        os.set_blocking(fd, False)
        return fd

    def _request_input(self, line: GpioLine, flags: int, debounces_us: tuple[int, ...]) -> int:
        # An active-low output is often open drain. Controllers refuse a bias or a debounce with
        # all manner of errors, and the line is of use without them.
        biases = [PULL_UP, 0] if self.spec.active_low else [0]
        *preferred, plainest = (
            (flags | bias, debounce_us) for bias in biases for debounce_us in debounces_us
        )
        for settings in preferred:
            try:
                return request_line(line, *settings)
            except OSError as error:
                log.debug("%s refused flags %#x, debounce %d us: %s", line, *settings, error)
        return request_line(line, *plainest)
