"""What the kernel remembers of a pointing device, and how a swallowed touch is taken out of it.

The kernel passes on only what has changed (input_handle_abs_event). After a touch that they never
saw, applications would get the next one on that spot with no position, or in the wrong slot. So
before a grab ends, the values that they last saw are written back, while only we can hear it.
"""

from collections.abc import Iterator
from typing import NamedTuple

from backlightd.hardware.linux.input import codes
from backlightd.hardware.linux.input.codes import ABS_MT_SLOT, EV_ABS, codes_in, has
from backlightd.hardware.linux.input.discovery import InputDevice
from backlightd.hardware.linux.input.node import EVENT, EventNode

_Write = tuple[int, int, int]  # type, code, value


class Memory(NamedTuple):
    tools: int
    slot: int  # that of the last multi-touch event
    values: dict[tuple[int | None, int], int]  # by slot, if the axis has slots, and code


class Pointer:
    """Raises OSError."""

    def __init__(self, device: InputDevice, node: EventNode) -> None:
        self._node = node
        self._axes = codes_in(device.absolute_axes)
        has_slots = has(device.absolute_axes, ABS_MT_SLOT, codes.ABS_MT_TRACKING_ID)
        self._slots = node.axis(ABS_MT_SLOT).maximum + 1 if has_slots else 0

    def is_down(self) -> bool:
        if self._node.held_keys() & ~codes.TOOL_KEYS:
            return True
        return self._slots > 0 and max(self._slot_values(codes.ABS_MT_TRACKING_ID)) >= 0

    def memory(self) -> Memory:
        node = self._node
        values: dict[tuple[int | None, int], int] = {}
        for code in self._axes:
            if code < ABS_MT_SLOT:
                values[None, code] = node.axis(code).value
            elif self._slots and code != codes.ABS_MT_TRACKING_ID and _has_slots(code):
                values.update({(slot, code): at for slot, at in enumerate(self._slot_values(code))})
        slot = node.axis(ABS_MT_SLOT).value if self._slots else 0
        return Memory(node.held_keys() & codes.TOOL_KEYS, slot, values)

    def packets_back_to(self, old: Memory) -> list[bytes]:
        """To be written to the node, with nothing down."""
        now = self.memory()
        if now == old:
            return []
        packets = [[*self._tool_writes(old, now)]]
        packets += [[*self._move(*at, to)] for at, to in old.values.items() if now.values[at] != to]
        if self._slots:
            # A slot counts as announced only once one of its values has changed. The driver's own
            # choice of slot is put back after that, since it need not repeat it.
            at = (old.slot, codes.ABS_MT_POSITION_X)
            packets.append([*self._move(*at, old.values[at]), (EV_ABS, ABS_MT_SLOT, now.slot)])
        end = (codes.EV_SYN, codes.SYN_REPORT, 0)
        return [b"".join(EVENT.pack(0, 0, *each) for each in (*writes, end)) for writes in packets]

    def _tool_writes(self, old: Memory, now: Memory) -> Iterator[_Write]:
        for code in codes_in(old.tools ^ now.tools):
            yield codes.EV_KEY, code, has(old.tools, code)

    def _move(self, slot: int | None, code: int, value: int) -> Iterator[_Write]:
        """By way of a far value, since the kernel smooths any step under twice the axis's fuzz."""
        axis = self._node.axis(code)
        present = axis.value if slot is None else self._slot_values(code)[slot]
        if slot is not None:
            yield EV_ABS, ABS_MT_SLOT, slot
        yield EV_ABS, code, min(max(value, present) + 2 * axis.fuzz + 1, 2**31 - 1)
        yield EV_ABS, code, value

    def _slot_values(self, code: int) -> list[int]:
        return self._node.slot_values(code, self._slots)


def _has_slots(code: int) -> bool:
    return ABS_MT_SLOT < code <= codes.ABS_MT_TOOL_Y
