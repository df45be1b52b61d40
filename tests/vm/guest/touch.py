"""Input devices made with uinput, and what real libinput makes of them."""

import itertools
import re
import subprocess
from contextlib import suppress
from pathlib import Path

from evdev import AbsInfo, UInput
from evdev import ecodes as e

from tests.vm.guest.shell import run, wait_for, wait_until


class Device(UInput):
    """For `with`. udev has been round by the time it is made."""

    def __init__(self, name, events, **options):
        run("modprobe", "--all", "evdev", "uinput")
        super().__init__(events, name=name, **options)
        self.node = Path(self.device.path)
        run("udevadm", "settle")

    def report(self, *events):
        for event in events:
            self.write(*event)
        self.syn()

    def is_grabbed(self):
        try:
            with self.device.grab_context():
                return False
        except OSError:
            return True


class Touchscreen(Device):
    """Positions are in percent. Like a driver, it reports all, and the kernel drops repeats."""

    def __init__(self, name="touchscreen", slots=5):
        position = AbsInfo(0, 0, 999, 4, 0, 5)
        axes = [(e.ABS_X, position), (e.ABS_Y, position)]
        if slots:
            axes += [(e.ABS_MT_POSITION_X, position), (e.ABS_MT_POSITION_Y, position)]
            axes += [(e.ABS_MT_SLOT, AbsInfo(0, 0, slots - 1, 0, 0, 0))]
            axes += [(e.ABS_MT_TRACKING_ID, AbsInfo(0, 0, 65535, 0, 0, 0))]
        keys = [e.BTN_TOUCH, e.KEY_LEFTMETA, e.KEY_F1]  # as Goodix's driver declares
        super().__init__(name, {e.EV_KEY: keys, e.EV_ABS: axes}, input_props=[e.INPUT_PROP_DIRECT])
        self._ids = itertools.count()
        self._fingers = {}

    def press(self, x, y, slot=0):
        self._fingers[slot] = (10 * x, 10 * y)
        position = zip((e.ABS_MT_POSITION_X, e.ABS_MT_POSITION_Y), self._fingers[slot], strict=True)
        self._frame(slot, next(self._ids), *position)

    def lift(self, slot=0):
        del self._fingers[slot]
        self._frame(slot, -1)

    def tap(self, x=50, y=50):
        self.press(x, y)
        self.lift()

    def _frame(self, slot, tracking_id, *position):
        axes = [(e.ABS_MT_SLOT, slot), (e.ABS_MT_TRACKING_ID, tracking_id), *position]
        axes += zip((e.ABS_X, e.ABS_Y), next(iter(self._fingers.values()), ()), strict=False)
        touch = (e.EV_KEY, e.BTN_TOUCH, int(bool(self._fingers)))
        self.report(*((e.EV_ABS, *axis) for axis in axes), touch)


class Libinput:
    """An application's view of one device. For `with`."""

    def __init__(self, device, folder):
        self._log = folder / f"libinput-{device.node.name}"
        command = ["stdbuf", "-oL", "libinput", "debug-events", "--device", device.node]
        with self._log.open("w") as log:
            self._process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_until(lambda: "DEVICE_ADDED" in self._log.read_text(), "libinput", 60)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.terminate()
        self._process.wait()
        print(self._log.read_text())

    def touches(self):
        """The place of each press, "up" for each release, and any complaint."""
        seen = []
        for line in self._log.read_text().splitlines():
            if down := re.search(r"TOUCH_DOWN.*\) +([\d.]+)/ *([\d.]+) \(", line):
                seen.append((float(down[1]), float(down[2])))
            elif "TOUCH_UP" in line:
                seen.append("up")
            elif re.search("TOUCH_(MOTION|CANCEL)|kernel bug|BUG", line):
                seen.append(line)
        return seen


def wait_for_open(service, *devices):
    """Until these are just the input devices that the daemon has open."""
    descriptors = Path(f"/proc/{service.pid}/fd")

    def open_nodes():
        targets = set()
        for descriptor in descriptors.iterdir():
            with suppress(FileNotFoundError):
                targets.add(descriptor.readlink())
        return {target for target in targets if target.is_relative_to("/dev/input")}

    wait_for(open_nodes, {device.node for device in devices})
