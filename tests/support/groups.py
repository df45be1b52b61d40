"""Boards with groups, for the virtual bench."""

import asyncio

from tests.support.virtual import Bench, now

# Each gives 20 mA at full output. {n} keeps their pins apart.
CHIPS = {
    "rt4539": 'chip = "rt4539"\ni2c = { bus = {n}, address = 0x3c }\n'
    "max_current_ma = 20\nstrings = [1, 2]",
    "rt8532": 'chip = "rt8532"\npwm = { chip = 0, channel = {n}, frequency_hz = 2000 }\n'
    'dimming = "mixed"\nr_iset_kohm = 12',
    "pwm": 'chip = "pwm"\npwm = { chip = 0, channel = {n}, frequency_hz = 1000 }',
    "kernel": 'chip = "kernel"\ndevice = "panel{n}"',
    "gpio": 'chip = "gpio"',
}
ALIKE = 'members = ["a", "b"]'
WARM = 'cool = "a"\nwarm = "b"'
DETECTOR = "fault_gpio = { chip = 0, line = 2{n} }"
SLOW_SUPPLY = "supply_gpio = { chip = 0, line = 1{n} }\nsupply_delay_ms = 300"


def backlight(name, *lines, chip="rt4539", pins=None, enable=None):
    """It is wired by its name's letter, or by that of `pins`."""
    number = "abcd".index(pins or name)
    if chip != "kernel":
        lines += (f"enable_gpio = {{ chip = 0, line = {number if enable is None else enable} }}",)
    return "\n".join([f"[backlight.{name}]", CHIPS[chip], *lines, ""]).replace("{n}", str(number))


def group(*lines, name="g"):
    """Level N is N thousandths of full light, above a floor of 0.1% or less."""
    floor = [] if any("min_output" in line for line in lines) else ["min_output_percent = 0.1"]
    return "\n".join([f"[group.{name}]", 'curve = "linear"', *floor, *lines, ""])


def pair(*lines, a=(), b=()):
    return backlight("a", *a) + backlight("b", *b) + group(*lines)


class GroupBench(Bench):
    def __getitem__(self, name):
        return self.manager.backlights[name]

    def chip(self, name):
        return self.hardware.model(name)

    def currents(self, names="ab"):
        return [self.chip(name).led_milliamps for name in names]

    async def settled(self, names="ab"):
        await self.manager.wait_until_idle()
        return self.currents(names)

    async def sampled(self, duration_s, names="ab"):
        """The currents at every millisecond."""
        rows, end_s = [], now() + duration_s
        while now() < end_s:
            await asyncio.sleep(0.001)
            rows.append(self.currents(names))
        return rows

    def span_since(self, name, time_s):
        """The least and the most current that a chip has been told to give."""
        chip = self.chip(name)
        told = [ma for at_s, ma in chip.history if at_s < time_s][-1:] or [0]
        told += [ma for at_s, ma in chip.history if at_s >= time_s]
        return min(told), max(told)

    def fault_occurred(self, backlight, kind, message):
        self.fault_signals.append((backlight.name, kind, message))
