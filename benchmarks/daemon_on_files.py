"""The real daemon and its Linux back ends, with a folder of plain files standing in for sysfs."""

import os
import sys
from functools import partial
from pathlib import Path

# A board with I2C needs this too, so its time and memory count.
import smbus2  # noqa: F401

from backlightd.main import main

# isort: split
from backlightd.hardware.linux import board

board.LinuxHardware = partial(board.LinuxHardware, sysfs=Path(sys.argv[1]))
if "WITH_SURROUNDINGS" in os.environ:
    from surroundings import stand_in

    stand_in(Path(sys.argv[1]))
sys.exit(main(sys.argv[2:]))
