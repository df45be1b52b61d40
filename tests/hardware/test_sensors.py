"""Finding and reading sensors of light and heat."""

import errno
import os
import threading
from pathlib import Path

import pytest

from backlightd.errors import HardwareError, HardwarePermissionError, MissingHardwareError
from backlightd.hardware.linux import sensor
from backlightd.hardware.linux.heat_sensors import HEAT
from backlightd.hardware.linux.inventory import Roots
from backlightd.hardware.linux.light_sensors import LIGHT
from backlightd.hardware.linux.sensor import Selection
from tests.hardware.fake_sensors import (
    OPT3001,
    STK3310,
    TSL2563,
    VEML6030,
    add_hwmon,
    add_iio,
    add_zone,
    remove,
    write,
)


@pytest.fixture
def sysfs(tmp_path):
    return tmp_path / "sys"


@pytest.fixture
def select(sysfs):
    return lambda kind, selector: Selection(kind, Roots(sysfs), str(selector)).measure


@pytest.mark.parametrize(
    ("name", "files", "lux"),
    [
        ("opt3001", OPT3001, 88.8),
        ("opt3001", {"in_illuminance_input": "0.000000"}, 0),
        ("stk3310", STK3310, 100),
        ("tsl2563", TSL2563, 94),
        ("veml6030", VEML6030, 460.8),
        ("bh1780", {"in_illuminance_raw": 77}, 77),
        (
            "als",
            {"in_illuminance_raw": 9, "in_illuminance_offset": 1, "in_illuminance_scale": 2},
            20,
        ),
        ("als", {"in_illuminance0_raw": 9, "in_illuminance_scale": 2}, 18),
        ("als", {"in_illuminance_raw": 1, "in_illuminance_offset": -3}, 0),
    ],
)
def test_each_driver_gives_lux(sysfs, select, name, files, lux):
    add_iio(sysfs, 0, name, files)
    assert select(LIGHT, name)() == pytest.approx(lux)


@pytest.mark.parametrize(
    ("name", "files"),
    [
        ("opt3001", {"in_illuminance_input": "83865.600000"}),
        ("acpi-als", {"in_illuminance_input": -1, "in_illuminance_raw": -1}),
        ("tsl2772", {"in_illuminance0_input": 65535}),
        ("stk3310", STK3310 | {"in_illuminance_raw": 65535}),
        ("tsl2561", TSL2563 | {"in_intensity_both_raw": 2584064, "in_intensity_ir_raw": 2584064}),
        ("tsl2563", TSL2563 | {"in_intensity_both_raw": 2379328}),
        ("tsl2591", {"in_illuminance_input": "0.000000", "in_intensity_both_raw": 65535}),
        ("veml6030", VEML6030 | {"in_illuminance_input": 30198.528, "in_illuminance_raw": 65535}),
    ],
)
def test_full_scale_is_no_reading(sysfs, select, name, files):
    add_iio(sysfs, 0, name, files)
    with pytest.raises(HardwareError, match="at 1-0044 is saturated"):
        select(LIGHT, name)()


@pytest.mark.parametrize(
    ("code", "words"),
    [(errno.EBUSY, "iio-sensor-proxy"), (errno.EOVERFLOW, "saturated"), (errno.EIO, "wiring")],
)
def test_a_drivers_refusal_is_explained(sysfs, select, monkeypatch, code, words):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    add_iio(sysfs, 0, "opt3001", OPT3001)
    with monkeypatch.context() as patch:
        patch.setattr(os, "read", refuse)
        with pytest.raises(HardwareError, match=words):
            select(LIGHT, "opt3001")()


def test_a_sensor_of_counts_names_the_file_to_use(sysfs, select):
    add_iio(sysfs, 0, "apds9960", {"in_intensity_blue_raw": 1, "in_intensity_clear_raw": 42})
    with pytest.raises(HardwareError, match="counts, not lux") as caught:
        select(LIGHT, "apds9960")()
    assert select(LIGHT, str(caught.value).split('"')[1])() == 42


def test_twins_are_told_apart(sysfs, select):
    add_iio(sysfs, 0, "bmp280", {"in_pressure_input": 100}, "1-0076")
    add_iio(sysfs, 1, "opt3001", OPT3001, node="/soc/i2c@7e804000/light@44")
    add_iio(sysfs, 2, "opt3001", {"in_illuminance_input": 5, "label": "rear"}, "1-0045")
    for selector in ("1-0044", "/soc/i2c@7e804000/light@44", "iio:device1"):
        assert select(LIGHT, selector)() == 88.8
    assert select(LIGHT, "rear")() == select(LIGHT, sysfs / "bus/iio/devices/iio:device2")() == 5
    with pytest.raises(MissingHardwareError, match=r'ambiguous. Write "1-0044" or "rear"$'):
        select(LIGHT, "opt3001")()
    for selector in ("bmp280", "/soc/light@44", "run/lux"):
        with pytest.raises(MissingHardwareError, match=r'there is no.*Write "1-0044" or "rear"'):
            select(LIGHT, selector)()


def test_a_rebound_sensor_is_found_under_its_new_number(sysfs, select):
    folder = add_iio(sysfs, 0, "opt3001", OPT3001)
    measure = select(LIGHT, "opt3001")
    assert measure() == 88.8
    remove(sysfs, folder)
    with pytest.raises(MissingHardwareError, match="The kernel has none"):
        measure()
    add_iio(sysfs, 0, "stk3310", STK3310, "1-0048")
    add_iio(sysfs, 1, "opt3001", {"in_illuminance_input": 7})
    assert measure() == 7


def test_a_zone_that_takes_anothers_number_is_not_read_for_it(sysfs, select):
    zone = add_zone(sysfs, 0, "cpu-thermal", 80000)
    measure = select(HEAT, "cpu-thermal")
    assert measure() == 80
    remove(sysfs, zone / "hwmon50")
    remove(sysfs, zone)
    add_zone(sysfs, 0, "battery", 20000)
    add_zone(sysfs, 1, "cpu-thermal", 81000)
    assert measure() == 81


def test_zones_and_hwmon_are_selected_by_name_and_label(sysfs, select):
    add_zone(sysfs, 0, "cpu-thermal", 48686)
    add_hwmon(sysfs, 1, "lm75", {"temp1_input": -10000}, node="/soc/i2c/temp@48")
    files = {"temp1_input": 500, "temp2_input": 61000, "temp2_label": "LED bar", "temp2_fault": 0}
    tmp421 = add_hwmon(sysfs, 2, "tmp421", files, "1-004c")
    add_hwmon(sysfs, 3, "rpi_volt", {"in0_lcrit_alarm": 0}, "firmware")
    for celsius, *selectors in (
        (48.686, "cpu-thermal", "cpu_thermal", "thermal_zone0"),
        (-10, "lm75", "LM75", "1-0048", "/soc/i2c/temp@48", "lm75/temp1"),
        (61, "tmp421/LED bar", "tmp421:LED bar", "1-004c/temp2"),
        (0.5, "tmp421/temp1"),
    ):
        assert [select(HEAT, each)() for each in selectors] == [celsius] * len(selectors)
    with pytest.raises(MissingHardwareError, match=r'"tmp421/temp1" or "tmp421/LED bar"$'):
        select(HEAT, "tmp421")()
    write(tmp421, temp2_fault=1, temp2_input=0)
    with pytest.raises(HardwareError, match="open or shorted"):
        select(HEAT, "tmp421/LED bar")()


@pytest.mark.parametrize(
    ("data", "celsius"),
    [
        (b"72\n", 72),
        (b"72000\n", 72),
        (b"-5.5", -5.5),
        (b"-5500", -5.5),
        (b"150", 150),
        (b"\xef\xbb\xbf 71.30000000000001137\r\n", 71.3),
    ],
)
def test_a_file_may_hold_degrees_or_thousandths(tmp_path, select, data, celsius):
    (tmp_path / "t").write_bytes(data)
    assert select(HEAT, tmp_path / "t")() == pytest.approx(celsius)


@pytest.mark.parametrize(
    "data",
    [
        b"723",
        b"-127",
        b"-274000",
        b"nan",
        b"1e999",
        b"72,5",
        b"70\n71\n",
        b"\xff\x1b[2J",
        b"\n",
        pytest.param(b"0" * 1_000_000 + b"90", id="huge"),
    ],
)
def test_a_doubtful_file_is_a_failure_and_never_cool(tmp_path, select, data):
    (tmp_path / "t").write_bytes(data)
    with pytest.raises(HardwareError, match="Write") as caught:
        select(HEAT, tmp_path / "t")()
    assert str(caught.value).isprintable()


def test_a_file_of_lux_is_read_whether_rewritten_or_replaced(tmp_path, select, monkeypatch):
    path = tmp_path / "lux"
    measure = select(LIGHT, path)
    path.write_text("")
    threading.Timer(0.1, path.write_text, ["12.5\n"]).start()
    assert measure() == 12.5
    write(tmp_path, new=65535)
    (tmp_path / "new").replace(path)
    assert measure() == 65535
    monkeypatch.setattr(sensor, "EMPTY_PATIENCE_S", 0)
    for text, words in (("", "is empty"), ("-1", "no light")):
        path.write_text(text)
        with pytest.raises(HardwareError, match=words):
            measure()


def test_a_pipe_is_not_opened(tmp_path, select):
    os.mkfifo(tmp_path / "lux")
    with pytest.raises(HardwareError, match="not a plain file"):
        select(LIGHT, tmp_path / "lux")()


def test_a_file_that_the_sandbox_hides_is_explained(select, monkeypatch):
    def deny(path, **_):
        raise PermissionError(errno.EACCES, "Permission denied")

    with pytest.raises(MissingHardwareError, match="sandbox hides /tmp, so keep the file in /run"):
        select(LIGHT, "/tmp/no such folder/lux")()
    with monkeypatch.context() as patch:
        patch.setattr(Path, "stat", deny)
        with pytest.raises(HardwarePermissionError, match="sandbox hides /home"):
            select(HEAT, "/home/pi/celsius")()
