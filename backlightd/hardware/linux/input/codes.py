"""What we use of linux/input-event-codes.h. A set of codes is a bitmap, as in the kernel."""

from collections.abc import Iterable

EV_SYN, EV_KEY, EV_REL, EV_ABS, EV_SW, EV_REP = 0x00, 0x01, 0x02, 0x03, 0x05, 0x14
SYN_REPORT, SYN_DROPPED = 0, 3
BTN_LEFT, BTN_TOOL_PEN, BTN_TOUCH, KEY_MAX = 0x110, 0x140, 0x14A, 0x2FF
REL_X, REL_Y = 0x00, 0x01
ABS_X, ABS_Y, ABS_RESERVED, ABS_MT_SLOT = 0x00, 0x01, 0x2E, 0x2F
ABS_MT_POSITION_X, ABS_MT_POSITION_Y, ABS_MT_TRACKING_ID, ABS_MT_TOOL_Y = 0x35, 0x36, 0x39, 0x3D
SW_LID = 0x00
INPUT_PROP_DIRECT, INPUT_PROP_ACCELEROMETER = 0x01, 0x06


def bitmap(codes: Iterable[int]) -> int:
    return sum(1 << code for code in set(codes))


def codes_in(bits: int) -> list[int]:
    return [code for code in range(bits.bit_length()) if bits >> code & 1]


def has(bits: int, *codes: int) -> bool:
    return all(bits >> code & 1 for code in codes)


def _spans(*spans: tuple[int, int]) -> int:
    return bitmap(code for first, last in spans for code in range(first, last + 1))


BRIGHTNESS_KEYS = bitmap((224, 225, 243, 431))
# BTN_TOOL_*. They say what is near, and some devices never clear them.
TOOL_KEYS = _spans((0x140, 0x148), (0x14D, 0x14F))
# Not the function and navigation keys, which touchscreens such as Goodix's declare.
TYPING_KEYS = _spans(
    (2, 11),  # digits
    (16, 25),  # the three rows of letters
    (30, 38),
    (44, 50),
    (71, 73),  # the keypad's digits
    (75, 77),
    (79, 82),
    (0x1F1, 0x1FA),  # braille
    (0x200, 0x209),  # the digits of phones and remote controls
)
