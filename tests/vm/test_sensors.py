"""Light, heat and night from real drivers, through the unit's sandbox, to the PWM pin."""

import json
import time
from pathlib import Path

import pytest
from evdev import AbsInfo, UInput, ecodes

from tests.vm.guest.panel import PANEL, panel_percent, wait_for_panel
from tests.vm.guest.sensors import HEAT, LIGHT, Sensors
from tests.vm.guest.shell import run, wait_for, wait_until

EXACT = PANEL.replace("frequency_hz = 1000", "frequency_hz = 1000, tick_ns = 1")
AMBIENT = """
[backlight.panel.ambient]
sensor = "opt3001"
points = [[0, 10], [20, 10], [1000, 90], [2000, 90]]
"""
THERMAL = """
[backlight.panel.thermal]
sensor = "lm75"
points = [[65, "100%"], [85, "80%"]]
failed_limit = "78%"
"""
NIGHT = """
[backlight.panel.night]
gpio = { line = "RIG_5" }
default_brightness = 7
"""
SECOND = """
[backlight.second]
chip = "rt8567a"
pwm = { chip = "rig-pwm.0", channel = 1, frequency_hz = 1000 }
[backlight.second.night]
gpio = { line = "RIG_5" }
"""
DIM_LUX, BRIGHT_LUX, FULL_SCALE_LUX = 10, 1500, 83865.6
STEADY_S = 20


@pytest.fixture
def sensors(board, service):
    made = Sensors(board.i2c)
    yield made
    service.stop()
    made.unbind()


def fault(light, kind):
    return light.get("FaultDetails").get(kind, "")


def doctor():
    return json.loads(run("backlightctl", "doctor", "--json", check=False).stdout)


def context_switches(pid):
    """Those that the threads asked for: how often they are pre-empted depends on the host."""
    statuses = (path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/status"))
    return sum(int(each.split("\nvoluntary_ctxt_switches:")[1].split()[0]) for each in statuses)


def test_all_four_together(board, service, sensors):
    run("modprobe", "--all", "evdev", "uinput")
    axes = [(axis, AbsInfo(0, 0, 1023, 0, 0, 0)) for axis in (ecodes.ABS_X, ecodes.ABS_Y)]
    events = {ecodes.EV_KEY: [ecodes.BTN_TOUCH], ecodes.EV_ABS: axes}
    sensors.plug_opt3001(DIM_LUX)
    sensors.plug_lm75(40)
    idle = "[backlight.panel.idle]\ndim_after_s = {}\ndim_to = 3\n"
    with UInput(events, name="touch", input_props=[ecodes.INPUT_PROP_DIRECT]) as screen:

        def tap():
            for value in (1, 0):
                screen.write(ecodes.EV_KEY, ecodes.BTN_TOUCH, value)
                screen.syn()

        run("udevadm", "settle")
        service.start(EXACT + AMBIENT + THERMAL + NIGHT + idle.format(3600))
        light = service.backlight("panel")
        wait_for_panel(board, 10)
        sensors.set_lux(BRIGHT_LUX)
        wait_for_panel(board, 90)
        sensors.set_celsius(77.5)
        wait_for_panel(board, 87.5)
        wait_for(lambda: light.get("Faults"), [])
        assert (light.get("Celsius"), light.get("LimitedBy")) == (77.5, ["thermal"])
        assert light.get("AmbientLux") == pytest.approx(BRIGHT_LUX, abs=1)

        pid = service.pid
        time.sleep(3)
        before, began_s = context_switches(pid), time.monotonic()
        for second in range(STEADY_S):
            sensors.set_lux(BRIGHT_LUX + 50 * (second % 3))
            sensors.set_celsius(77.5 - 0.5 * (second % 3))
            tap()
            time.sleep(1)
        count, took_s = context_switches(pid) - before, time.monotonic() - began_s
        print(f"{count} context switches in {took_s:.1f} s")
        assert 0 < count <= 2 * took_s + 3  # the window cuts each thread's period somewhere

        board.gpio.pull(5, high=True)
        wait_for_panel(board, 7)
        service.configure(EXACT + AMBIENT + THERMAL + NIGHT + idle.format(3))
        service.systemctl("reload")
        wait_for_panel(board, 3)
        tap()
        wait_for_panel(board, 7)
    run("systemd-analyze", "security", "--threshold=20", "backlightd.service")


def test_failing_sensors_are_reported_and_come_back(board, service, sensors):
    sensors.plug_opt3001(BRIGHT_LUX)
    sensors.plug_lm75(40)
    service.start(EXACT + AMBIENT + THERMAL)
    light = service.backlight("panel")
    wait_for_panel(board, 90)

    sensors.set_lux(FULL_SCALE_LUX)
    sensors.unbind(HEAT)
    wait_until(lambda: "saturated" in fault(light, "light-sensor"), "saturation")
    wait_for_panel(board, 78)
    assert 'no temperature sensor "lm75"' in fault(light, "heat-sensor")
    sensors.plug_lm75(85)

    def has_timed_out():
        sensors.set_ready(False)  # again and again: the driver writes back what it has read
        return "timed out" in fault(light, "light-sensor")

    wait_until(has_timed_out, "a conversion that never ends")
    assert light.get("Brightness") == 90
    sensors.unbind(LIGHT)
    sensors.plug_opt3001(BRIGHT_LUX)
    wait_for(lambda: light.get("Faults"), [])
    wait_for_panel(board, 80)


def test_two_lights_follow_one_wire_even_if_its_chip_is_replaced(board, service):
    board.gpio.pull(5, high=True)
    service.start(EXACT.replace("enable_gpio", "#") + NIGHT + SECOND)
    lights = [service.backlight(name) for name in ("panel", "second")]

    def levels():
        return [light.get("Brightness") for light in lights]

    wait_for(levels, [7, 200])
    board.gpio.pull(5, high=False)
    wait_for(levels, [40, 500])
    board.gpio.unplug()
    wait_until(lambda: all(fault(light, "night-line") for light in lights), "both faults")
    board.gpio.plug()
    board.gpio.pull(5, high=True)
    wait_for(levels, [7, 200])
    assert [light.get("Faults") for light in lights] == [[], []]
    assert board.pwm.high_share(0) == pytest.approx(0.07)


def test_light_from_iio_sensor_proxy_outlasts_its_restart(board, service, sensors):
    sensors.plug_opt3001(DIM_LUX)
    run("systemctl", "restart", "iio-sensor-proxy")
    service.start(EXACT + AMBIENT.replace("opt3001", "iio-sensor-proxy"))
    light = service.backlight("panel")
    wait_for_panel(board, 10)
    run("systemctl", "stop", "iio-sensor-proxy")
    wait_until(lambda: "not running" in fault(light, "light-sensor"), "the fault")
    assert panel_percent(board) == pytest.approx(10)
    run("systemctl", "start", "iio-sensor-proxy")
    wait_for(lambda: light.get("AmbientLux"), DIM_LUX)
    sensors.set_lux(BRIGHT_LUX)
    wait_for_panel(board, 90)
    assert light.get("Faults") == []


def test_polkit_lets_the_service_claim_a_sensor(users, system_file):
    """Debian 12's iio-sensor-proxy does not ask polkit yet, so its action is declared here."""
    action = "net.hadess.SensorProxy.claim-sensor"
    system_file(
        "/usr/share/polkit-1/actions/rig.policy",
        f'<policyconfig><action id="{action}"><description>a</description><message>a</message>'
        "<defaults><allow_any>no</allow_any><allow_inactive>no</allow_inactive>"
        "<allow_active>yes</allow_active></defaults></action></policyconfig>",
    )
    run("systemctl", "restart", "polkit")
    asking = ("sh", "-c", f"pkcheck --action-id {action} --process $$; echo $?")
    assert [run(*asking, user=each).stdout for each in ("backlightd", users.other)] == [
        "0\n",
        "1\n",
    ]


def test_doctor_reads_other_drivers_and_tells_of_a_hidden_file(service, sensors, tmp_path):
    for register, value in ((0x3E, 0x13), (0x13, 0x03), (0x14, 0xE8)):  # its ID, and 1000 counts
        sensors.write(LIGHT, register, value, "b")
    sensors.bind("STK3310", LIGHT)
    sensors.write(HEAT, 0x8C, 0x1000)
    sensors.write(HEAT, 0x8E, 0x0400)
    sensors.bind("tsl2563", HEAT)
    (scale,) = Path("/sys/bus/iio/devices").glob("*/in_illuminance_scale")
    (tmp_path / "celsius").write_text("40\n")
    heat = THERMAL.replace("lm75", f"{tmp_path}/celsius")
    service.start(EXACT + AMBIENT.replace("opt3001", sensors.device(HEAT)) + heat)
    light = service.backlight("panel")
    wait_until(lambda: "sandbox hides /tmp" in fault(light, "heat-sensor"), "the hidden file")

    report = doctor()
    readings = {each["select"]: each["lux"] for each in report["light_sensors"]}
    assert readings == {"stk3310": 1000 * float(scale.read_text()), "tsl2563": 94}
    (problem,) = (each for each in report["findings"] if each["status"] == "problem")
    assert problem["subject"] == "panel.thermal.sensor"

    for register in (0x8C, 0x8E):  # as in sunlight: the driver goes to its least gain
        sensors.write(HEAT, register, 0xFFFF)
    wait_until(lambda: "saturated" in fault(light, "light-sensor"), "saturation")
