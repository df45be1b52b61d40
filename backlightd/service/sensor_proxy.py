"""Lux from iio-sensor-proxy, for a sensor that a desktop uses too."""

import asyncio
import logging
import math
from contextlib import suppress
from typing import Any

from backlightd.bus.calls import CallError, Owner
from backlightd.bus.connection import Connection
from backlightd.bus.library import Message
from backlightd.bus.names import PROPERTIES
from backlightd.errors import (
    BacklightdError,
    HardwareError,
    HardwarePermissionError,
    MissingHardwareError,
)
from backlightd.hardware.coldplug import excused

FIRST_LEVEL_S = 1.5  # LightLevel is 0 until its first poll, 0.8 s after a claim
ANSWER_S = 10.0

_NAME = "net.hadess.SensorProxy"
_PATH = "/net/hadess/SensorProxy"
_GONE = "iio-sensor-proxy is not running. Install it; it starts when udev finds a sensor"
_log = logging.getLogger(__name__)


class ProxyGauge:
    """A claim ends with the proxy, the sensor or the connection, so any failure starts afresh."""

    def __init__(self, bus: str) -> None:
        self._bus = bus
        self._claim: _Claim | None = None
        self._has_warned = False

    @property
    def latest(self) -> float:
        with suppress(HardwareError):
            return self._claim.level() if self._claim else math.nan
        return math.nan

    async def read(self, rest_s: float = 0, quiet: tuple[float, float] | None = None) -> float:
        await asyncio.sleep(rest_s)
        try:
            claim = self._claim = self._claim or await self._make_claim()
            while quiet and quiet[0] <= claim.level() <= quiet[1]:
                await claim.wait_for_news()
            return claim.level()
        except HardwareError as error:
            await self.close()
            raise excused(error) from None

    async def close(self) -> None:
        if self._claim:
            self._claim.connection.close()
            self._claim = None

    async def _make_claim(self) -> "_Claim":
        try:
            async with asyncio.timeout(ANSWER_S):
                claim = _Claim(await Connection.open(self._bus))
                try:
                    await claim.make()
                except BaseException:
                    claim.connection.close()
                    raise
        except TimeoutError:
            raise HardwareError("iio-sensor-proxy does not answer. Restart it") from None
        except HardwareError:
            raise
        except BacklightdError as error:
            raise _explained(error) from error
        if claim.properties.get("LightLevelUnit") == "vendor" and not self._has_warned:
            self._has_warned = True
            _log.warning(
                "iio-sensor-proxy gives this sensor's light in percent, not lux. Write the ambient "
                "table's points for 0 to 100."
            )
        return claim


class _Claim:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.properties: dict[str, Any] = {}
        self._proxy = Owner(connection, _NAME)
        self._has_ended = False
        connection.on_signal = self._heard

    async def make(self) -> None:
        connection = self.connection
        rule = f"type='signal',sender='{_NAME}',path='{_PATH}',member='PropertiesChanged'"
        await connection.call_bus("AddMatch", "s", rule)
        await self._proxy.follow()
        if not (proxy := self._proxy.unique_name):
            raise MissingHardwareError(_GONE)
        # A claim that comes before it has found its sensor is accepted, and gives nothing.
        (properties,) = await connection.call(proxy, _PATH, PROPERTIES, "GetAll", "s", [_NAME])
        self.properties = _values(properties) | self.properties
        self.level()
        await connection.call(proxy, _PATH, _NAME, "ClaimLight")
        with suppress(TimeoutError):
            async with asyncio.timeout(FIRST_LEVEL_S):
                while not self.level():
                    await self.wait_for_news()

    def level(self) -> float:
        if self._has_ended or self.connection.closed.is_set():
            raise MissingHardwareError(_GONE)
        if self.properties.get("HasAmbientLight") is not True:
            raise MissingHardwareError(
                "iio-sensor-proxy has no light sensor. Load the sensor's driver"
            )
        level = self.properties.get("LightLevel")
        if not (isinstance(level, float) and 0 <= level < math.inf):
            raise HardwareError(
                "iio-sensor-proxy gives no light level: its sensor may be saturated"
            )
        return level

    async def wait_for_news(self) -> None:
        with suppress(BacklightdError):  # `level` tells of a lost connection
            await self.connection.wait_for_signal(None)

    def _heard(self, signal: Message) -> None:
        had_owner = self._proxy.unique_name
        if self._proxy.changed_by(signal):
            self._has_ended |= bool(had_owner)
        elif signal.sender == had_owner and signal.signature == "sa{sv}as":
            changed = _values(signal.body[1]) if signal.body[0] == _NAME else {}
            if self.properties.get("HasAmbientLight") is not False:  # its claims went with it
                self.properties |= changed


def _values(variants: dict[str, Any]) -> dict[str, Any]:
    return {name: variant.value for name, variant in variants.items()}


def _explained(error: BacklightdError) -> HardwareError:
    if isinstance(error, CallError) and error.name.endswith(".AccessDenied"):
        return HardwarePermissionError(
            f"iio-sensor-proxy refuses its sensor ({error}). Allow {_NAME}.claim-sensor to this "
            "user in polkit, as the package's 60-backlightd.rules does"
        )
    return MissingHardwareError(f"cannot reach iio-sensor-proxy. {str(error).rstrip('.')}")
