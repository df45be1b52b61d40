"""Each function measures one thing, and yields (figure, measured, baseline, target, is met)."""

import socket
import statistics
import sys
import time
from contextlib import suppress
from functools import partial

from benchmarks import surroundings
from benchmarks.rig import HERE, PERIOD_NS, medians
from tests.support.processes import EXAMPLES, NAME, PROGRAMS, Light
from tests.support.raw_bus import method_call

LIBRARIES = ("dbus-fast", "dbus-next")
IMPORTS = (sys.executable, "-c", "import dbus_next, gpiod, smbus2, tomllib")
FRAME_MS = 20


def _bare_service(library):
    return sys.executable, HERE / "bare_service.py", library.replace("-", "_")


def _ratio_row(figure, value, baseline, unit, limit):
    ratio = value / baseline
    measured = f"{value:.{0 if value > 99 else 1}f} {unit} ({ratio:.2f}x)"
    return (
        figure,
        measured,
        f"{baseline:.{0 if baseline > 99 else 1}f} {unit}",
        f"{limit}x" if limit else "none",
        limit and ratio <= limit,
    )


def _fade_to(rig, level, duration_ms, light="lcd0"):
    assert not rig.client.call(method_call("FadeTo", "uu", level, duration_ms, light=light)).body


def round_trip(rig):
    def median_us(command, library=""):
        with rig.running(*command(), library=library):
            return statistics.median(rig.round_trips_us(3000)[500:])

    variants = {"": "", ", `fade_ms = 0`": "fade_ms = 0"}
    times_us = medians(
        7,
        c=partial(median_us, lambda: [rig.folder / "baseline"]),
        **{
            f"{library}{name}": partial(median_us, partial(rig.daemon_command, 1, line), library)
            for library in LIBRARIES
            for name, line in variants.items()
        },
    )
    c_us = times_us.pop("c")
    for name, time_us in times_us.items():
        limit = 1.5 if "fast" in name else 3
        yield _ratio_row(f"SetBrightness round trip, {name}", time_us, c_us, "µs", limit)


def key_repeat(rig):
    """The round trip again, with the pauses of a held key, which leave every cache cold."""

    def median_us(command, library=""):
        with rig.running(*command(), library=library):
            return statistics.median(rig.round_trips_us(60, 33_000))

    daemons = {library: partial(median_us, rig.daemon_command, library) for library in LIBRARIES}
    times_us = medians(5, c=partial(median_us, lambda: [rig.folder / "baseline"]), **daemons)
    for library in LIBRARIES:
        figure = f"The same at 30 calls a second, {library}"
        yield _ratio_row(figure, times_us[library], times_us["c"], "µs", None)


def memory(rig):
    for library in LIBRARIES:
        with rig.running(*_bare_service(library)) as bare:
            rig.round_trips_us(1000)
            bare_mb = bare.resident_mb
        with rig.running(*rig.daemon_command(), library=library) as daemon:
            rig.run_time_s(
                rig.folder / "client", "flood", 300_000, 1000
            )  # fills the allocator's pools
            before_mb = daemon.resident_mb
            rig.run_time_s(rig.folder / "client", "flood", 1_000_000, 1000)
            after_mb = daemon.resident_mb
        growth_kb = (after_mb - before_mb) * 1024
        yield _ratio_row(f"Resident memory, {library}", after_mb, bare_mb, "MB", 1.25)
        figure = f"Growth over a million requests, {library}"
        yield figure, f"{growth_kb:.0f} kB", "", "flat (under 256 kB)", growth_kb < 256


def _time_to_light_s(rig, library, count=1):
    command = rig.daemon_command(count)
    began_s = time.monotonic()
    with rig.running(*command, library=library, wait=False):
        lit_s = max(rig.wait_for_duty(bool, channel) for channel in range(count))
        rig.wait_for_name()
    return lit_s - began_s


def start_up(rig):
    times_s = medians(
        21,
        imports=partial(rig.run_time_s, *IMPORTS),
        **{library: partial(_time_to_light_s, rig, library) for library in LIBRARIES},
    )
    for library in LIBRARIES:
        figure = f"Start to first hardware write, {library}"
        yield _ratio_row(figure, times_s[library] * 1000, times_s["imports"] * 1000, "ms", 1.5)


def commands(rig):
    """pip writes a script that imports re before 25.2; the package's imports nothing."""
    launcher = rig.folder / "backlightctl"
    launcher.write_text("import sys\nfrom backlightd.cli.main import main\nsys.exit(main())\n")
    programs = {
        "pip's script": [PROGRAMS / "backlightctl"],
        "bare script": [sys.executable, launcher],
    }
    lines = ("get", "set 50%", "up", "down", "off", "on", "toggle")
    with rig.running(*rig.daemon_command(1, "fade_ms = 0")):
        times_s = medians(
            31,
            python=partial(rig.run_time_s, sys.executable, "-c", "pass"),
            **{
                f"{name} {line}": partial(rig.run_time_s, *program, *line.split())
                for name, program in programs.items()
                for line in lines
            },
        )
    for name in programs:
        slowest_ms = max(times_s[f"{name} {line}"] for line in lines) * 1000
        figure = f"The slowest daily `backlightctl` command, {name}"
        yield _ratio_row(figure, slowest_ms, times_s["python"] * 1000, "ms", 3)


def idle(rig):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(rig.folder / "notify"))
        watched = {"NOTIFY_SOCKET": systemd.getsockname(), "WATCHDOG_USEC": "15000000"}
        for name, environment, allowed in (("", {}, 0), (", with a 15 s watchdog", watched, 2)):
            with rig.running(*rig.daemon_command(), environment=environment) as daemon:
                _fade_to(rig, 900, 200)
                time.sleep(3)
                before = daemon.wake_ups
                time.sleep(15)
                count = daemon.wake_ups - before
            yield (
                f"Wake-ups in 15 idle seconds{name}",
                str(count),
                "",
                str(allowed),
                count <= allowed,
            )


def automation(rig):
    """All four features, with noisy sensors, a limit in force and the unit's watchdog."""

    def live_through(seconds):
        for second in range(seconds):
            with suppress(BlockingIOError):  # a full socket would stop the daemon
                systemd.recv(4096, socket.MSG_DONTWAIT)
            (rig.folder / "lux").write_text(f"{2000 + 40 * (second % 3)}\n")
            (rig.folder / "celsius").write_text(f"{80 - 0.5 * (second % 3)}\n")
            time.sleep(1)

    surroundings.lay_out(rig.folder)
    light = Light(rig.bus, "/org/backlightd/Backlight1/lcd0")
    for library in LIBRARIES:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
            systemd.bind(str(rig.folder / f"notify-{library}"))
            watched = {"NOTIFY_SOCKET": systemd.getsockname(), "WATCHDOG_USEC": "15000000"}
            with rig.running(*_bare_service(library)) as bare:
                rig.round_trips_us(1000)
                bare_mb = bare.resident_mb
            live_through(1)
            command = rig.daemon_command(1, surroundings.TABLES.format(rig.folder))
            environment = {**watched, "WITH_SURROUNDINGS": ""}
            with rig.running(*command, library=library, environment=environment) as daemon:
                rig.round_trips_us(1000)
                light.call("SetBrightness", "u", "1000")
                live_through(15)
                count, cpu_s, began_s = daemon.wake_ups, daemon.cpu_s, time.monotonic()
                live_through(30)
                took_s = time.monotonic() - began_s
                rate = (daemon.wake_ups - count) / took_s
                percent = (daemon.cpu_s - cpu_s) / took_s * 100
                memory_mb = daemon.resident_mb
                assert (light.get("FaultDetails"), light.get("LimitedBy")) == ({}, ["thermal"])
            figure = f"All four features, steady, {library}"
            yield f"{figure}: wake-ups a second", f"{rate:.2f}", "", "2", rate <= 2
            yield f"{figure}: share of a core", f"{percent:.3f}%", "", "0.2%", percent <= 0.2
            yield _ratio_row(f"{figure}: memory", memory_mb, bare_mb, "MB", 1.25)


def fade(rig):
    lateness_ms, shares = [], []
    with rig.running(*rig.daemon_command(), library="dbus-next") as daemon:
        for _ in range(7):
            _fade_to(rig, 1, 0)
            time.sleep(0.2)
            cpu_s, began_s = daemon.cpu_s, time.monotonic()
            _fade_to(rig, 1000, 2000)
            time.sleep(1.95)
            took_s = rig.wait_for_duty(lambda duty_ns: duty_ns == PERIOD_NS) - began_s
            lateness_ms.append(took_s * 1000 - 2000)
            shares.append((daemon.cpu_s - cpu_s) / took_s * 100)
    worst_ms, percent = max(lateness_ms, key=abs), statistics.median(shares)
    yield (
        "A 2 s fade ends, worst of 7",
        f"{worst_ms:+.1f} ms",
        "",
        f"{FRAME_MS} ms",
        abs(worst_ms) < FRAME_MS,
    )
    yield "Share of a core during it", f"{percent:.1f}%", "", "3%", percent < 3


def scaling(rig):
    def costs(count):
        start_s = statistics.median(_time_to_light_s(rig, "dbus-next", count) for _ in range(5))
        with rig.running(*rig.daemon_command(count), library="dbus-next") as daemon:
            list_s = medians(5, s=partial(rig.run_time_s, PROGRAMS / "backlightctl", "list"))["s"]
            cpu_s = daemon.cpu_s
            for number in range(count):
                _fade_to(rig, 1000, 2000, f"lcd{number}")
            time.sleep(2.2)
            return start_s * 1000, list_s * 1000, (daemon.cpu_s - cpu_s) * 1000, daemon.resident_mb

    names = ("start to all lit", "`backlightctl list`", "CPU time to fade all", "memory")
    for name, unit, few, many in zip(
        names, ("ms", "ms", "ms", "MB"), costs(5), costs(50), strict=True
    ):
        yield _ratio_row(f"50 backlights against 5: {name}", many, few, unit, 10)


def burst(rig):
    for library in LIBRARIES:
        with rig.running(*rig.daemon_command(), library=library):
            began_s = time.monotonic()
            clients = [rig.start(rig.folder / "client", "flood", 12_500, 12_500) for _ in range(8)]
            assert [client.wait() for client in clients] == [0] * 8
            took_s = time.monotonic() - began_s
            light = Light(rig.bus, "/org/backlightd/Backlight1/lcd0")
            light.wait_for("on")
            level = light.get("ActualBrightness")
        figure = f"100,000 calls at once from 8 clients, {library}"
        yield figure, f"done in {took_s:.1f} s, at level {level}", "", "level 777", level == 777


def slow_bus(rig):
    config = rig.folder / "slow.toml"
    config.write_text((EXAMPLES / "five-chips.toml").read_text().replace(".tablet]", ".lcd0]"))
    state = method_call(
        "Get",
        "ss",
        f"{NAME}.Device",
        "State",
        light="panel",
        interface="org.freedesktop.DBus.Properties",
    )
    with rig.running(PROGRAMS / "backlightd", "--simulate", "--config", config):
        usual_us = statistics.median(rig.round_trips_us(500, 2000))
        rig.client.call(
            method_call(
                "InjectFault", "s", "slow-bus", light="lcd0", interface=f"{NAME}.Simulation"
            )
        )
        slow_us = statistics.median(rig.round_trips_us(500, 2000))
        began_s = time.monotonic()
        _fade_to(rig, 1000, 1000, "panel")
        while rig.client.call(state).body[0].value != "on":
            time.sleep(0.001)
        late_ms = (time.monotonic() - began_s - 1) * 1000
    yield _ratio_row("Round trip while transfers take 1 s", slow_us, usual_us, "µs", 1.5)
    yield (
        "Another backlight's fade then ends",
        f"{late_ms:+.1f} ms",
        "",
        f"{FRAME_MS} ms",
        late_ms < FRAME_MS,
    )


ALL = (
    round_trip,
    key_repeat,
    memory,
    start_up,
    commands,
    idle,
    automation,
    fade,
    scaling,
    burst,
    slow_bus,
)
