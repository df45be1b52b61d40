"""Following a recipe of docs/recipes.md on the guest's hardware."""

from tests.support.recipes import adapted, recipe, share_at
from tests.vm.guest.panel import ENABLE_LINE, panel_percent
from tests.vm.guest.service import CONFIG
from tests.vm.guest.shell import run

DESKTOP = recipe("A desktop")
# The recipe's RT8567A, on the pins that `panel_percent` watches, behind QEMU's display.
WIRED_DESKTOP = adapted(
    DESKTOP.file,
    {
        "chip = 0,": 'chip = "rig-pwm.0", tick_ns = 1,',
        '"gpiochip0", line = 17': f'"rig-gpio", line = {ENABLE_LINE}',
        "DSI-1": "Virtual-1",
    },
)


def follow(file, commands, stand_ins=""):
    """Return what the commands printed. The guest has no sudo, and needs none."""
    CONFIG.write_text(file)
    return run("sh", "-ec", f'sudo() {{ "$@"; }}\n{stand_ins}\n{commands}').stdout


def level_percent(board):
    """The level of WIRED_DESKTOP that the pins show, to the nearest percent."""
    share = panel_percent(board) / 100
    return share and min(range(1, 101), key=lambda percent: abs(share_at(percent) - share))
