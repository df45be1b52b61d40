"""./dev demo: simulated chips on a private bus, driven with busctl, and a day passing."""

import argparse
import csv
import json
import math
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import day

PROGRAMS = Path(sys.executable).parent
EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
NAME = "org.backlightd.Backlight1"
ROOT = "/org/backlightd/Backlight1"
LIGHTS = ("tablet", "phone", "notebook", "panel", "monitor")


class Demo:
    def __init__(self, address: str) -> None:
        self.address = address

    def busctl(self, verb: str, light: str, interface: str, *words: str) -> str:
        command = ["busctl", f"--address={self.address}", "--json=short", verb, NAME]
        command += [f"{ROOT}/{light}", f"{NAME}.{interface}", *words]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout

    def read(self, light: str, interface: str, *properties: str) -> list:
        lines = self.busctl("get-property", light, interface, *properties).splitlines()
        return [json.loads(line)["data"] for line in lines]

    def wait_until(self, light: str, *values: object, name: str = "State") -> None:
        for _ in range(400):
            try:
                if self.read(light, "Device", name)[0] in values:
                    return
            except subprocess.CalledProcessError:
                pass  # the daemon is still starting
            time.sleep(0.05)
        sys.exit(f"{name} of {light} never became one of {values}")

    def row(self, title: str) -> None:
        cells = []
        for light in LIGHTS:
            (level,) = self.read(light, "Device", "ActualBrightness")
            (current_ma,) = self.read(light, "Simulation", "LedMilliamps")
            cells.append(f"{level:>4} {current_ma:7.3f} mA")
        print(f"{title:<22}" + "  ".join(cells), flush=True)

    def everywhere(self, verb: str, *words: str) -> None:
        for light in LIGHTS:
            self.busctl(verb, light, "Device", *words)
        for light in LIGHTS:
            self.wait_until(light, "on", "off")
        self.row(" ".join(words))

    def run(self) -> None:
        for light in LIGHTS:
            self.wait_until(light, "on")
        print("Each cell is the level showing, and the LED current that the chip's model gives.\n")
        chips = [f"{light} {self.read(light, 'Device', 'Chip')[0]}" for light in LIGHTS]
        print(" " * 22 + "  ".join(f"{chip:>15}" for chip in chips))
        self.row("at start")
        self.everywhere("call", "SetBrightness", "u", "1000")
        self.everywhere("call", "FadeTo", "uu", "1", "800")
        self.everywhere("call", "StepUp")
        self.everywhere("set-property", "Percent", "d", "75")
        self.everywhere("set-property", "Powered", "b", "false")
        self.everywhere("set-property", "Powered", "b", "true")
        self.show_fault("monitor")
        violations = [v for each in LIGHTS for v in self.read(each, "Simulation", "Violations")[0]]
        print(f"\nDatasheet violations: {len(violations)}", *violations, sep="\n")
        if violations:
            sys.exit(1)

    def show_fault(self, light: str) -> None:
        self.busctl("call", light, "Simulation", "InjectFault", "s", "open-led")
        self.wait_until(light, "recovering")
        self.row("an LED string opens")
        self.busctl("call", light, "Simulation", "RemoveFault", "s", "open-led")
        self.wait_until(light, "on")
        self.row("mended, and recovered")

    def show_kiosk(self) -> None:
        def show(title: str, name: str, value: object) -> None:
            self.wait_until("kiosk", value, name=name)
            level, limits = self.read("kiosk", "Device", "ActualBrightness", "LimitedBy")
            print(f"{title:<26}level {level:>4}", *(f" limited by {each}" for each in limits))

        print("\nA kiosk, with its times cut to seconds:\n")
        self.busctl("call", "kiosk", "Simulation", "Touch")
        show("in a lit room", "ActualBrightness", 550)
        show("left alone", "ActualBrightness", 200)
        show("left longer", "ActualBrightness", 0)
        self.busctl("call", "kiosk", "Simulation", "Touch")
        show("touched", "ActualBrightness", 550)

    def print_lines_to_paste(self) -> None:
        busctl = f"busctl --address={self.address}"
        tablet = f"{NAME} {ROOT}/tablet"
        print("\nStill running; Ctrl-C ends it. In another terminal, try:\n")
        print(f"{busctl} introspect {tablet}")
        print(f"{busctl} call {tablet} {NAME}.Device FadeTo uu 1000 2000")
        print(f"{busctl} get-property {tablet} {NAME}.Simulation LedMilliamps")
        print(f"{busctl} set-property {NAME} {ROOT}/kiosk {NAME}.Simulation Lux d 5000")
        print(f"{PROGRAMS / 'backlightctl'} --bus {self.address} list", flush=True)


def show_day(folder: Path) -> None:
    (folder / "day.csv").write_text(day.trace())
    command = [PROGRAMS / "backlightctl", "replay", EXAMPLES / "automatic.toml", folder / "day.csv"]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    rows = [
        {key: float(cell) for key, cell in row.items()} for row in csv.DictReader(printed.split())
    ]
    print(
        "\nIts day, by backlightctl replay. The light follows the sun, until the heat limits it:\n"
    )
    weather = list(csv.DictReader(day.trace().split()))
    for hour in range(5, 24):
        at_s = hour * day.HOUR_S + 50  # a row of the trace holds for a minute
        percent = [row["output_percent"] for row in rows if row["seconds"] <= at_s][-1]
        _, lux, celsius = weather[hour * 60].values()
        print(
            f"{hour:02}:00 {lux:>7} lx {celsius} C {percent:5.1f}% {'#' * math.ceil(percent / 2)}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(prog="./dev demo", description=__doc__)
    parser.add_argument("--keep", action="store_true", help="keep running; print lines to paste")
    arguments = parser.parse_args()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit(0))
    with ExitStack() as stack:

        def start(*command: object, **options) -> subprocess.Popen:
            process = subprocess.Popen([*map(str, command)], start_new_session=True, **options)
            stack.enter_context(process)
            stack.callback(process.terminate)
            return process

        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="backlightd-demo-"))
        address = f"unix:path={folder}/bus"
        bus_options = ("--session", "--nofork", "--print-address", f"--address={address}")
        bus = start("dbus-daemon", *bus_options, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        if not bus.stdout.readline():
            sys.exit("dbus-daemon did not start")
        kiosk = (EXAMPLES / "automatic.toml").read_text()
        kiosk = kiosk.replace("after_s = 60", "after_s = 2").replace("after_s = 300", "after_s = 4")
        config = Path(folder) / "demo.toml"
        config.write_text((EXAMPLES / "five-chips.toml").read_text() + kiosk)
        with (Path(folder) / "log").open("w") as log:
            options = ("--simulate", "--bus", address, "--config", config)
            daemon = start(PROGRAMS / "backlightd", *options, stderr=log)
        demo = Demo(address)
        try:
            demo.run()
            demo.show_kiosk()
            show_day(Path(folder))
        finally:
            print(f"\nThe daemon's log:\n{(Path(folder) / 'log').read_text()}", end="")
        if arguments.keep:
            demo.print_lines_to_paste()
            daemon.wait()


if __name__ == "__main__":
    main()
