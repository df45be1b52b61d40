"""A machine in a directory: real files, links and locks, with the drivers' ioctls imitated."""

import asyncio
import errno
import fcntl
import functools
import os
import struct
from pathlib import Path
from types import SimpleNamespace

import smbus2.smbus2

from backlightd.hardware.linux import chip_ioctl, line_ioctl
from backlightd.hardware.linux.board import LinuxHardware
from tests.hardware.fake_pwm import refuse
from tests.support.wiring import flat, wired

INPUT, INPUT_WITH_EDGES, PULL_UP = 0x04, 0x34, 0x100  # linux/gpio.h


def in_loop(test):
    """Run an async test on a real loop: a virtual clock cannot wait for threads."""

    @functools.wraps(test)
    def run(*args, **kwargs):
        asyncio.run(test(*args, **kwargs))

    return run


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.002)


def path_of(fd):
    return Path(f"/proc/self/fd/{fd}").readlink()


class Pin:
    """A request is the reading end of a FIFO, so it lasts as long as any copy of it is open."""

    def __init__(self, machine, name):
        self.machine = machine
        self.name = name
        self.high = self.output = self.removed = False
        self.driven = []
        self.other_consumer = self.settings = self.writer = None
        self.has_interrupt = self.takes_extras = True

    @property
    def consumer(self):
        if self.writer is not None and self.machine.copies(path_of(self.writer)) > 1:
            return self.requested_by
        return self.other_consumer

    def request(self, settings, consumer):
        if self.consumer:
            refuse(errno.EBUSY)
        if settings:
            assert settings.flags & ~PULL_UP in (INPUT, INPUT_WITH_EDGES)
            if not self.has_interrupt and (settings.flags & 0x30 or settings.debounce_us):
                refuse(errno.ENXIO)
            if not self.takes_extras and settings.debounce_us:
                refuse(errno.EINVAL)
            if not self.takes_extras and settings.flags & PULL_UP:
                refuse(errno.EOPNOTSUPP)
        fifo = self.machine.root / f"request{len(self.machine.requests)}"
        os.mkfifo(fifo)
        self.machine.requests[fifo] = self
        self.writer = self.machine.own(os.open(fifo, os.O_RDWR))
        self.settings, self.requested_by = settings, consumer
        return os.open(fifo, os.O_RDONLY)

    def edges(self, *levels, then=None):
        self.high = levels[-1] if then is None else then
        os.write(self.writer, b"".join(struct.pack("8xI36x", 1 if up else 2) for up in levels))

    def ioctl(self, request, data):
        if self.removed:
            refuse(errno.ENODEV)
        if request == line_ioctl.GET_VALUES:
            return struct.pack("QQ", self.high, 1)
        if request == line_ioctl.SET_CONFIG:
            self.output, self.high = True, bool(data[40])
        elif self.output:
            self.high = bool(data[0])
        else:
            refuse(errno.EPERM)
        self.driven.append(self.high)
        return data


class Store:
    """As systemd's: it keeps its copies, and gives each new process copies of those."""

    def __init__(self):
        self.kept = {}
        self.inherited = {}

    def restart(self):
        self.inherited = {name: os.dup(fd) for name, fd in self.kept.items()}

    def take(self, name):
        return self.inherited.pop(name, None)

    def keep(self, name, fd):
        assert name not in self.kept
        self.kept[name] = os.dup(fd)

    def drop(self, name):
        if name in self.kept:
            os.close(self.kept.pop(name))


class Machine:
    def __init__(self, root, monkeypatch):
        self.root, self.sysfs, self.dev = root, root / "sys", root / "dev"
        self.dev.mkdir()
        self.adapters, self.gpio_chips, self.requests, self.denied = {}, {}, {}, {}
        self.own_fds = []
        self._addresses = {}
        self._os_open = os.open
        monkeypatch.setattr(os, "open", self._open)
        monkeypatch.setattr(fcntl, "ioctl", self._i2c_ioctl)
        monkeypatch.setattr(smbus2.smbus2, "ioctl", self._i2c_ioctl)
        monkeypatch.setattr(line_ioctl, "ioctl", self._line_ioctl)
        monkeypatch.setattr(chip_ioctl, "ioctl", self._chip_ioctl)
        self.hardware = self.new_daemon()

    def new_daemon(self, store=None):
        return LinuxHardware(store, sysfs=self.sysfs, dev=self.dev)

    def connect(self, backlight="lcd", daemon=None, **wiring):
        return flat((daemon or self.hardware).connect(backlight, wired("any", **wiring)))

    def own(self, fd):
        self.own_fds.append(fd)
        return fd

    def open_files(self):
        found = {}
        for link in Path("/proc/self/fd").iterdir():
            try:
                found[int(link.name)] = link.readlink()
            except FileNotFoundError:
                continue
        return {fd: path for fd, path in found.items() if path.is_relative_to(self.root)}

    def copies(self, path):
        return list(self.open_files().values()).count(path)

    def held_fds(self):
        return set(self.open_files()) - set(self.own_fds)

    def add_adapter(self, number, name, parent="soc", node=True):
        directory = self._device(f"{parent}/i2c-{number}", f"bus/i2c/devices/i2c-{number}")
        (directory / "name").write_text(name + "\n")
        if node:
            (self.dev / f"i2c-{number}").touch(0o600)
        adapter = SimpleNamespace(registers={}, writes=[], bound=set(), on_transfer=lambda: None)
        adapter.functions = 0x0EFF0009
        self.adapters[self.dev / f"i2c-{number}"] = adapter
        return adapter

    def remove_adapter(self, number):
        (self.sysfs / f"bus/i2c/devices/i2c-{number}").unlink()
        self.adapters[self.dev / f"i2c-{number}"].on_transfer = lambda: refuse(errno.ENODEV)

    def add_gpio_chip(self, number, label, names):
        node = self.dev / f"gpiochip{number}"
        node.touch(0o600)
        self.gpio_chips[node] = label, [Pin(self, name) for name in names]
        return self.gpio_chips[node][1]

    def remove_gpio_chip(self, number):
        node = self.dev / f"gpiochip{number}"
        node.unlink()
        for pin in self.gpio_chips.pop(node)[1]:
            pin.removed = True
            if pin.writer is not None:
                os.write(pin.writer, bytes(48 * 100))  # a removed chip polls as ready

    def add_pwm_chip(self, number, device, channels=2):
        chip = self._device(f"{device}/pwm/pwmchip{number}", f"class/pwm/pwmchip{number}")
        (chip / "device").symlink_to(f"../../../{device}")
        (chip / "npwm").write_text(f"{channels}\n")
        (chip / "export").touch()
        return chip

    def add_channel(self, directory, state=(0, 0, "normal", 0)):
        directory.mkdir(exist_ok=True)
        for name, value in zip(("period", "duty_cycle", "polarity", "enable"), state, strict=True):
            (directory / name).write_text(f"{value}\n")
        return directory

    def _device(self, place, link):
        directory = self.sysfs / "devices" / place
        directory.mkdir(parents=True, exist_ok=True)
        (self.sysfs / link).parent.mkdir(parents=True, exist_ok=True)
        (self.sysfs / link).symlink_to(directory)
        return directory

    def _open(self, path, *args, **kwargs):
        if code := self.denied.get(Path(path).name):
            raise OSError(code, os.strerror(code), str(path))
        return self._os_open(path, *args, **kwargs)

    def _i2c_ioctl(self, fd, request, argument):
        adapter = self.adapters[path_of(fd)]
        if request == 0x0705:  # I2C_FUNCS
            argument.value = adapter.functions
        elif request == 0x0703:  # I2C_SLAVE
            if argument in adapter.bound:
                refuse(errno.EBUSY)
            self._addresses[fd] = argument
        else:
            assert (request, argument.size) == (0x0720, 2)  # I2C_SMBUS, I2C_SMBUS_BYTE_DATA
            adapter.on_transfer()
            place = self._addresses[fd], argument.command
            if argument.read_write:
                argument.data.contents.byte = adapter.registers[place]
            else:
                adapter.writes.append((*place, argument.data.contents.byte))

    def _line_ioctl(self, fd, request, data):
        return self.requests[path_of(fd)].ioctl(request, data)

    def _chip_ioctl(self, fd, request, data):
        if path_of(fd) not in self.gpio_chips:
            refuse(errno.ENODEV)
        label, pins = self.gpio_chips[path_of(fd)]
        if request == 0x8044B401:  # GPIO_GET_CHIPINFO_IOCTL
            return struct.pack("32x32sI", label.encode(), len(pins))
        is_question = request == 0xC100B405  # GPIO_V2_GET_LINEINFO_IOCTL
        (offset,) = struct.unpack_from("I", data, 64 if is_question else 0)
        if offset >= len(pins):
            refuse(errno.EINVAL)
        pin = pins[offset]
        if is_question:
            name, consumer = ((text or "").encode() for text in (pin.name, pin.consumer))
            return struct.pack("32s32sI4xQ176x", name, consumer, offset, bool(consumer))
        assert request == 0xC250B407  # GPIO_V2_GET_LINE_IOCTL
        consumer, flags, debounce_us = struct.unpack_from("32sQ32xI", data, 256)
        settings = SimpleNamespace(flags=flags, debounce_us=debounce_us) if flags else None
        return data[:-4] + struct.pack("i", pin.request(settings, consumer.strip(b"\0").decode()))
