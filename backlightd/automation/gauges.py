"""Reading a sensor that may fail: saying so, trying again, and saying when it is back."""

import logging
import math

from backlightd.core.troubles import Troubles
from backlightd.errors import HardwareError, PendingHardwareError
from backlightd.hardware.sensors import Gauge

SECOND_TRY_S = 0.1  # one lost transfer is no fault
RETRY_S = 2.0

_log = logging.getLogger(__name__)


class WatchedGauge:
    def __init__(self, gauge: Gauge, troubles: Troubles, kind: str, consequence: str) -> None:
        """`consequence` is a sentence on what the light does while the sensor fails."""
        self.gauge = gauge
        self.is_awaited = False  # it may yet appear at boot, which is no fault
        self._has_failed = False
        self._troubles = troubles
        self._kind = kind
        self._consequence = consequence

    async def read(self, rest_s: float = 0, quiet: tuple[float, float] | None = None) -> float:
        """As Gauge.read, but a failure gives NaN, and the first reading after it is never quiet."""
        try:
            value = await self._try(rest_s, quiet)
        except PendingHardwareError as error:
            # Not among the troubles: their `waiting` is the chip's, and bears on State.
            if not self.is_awaited:
                _log.info("%s: %s", self._kind, error)
            self.is_awaited = self._has_failed = True
            return math.nan
        except HardwareError as error:
            self.is_awaited, self._has_failed = False, True
            self._troubles.keep(self._kind, f"{str(error).rstrip('.')}. {self._consequence}")
            return math.nan
        self.is_awaited = self._has_failed = False
        self._troubles.clear(self._kind)
        return value

    async def _try(self, rest_s: float, quiet: tuple[float, float] | None) -> float:
        if self._has_failed:
            return await self.gauge.read(max(rest_s, RETRY_S))
        try:
            return await self.gauge.read(rest_s, quiet)
        except HardwareError:
            return await self.gauge.read(SECOND_TRY_S)
