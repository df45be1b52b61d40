"""Linux's own sensor drivers, bound to addresses of the SMBus stub."""

from pathlib import Path

from tests.vm.guest.board import settle
from tests.vm.guest.shell import run

LIGHT, HEAT = 0x3C, 0x3D


class Sensors:
    def __init__(self, stub):
        self._stub = stub
        self._bound = set()

    def device(self, address):
        return f"{self._stub.number}-{address:04x}"

    def write(self, address, register, value, size="w"):
        run("i2cset", "-f", "-y", self._stub.number, address, register, value, size)

    def bind(self, name, address):
        run("modprobe", name.lower())
        self._tell_adapter("new_device", f"{name} {address:#x}")
        self._bound.add(address)
        assert Path("/sys/bus/i2c/devices", self.device(address), "driver").exists()

    def unbind(self, *addresses):
        for address in addresses or [*self._bound]:
            self._tell_adapter("delete_device", f"{address:#x}")
            self._bound.remove(address)

    def plug_opt3001(self, lux, address=LIGHT):
        self.set_ready(True, address)
        self.set_lux(lux, address)
        self.bind("opt3001", address)

    def set_ready(self, is_ready, address=LIGHT):
        """The configuration register, with 100 ms conversions and the flag that one is done."""
        self._write_big_endian(address, 0x01, 0xC000 | is_ready << 7)

    def set_lux(self, lux, address=LIGHT):
        """A result is 0.01 lx, times 12 bits of mantissa, times 2 to the power of the top 4."""
        exponent = max(round(lux * 100).bit_length() - 12, 0)
        self._write_big_endian(address, 0x00, exponent << 12 | round(lux * 100) >> exponent)

    def plug_lm75(self, celsius):
        self.set_celsius(celsius)
        self.bind("lm75", HEAT)

    def set_celsius(self, celsius):
        self._write_big_endian(HEAT, 0x00, round(celsius * 256) & 0xFFFF)

    def _write_big_endian(self, address, register, word):
        self.write(address, register, word >> 8 | (word & 0xFF) << 8)

    def _tell_adapter(self, attribute, text):
        Path(f"/sys/bus/i2c/devices/i2c-{self._stub.number}", attribute).write_text(text)
        settle()
