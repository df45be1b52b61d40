"""One device's brightness keys. It is not grabbed, and the kernel sends it no other keys."""

from pathlib import Path

from backlightd.hardware.linux.input.codes import (
    BRIGHTNESS_KEYS,
    EV_KEY,
    EV_SYN,
    SYN_DROPPED,
    SYN_REPORT,
    has,
)
from backlightd.hardware.linux.input.node import EventNode
from backlightd.keys.actions import Key
from backlightd.keys.presses import KeyEvent, Motion

_VALUES = frozenset(Motion)


class KeyNode(EventNode):
    def __init__(self, path: Path) -> None:
        super().__init__(path, {EV_KEY: BRIGHTNESS_KEYS})
        self._is_in_broken_packet = False

    def read(self) -> tuple[list[KeyEvent], bool]:
        """Everything that is queued, and whether the kernel has dropped events before that."""
        events: list[KeyEvent] = []
        has_lost_events = False
        for time_s, kind, code, value in self.events():
            if (kind, code) == (EV_SYN, SYN_DROPPED):
                events.clear()
                has_lost_events = self._is_in_broken_packet = True
            elif self._is_in_broken_packet:
                self._is_in_broken_packet = (kind, code) != (EV_SYN, SYN_REPORT)
            elif kind == EV_KEY and has(BRIGHTNESS_KEYS, code) and value in _VALUES:
                events.append(KeyEvent(time_s, Key(code), Motion(value)))
        return events, has_lost_events
