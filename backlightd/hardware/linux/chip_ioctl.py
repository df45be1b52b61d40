"""Operations on a GPIO chip's node (linux/gpio.h, version 2). All raise OSError.

No one version of libgpiod's binding is on every supported system, and these layouts are the same
on every architecture.
"""

import os
import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fcntl import ioctl
from pathlib import Path

from backlightd.hardware.linux.line_ioctl import request_number

_CHIP_INFO = struct.Struct("=32x32sI")  # gpiochip_info: label, lines
_LINE_INFO = struct.Struct("=32s32sI4xQ176x")  # gpio_v2_line_info: name, consumer, offset, flags
# gpio_v2_line_request: the first offset, consumer, flags, num_attrs, the first attribute (id,
# debounce_period_us, mask), num_lines, fd
_REQUEST = struct.Struct("=I252x32sQI20xI4xI4xQ216xI24xi")

_GET_CHIP_INFO = request_number(0x01, _CHIP_INFO, is_read_only=True)
_GET_LINE_INFO = request_number(0x05, _LINE_INFO)
_GET_LINE = request_number(0x07, _REQUEST)

_FLAG_USED = 1 << 0
INPUT = 1 << 2
INPUT_WITH_EDGES = INPUT | 1 << 4 | 1 << 5  # rising and falling
PULL_UP = 1 << 8
_ATTRIBUTE_DEBOUNCE = 3


def read_chip(node: Path) -> tuple[str, int]:
    """The chip's label, and how many lines it has."""
    with _opened(node) as fd:
        label, line_count = _CHIP_INFO.unpack(ioctl(fd, _GET_CHIP_INFO, bytes(_CHIP_INFO.size)))
    return _text(label), line_count


def read_lines(node: Path, offsets: Iterable[int]) -> Iterator[tuple[int, str, bool, str]]:
    """Each line's offset, its name, whether it is in use, and by whom."""
    with _opened(node) as fd:
        for offset in offsets:
            answer = ioctl(fd, _GET_LINE_INFO, _LINE_INFO.pack(b"", b"", offset, 0))
            name, consumer, _, flags = _LINE_INFO.unpack(answer)
            yield offset, _text(name), bool(flags & _FLAG_USED), _text(consumer)


def request_line(
    node: Path, offset: int, consumer: str, flags: int = 0, debounce_us: int = 0
) -> int:
    """Return a descriptor that holds the line. Without flags, the pin is left as it is."""
    attributes = (1, _ATTRIBUTE_DEBOUNCE, debounce_us, 1) if debounce_us else (0, 0, 0, 0)
    request = _REQUEST.pack(offset, consumer.encode(), flags, *attributes, 1, 0)
    with _opened(node) as fd:
        line_fd: int = _REQUEST.unpack(ioctl(fd, _GET_LINE, request))[-1]
    return line_fd


@contextmanager
def _opened(node: Path) -> Iterator[int]:
    fd = os.open(node, os.O_RDWR)
    try:
        yield fd
    finally:
        os.close(fd)


def _text(field: bytes) -> str:
    return field.partition(b"\0")[0].decode(errors="replace")
