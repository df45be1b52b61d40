"""The machine's sensors with their readings, and whether the configured ones give one."""

import asyncio
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from backlightd.automation.ambient.automaton import LIGHT_SENSOR
from backlightd.automation.thermal import HEAT_SENSOR
from backlightd.bringup.doctor.account import Account
from backlightd.bringup.doctor.finding import Finding
from backlightd.core.settings import Settings
from backlightd.errors import HardwareError, HardwarePermissionError
from backlightd.hardware.linux.heat_sensors import HEAT
from backlightd.hardware.linux.inventory import Roots
from backlightd.hardware.linux.light_sensors import LIGHT
from backlightd.hardware.linux.sensor import Kind, Sensor, best_name, find_sensor, hiding
from backlightd.hardware.sensors import Gauge
from backlightd.hardware.threaded_gauge import ThreadedGauge
from backlightd.service.sensors import SENSOR_PROXY, SystemSensors
from backlightd.text import printable

_KINDS = {"light_sensors": (LIGHT, "lux"), "temperature_sensors": (HEAT, "celsius")}
_TABLES = {"ambient": (LIGHT, LIGHT_SENSOR), "thermal": (HEAT, HEAT_SENSOR)}


async def survey_sensors(roots: Roots) -> dict[str, list[Any]]:
    async def entry(sensor: Sensor, present: list[Sensor], key: str) -> dict[str, Any]:
        known = {"device": sensor.place, "select": best_name(sensor, present)}
        try:
            value = await _read_once(ThreadedGauge("it", sensor.measure))
        except HardwareError as error:
            return {**known, key: None, "error": str(error)}
        return {**known, key: value, "error": None}

    survey = {}
    for title, (kind, key) in _KINDS.items():
        present = kind.present(roots)
        survey[title] = await asyncio.gather(*(entry(each, present, key) for each in present))
    return survey


def describe_sensors(survey: dict[str, list[Any]]) -> Iterator[str]:
    for title, (kind, key) in _KINDS.items():
        yield f"{kind.noun.capitalize()}s" + ("" if survey[title] else ": none")
        for each in survey[title]:
            selection = f'sensor = "{each["select"]}"'
            reading = each["error"] or f"{each[key]:g} {kind.unit}"
            yield printable(f"  {each['device']:<14} {selection:<27} {reading}")


class SensorExaminer:
    def __init__(self, roots: Roots, bus: str, account: Account, *, is_sandboxed: bool) -> None:
        """`is_sandboxed` says that the file is the one that the service reads."""
        self._roots = roots
        self._sensors = SystemSensors(bus, roots)
        self._account = account
        self._is_sandboxed = is_sandboxed

    async def examine(self, lights: Sequence[Settings]) -> list[Finding]:
        return await asyncio.gather(
            *(
                self._examine(f"{light.name}.{table}.sensor", selector, *_TABLES[table])
                for light in lights
                for table in _TABLES
                if (selector := getattr(light.features.get(table), "sensor", ""))
            )
        )

    async def _examine(self, subject: str, selector: str, kind: Kind, fault: str) -> Finding:
        make = self._sensors.light_gauge if kind is LIGHT else self._sensors.heat_gauge
        try:
            reading = f"reads {await _read_once(make(selector)):g} {kind.unit}"
            if selector.lower() == SENSOR_PROXY:
                return Finding("ok", subject, f"{selector} {reading}")
            sensor = find_sensor(kind, self._roots, selector)
        except HardwareError as error:
            may_judge = os.geteuid() in (0, self._account.uid)
            if isinstance(error, HardwarePermissionError) and not may_judge:
                return Finding("unchecked", subject, "you may not read it. Run this with sudo")
            return Finding("problem", subject, str(error), fault)
        message = f"{sensor.place} {reading}"
        if sensor.path == Path(selector) and (why := hiding(sensor.path)):
            if self._is_sandboxed:
                return Finding("problem", subject, f"{message}. {why}", fault)
            return Finding("note", subject, f"{message}. {why}")
        if obstacle := self._account.first_obstacle(sensor.path):
            message = f"backlightd may not read {obstacle}. {self._account.describe(obstacle)}"
            return Finding("problem", subject, f"{message}. Let it read that", fault)
        return Finding("ok", subject, message + self._naming_advice(selector, kind, sensor))

    def _naming_advice(self, selector: str, kind: Kind, sensor: Sensor) -> str:
        present = kind.present(self._roots)
        for each in present:
            is_numbered = each.place.partition("/")[0] in selector.split("/")
            is_it = each.path == sensor.path.resolve() and "intensity" not in each.path.name
            if is_it and is_numbered and (name := best_name(each, present)) != selector:
                return f'. Its number may change: prefer sensor = "{name}"'
        return ""


async def _read_once(gauge: Gauge) -> float:
    try:
        return await gauge.read()
    finally:
        await gauge.close()
