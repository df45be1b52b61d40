"""Idle inhibitors, ours and logind's, with the real daemon on a private bus."""

import signal
import subprocess

import pytest
from dbus_fast import Message, MessageType, Variant

from backlightd.bus.inhibitors import MAX_FOR_AN_OWNER
from tests.support.processes import PROGRAMS, private_environment, wait_until
from tests.support.raw_bus import RawClient, bus_call, method_call
from tests.support.virtual import example

PLAIN = example("pwm", "fade_ms = 0")
IDLE = f"{PLAIN}[backlight.lcd.idle]\noff_after_s = 0.1\n"
LOGIND = "org.freedesktop.login1"
one_library = pytest.mark.parametrize("library", ["dbus-fast"])


def wait_for(light, *, is_lit):
    wait_until(lambda: (light.led_ma > 0) == is_lit, f"is_lit to be {is_lit}")


def test_an_inhibitor_is_its_owners_and_ends_with_it(daemon, bus):
    light = daemon.start(IDLE).light()
    wait_for(light, is_lit=False)
    why = "a film\n\x1b[2J %s"
    with RawClient(bus.address) as owner:
        (first,) = owner.call(method_call("InhibitIdle", "s", why)).body
        owner.call(method_call("InhibitIdle", "s", "x" * 9999))
        assert "holds no inhibitor" in light.attempt("call", "UninhibitIdle", "u", first).stderr
        daemon.config.write_text(f"{IDLE}swallow_wake = false")
        assert daemon.ctl("reload").returncode == 0
        assert (light.get("IdleInhibitors"), light.led_ma > 0) == ([why, "x" * 200], True)
        for error in (None, "org.freedesktop.DBus.Error.InvalidArgs"):
            assert owner.call(method_call("UninhibitIdle", "u", first)).error_name == error
        assert light.get("IdleInhibitors") == ["x" * 200]
    wait_for(light, is_lit=False)


@one_library
def test_none_outlives_a_caller_that_left_first_or_the_bus_and_they_are_bounded(daemon, bus):
    light = daemon.start(PLAIN).light()
    daemon.process.send_signal(signal.SIGSTOP)
    with RawClient(bus.address) as hasty:
        hasty.send(method_call("InhibitIdle", "s", "gone"))
        hasty.call(bus_call("GetId"))
    bus.busctl("list")
    daemon.process.send_signal(signal.SIGCONT)
    wait_until(lambda: light.get("IdleInhibitors") == [])
    with RawClient(bus.address) as greedy:
        greedy.send(method_call("InhibitIdle", "s", "more", reply=False), times=300)
        assert greedy.call(method_call("InhibitIdle", "s", "")).error_name.endswith("Exceeded")
        assert len(light.get("IdleInhibitors")) == MAX_FOR_AN_OWNER
        bus.process.kill()
        bus.process.wait()
    bus.start()
    daemon.wait_for_name()
    assert light.get("IdleInhibitors") == []


@one_library
def test_the_command_holds_one_across_a_restart_and_passes_on_a_signal(daemon, bus):
    light = daemon.start(IDLE).light()
    command = [PROGRAMS / "backlightctl", "--bus", bus.address, "inhibit", "--", "/bin/cat"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, env=private_environment()) as process:
        wait_until(lambda: light.get("IdleInhibitors") == ["cat"])
        daemon.stop()
        daemon.start()
        wait_until(lambda: light.get("IdleInhibitors") == ["cat"])
        process.terminate()
        assert process.wait() == 128 + signal.SIGTERM
    wait_for(light, is_lit=False)

    result = daemon.ctl("inhibit", "sh", "-c", 'echo "$@"; exit 7', "sh", "--all", "--", "$HOME")
    assert (result.returncode, result.stdout, result.stderr) == (7, "--all -- $HOME\n", "")
    assert [daemon.ctl("inhibit", "--", *words).returncode for words in (["/none"], [])] == [127, 2]


@one_library
def test_loginds_idle_lock_counts_from_its_taking_to_loginds_end(daemon, bus):
    def answer(locks):
        while (call := logind.receive()).body[-1:] != ["BlockInhibited"]:
            if call.message_type is MessageType.METHOD_CALL:
                logind.send(Message.new_error(call, f"{LOGIND}.Unknown", "not in this test"))
        logind.send(Message.new_method_return(call, "v", [Variant("s", locks)]))

    def change(locks):
        path, interface = "/org/freedesktop/login1", "org.freedesktop.DBus.Properties"
        body = [f"{LOGIND}.Manager", {"BlockInhibited": Variant("s", locks)}, []]
        logind.send(Message.new_signal(path, interface, "PropertiesChanged", "sa{sv}as", body))
        answer(locks)

    light = daemon.start(PLAIN).light()
    with RawClient(bus.address) as logind:
        logind.call(bus_call("RequestName", "su", LOGIND, 0))
        daemon.config.write_text(IDLE)
        assert daemon.ctl("reload").returncode == 0
        answer("sleep:handle-lid-switch")
        wait_for(light, is_lit=False)
        for locks, is_lit in (("sleep:idle", True), ("", False), ("idle", True)):
            change(locks)
            wait_for(light, is_lit=is_lit)
    wait_for(light, is_lit=False)
