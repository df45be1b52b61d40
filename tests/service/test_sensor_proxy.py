"""Light from a stand-in for iio-sensor-proxy on a private bus. The guest tests use the real one."""

import asyncio
import math

import pytest

from backlightd.bus.connection import Connection
from backlightd.bus.library import Message, Variant
from backlightd.errors import HardwareError, HardwarePermissionError
from backlightd.service import sensor_proxy
from backlightd.service.sensor_proxy import ProxyGauge
from tests.hardware.machine import in_loop, until

NAME, PATH = "net.hadess.SensorProxy", "/net/hadess/SensorProxy"
TYPES = {"HasAmbientLight": "b", "LightLevelUnit": "s", "LightLevel": "d"}


class Proxy:
    """Its level is 0 until a poll after the first claim, and it tells only those who claimed."""

    @classmethod
    async def start(cls, bus, lux=120.0, *, is_allowed=True, **properties):
        self = cls()
        self.lux, self.is_allowed, self.claims = lux, is_allowed, set()
        self.properties = {"HasAmbientLight": True, "LightLevelUnit": "lux", "LightLevel": 0.0}
        self.properties |= properties
        self.connection = await Connection.open(bus.address)
        self.connection.on_call = self._answer
        await self.connection.call_bus("RequestName", "su", NAME, 0)
        return self

    def change(self, **properties):
        self.properties |= properties
        for client in self.claims:
            self.connection.send(changed(client, properties))
        if not self.properties["HasAmbientLight"]:
            self.claims.clear()

    def _answer(self, call):
        if call.member == "GetAll":
            reply = Message.new_method_return(call, "a{sv}", [variants(self.properties)])
        elif self.is_allowed:
            assert (call.path, call.interface, call.member) == (PATH, NAME, "ClaimLight")
            self.claims.add(call.sender)
            reply = Message.new_method_return(call)
            if self.lux != self.properties["LightLevel"]:
                asyncio.get_running_loop().call_later(
                    0.05, lambda: self.change(LightLevel=self.lux)
                )
        else:
            denied = "org.freedesktop.DBus.Error.AccessDenied"
            reply = Message.new_error(call, denied, "Not Authorized: Sensor claim not allowed")
        self.connection.send(reply)


def variants(properties):
    return {name: Variant(TYPES[name], value) for name, value in properties.items()}


def changed(client, properties):
    interface, body = "org.freedesktop.DBus.Properties", [NAME, variants(properties), []]
    signal = Message.new_signal(PATH, interface, "PropertiesChanged", "sa{sv}as", body)
    signal.destination = client
    return signal


@in_loop
async def test_the_first_level_is_awaited_and_quiet_ones_are_passed_over(bus):
    proxy, gauge = await Proxy.start(bus), ProxyGauge(bus.address)
    assert await gauge.read() == 120
    reading = asyncio.create_task(gauge.read(0, (100, 150)))
    proxy.change(LightLevel=130.0)
    await until(lambda: gauge.latest == 130)
    assert not reading.done()
    proxy.change(LightLevel=0.0)
    assert await reading == 0
    await gauge.close()
    assert math.isnan(gauge.latest)


@in_loop
async def test_darkness_is_believed_and_percent_is_pointed_out(bus, monkeypatch, caplog):
    monkeypatch.setattr(sensor_proxy, "FIRST_LEVEL_S", 0.05)
    await Proxy.start(bus, 0.0, LightLevelUnit="vendor")
    assert await ProxyGauge(bus.address).read() == 0
    assert "percent, not lux" in caplog.text


@in_loop
async def test_it_claims_again_after_a_restart_and_when_the_sensor_is_back(bus):
    gauge = ProxyGauge(bus.address)
    with pytest.raises(HardwareError, match="not running"):
        await gauge.read()
    proxy = await Proxy.start(bus)
    assert await gauge.read() == 120
    proxy.connection.close()
    with pytest.raises(HardwareError, match="not running"):
        await gauge.read(0, (0, 1000))
    proxy = await Proxy.start(bus, 7.0)
    assert await gauge.read() == 7
    proxy.change(HasAmbientLight=False)
    proxy.change(HasAmbientLight=True)
    with pytest.raises(HardwareError, match="no light sensor"):
        await gauge.read(0, (0, 1000))
    assert await gauge.read() == 7
    proxy.change(LightLevel=-1.0)
    with pytest.raises(HardwareError, match="saturated"):
        await gauge.read(0, (0, 1000))


@in_loop
async def test_a_refusal_names_polkit_and_a_lost_bus_is_a_failure(bus):
    proxy, gauge = await Proxy.start(bus, is_allowed=False), ProxyGauge(bus.address)
    with pytest.raises(HardwarePermissionError, match="claim-sensor"):
        await gauge.read()
    proxy.is_allowed = True
    await gauge.read()
    bus.stop()
    for words in ("not running", "cannot reach"):
        with pytest.raises(HardwareError, match=words):
            await gauge.read(0, (0, 1000))
