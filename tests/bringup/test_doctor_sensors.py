"""What doctor says of sensors and input lines."""

import json
import re

from backlightd.bringup.doctor import account, diagnosis
from backlightd.bringup.doctor.account import Account
from backlightd.bringup.doctor.running import Daemon
from backlightd.hardware.linux import sensor
from backlightd.hardware.linux.inventory import Roots
from tests.bringup.test_doctor import CONFIG, OTHER_ID, board, machine  # noqa: F401
from tests.hardware.fake_sensors import OPT3001, add_hwmon, add_iio, add_zone, write

# ruff: noqa: F811


def configure(board, **tables):
    lines = (f"[backlight.{path.replace('_', '.')}]\n{keys}\n" for path, keys in tables.items())
    board.config.write_text(CONFIG + "".join(lines))


def test_sensors_are_listed_with_readings_and_selectors_that_work(board):
    assert "Light sensors: none\nTemperature sensors: none\n" in board.run()
    add_iio(board.sysfs, 0, "opt3001", OPT3001)
    add_iio(board.sysfs, 1, "opt3001", {"in_illuminance_input": "83865.600000"}, "1-0045")
    add_zone(board.sysfs, 0, "cpu-thermal", 48686)
    add_hwmon(board.sysfs, 1, "tmp421", {"temp1_input": 1, "temp2_input": 2, "temp2_label": "LED"})
    text, report = board.run(), json.loads(board.run("--json"))
    assert re.search(r'iio:device0 +sensor = "1-0044" +88.8 lx\n', text)
    assert re.search(r'iio:device1 +sensor = "1-0045" .* is saturated', text)
    assert re.search(r'thermal_zone0 +sensor = "cpu-thermal" +48.686 C\n', text)
    assert [each["lux"] for each in report["light_sensors"]] == [88.8, None]
    selectors = {each["select"]: each["celsius"] for each in report["temperature_sensors"]}
    assert selectors == {"cpu-thermal": 48.686, "tmp421/temp1": 0.001, "tmp421/LED": 0.002}
    assert board.status == 0
    for selector, celsius in selectors.items():
        configure(board, lcd_thermal=f'sensor = "{selector}"')
        assert board.findings("ok")["lcd.thermal.sensor"].endswith(f"reads {celsius} C")


def test_configured_sensors_are_judged(board):
    add_iio(board.sysfs, 3, "opt3001", OPT3001)
    configure(
        board,
        lcd_ambient='sensor = "iio:device3"',
        lcd_thermal='sensor = "lm75"',
        panel_ambient='sensor = "iio-sensor-proxy"',
    )
    assert board.findings("ok")["lcd.ambient.sensor"].endswith('prefer sensor = "opt3001"')
    problems = board.findings()
    assert 'there is no temperature sensor "lm75"' in problems.pop("lcd.thermal.sensor")
    assert "not running" in problems.pop("panel.ambient.sensor")
    assert problems == {}


def test_a_file_that_the_service_cannot_see_is_pointed_out(board, monkeypatch):
    path = board.machine.root / "celsius"
    write(path.parent, celsius=50)
    configure(board, lcd_thermal=f'sensor = "{path}"')
    monkeypatch.setattr(sensor, "HIDDEN_FOLDERS", [str(path.parent)])
    assert "sandbox hides" in board.findings("note")["lcd.thermal.sensor"]
    monkeypatch.setattr(diagnosis, "DEFAULT_CONFIG", board.config)
    assert "sandbox hides" in board.findings()["lcd.thermal.sensor"]

    monkeypatch.setattr(sensor, "HIDDEN_FOLDERS", [])
    path.chmod(0o600)
    monkeypatch.setattr(account, "service_account", lambda: Account("it", OTHER_ID, frozenset()))
    assert "backlightd may not read" in board.findings()["lcd.thermal.sensor"]


def test_input_lines_may_be_shared_with_each_other_only(board):
    configure(
        board,
        lcd_night="gpio = { chip = 0, line = 2 }",
        lcd_idle="presence_gpio = { chip = 0, line = 2, active_low = true }",
        panel_night="gpio = { chip = 0, line = 1 }",
        panel_idle='presence_gpio = { line = "PIR" }',
    )
    assert {"lcd.night.gpio", "lcd.idle.presence_gpio"} <= board.findings("ok").keys()
    problems = board.findings()
    assert "already the enable_gpio of backlight 'lcd'" in problems.pop("panel.night.gpio")
    assert "no GPIO line named 'PIR'" in problems.pop("panel.idle.presence_gpio")
    assert problems == {}


def test_the_daemons_word_on_the_same_fault_is_not_repeated(board):
    configure(board, lcd_night='gpio = { line = "NO" }', lcd_thermal='sensor = "lm75"')
    daemon = Daemon(True, faults={"lcd": {"night-line": "a", "heat-sensor": "b"}, "panel": {}})
    found = diagnosis.diagnose(board.config, Roots(board.sysfs, board.dev), daemon)
    assert [each.kind for each in found if each.status == "problem"] == [
        "night-line",
        "heat-sensor",
    ]
