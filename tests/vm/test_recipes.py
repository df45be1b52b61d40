"""The recipes that need root and real devices. GNOME's guest runs the desktop's."""

import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.recipes import adapted, hurried, recipe, share_at
from tests.vm.guest.panel import ENABLE_LINE, panel_percent, wait_for_panel
from tests.vm.guest.recipes import WIRED_DESKTOP, follow, level_percent
from tests.vm.guest.shell import run, wait_for, wait_until
from tests.vm.guest.timeline import LineReleased
from tests.vm.guest.touch import Touchscreen, wait_for_open

KIOSK = recipe("A Raspberry Pi kiosk that sleeps and wakes")
WITHOUT_SYSTEMD = recipe("A system without systemd")
PANEL = WIRED_DESKTOP.partition("[backlight.lcd.idle]")[0]
POLICY = Path("/usr/share/dbus-1/system.d/org.backlightd.Backlight1.conf")

BOOT = """
mount --bind etc /etc
mount --bind lib /var/lib
for folder in /run /usr/share/dbus-1/system.d /usr/share/dbus-1/system-services; do
    mount -t tmpfs -o mode=755 tmpfs $folder
done
mkdir /run/dbus
mount --bind /bin/busybox /bin/sh
mount --bind /bin/busybox /sbin/start-stop-daemon
exec env -i /bin/busybox init
"""


def test_kiosk(kernel_backlight, service):
    def wait_for_share(share):
        expected = pytest.approx(255 * share, abs=0.5)
        wait_for(lambda: int((kernel_backlight / "brightness").read_text()), expected)
        wait_for((kernel_backlight / "bl_power").read_text, "0\n" if share else "4\n")

    file = adapted(KIOSK.file, {"10-0045": kernel_backlight.name})
    with Touchscreen() as screen:
        service.start()  # with no file, as the package leaves it
        follow(file, KIOSK.commands)
        wait_for_share(share_at(80))
        wait_for_open(service, screen)
        for each in (hurried(file), file):  # it stays dark through a reload
            follow(each, KIOSK.commands.splitlines()[0])
            wait_for_share(0)
        assert screen.is_grabbed()
        screen.tap()
        wait_for_share(share_at(80))
        wait_for(screen.is_grabbed, False)


class BusyBoxSystem:
    """BusyBox's init and a bus, in namespaces where nothing knows of backlightd but its programs.

    The package's user keeps its devices under another name, so the recipe's starts with none.
    """

    def __init__(self, folder):
        self.folder = folder
        self.etc = folder / "etc"
        self.console = folder / "console"
        run("cp", "-a", "/etc", self.etc)
        accounts = (self.etc / name for name in ("passwd", "shadow", "group", "gshadow"))
        run("sed", "-i", "s/^backlightd:/former:/", *accounts)
        (self.etc / "inittab").write_text("::respawn:/usr/bin/dbus-daemon --system --nofork\n")
        (folder / "lib").mkdir()
        (folder / "dbus").mkdir()
        shutil.copy(POLICY, folder / "dbus")

    @contextmanager
    def booted(self):
        command = ["unshare", "--pid", "--mount-proc", "--kill-child", "sh", "-ec", BOOT]
        with self.console.open("a") as console:
            parent = subprocess.Popen(command, cwd=self.folder, stdout=console, stderr=console)
        children = ("pgrep", "--parent", parent.pid)
        self._init = wait_until(lambda: run(*children, check=False).stdout.strip(), "init")
        try:
            process = Path("/proc", self._init)
            wait_until(lambda: "busybox" in str((process / "exe").readlink()), "BusyBox")
            wait_until((process / "root/run/dbus/system_bus_socket").exists, "the bus")
            yield
        finally:
            run("kill", "-KILL", self._init, check=False)  # and with it, all that it started
            parent.wait()

    def run(self, commands, check=True, user="root"):
        enter = ("nsenter", f"--target={self._init}", "--pid", "--mount")
        become = ("setpriv", f"--reuid={user}", f"--regid={user}", "--init-groups")
        return run(*enter, *become, "sh", "-ec", commands, check=check)

    def wait_for_daemon(self):
        wait_until(lambda: self.run("backlightctl get", False).returncode == 0, "the daemon")

    @property
    def saved_text(self):
        state = self.folder / "lib/backlightd/state.json"
        return state.read_text() if state.exists() else ""


@pytest.fixture
def busybox(users, board, tmp_path):
    """udev stands still meanwhile, or it would hand over the devices."""
    system = BusyBoxSystem(tmp_path)
    run("udevadm", "control", "--stop-exec-queue")
    yield system
    run("udevadm", "control", "--start-exec-queue")
    run("udevadm", "trigger", "--settle", "--subsystem-match=gpio", "--subsystem-match=pwm")
    print("The console:", system.console.read_text(), sep="\n")
    assert "Traceback" not in system.console.read_text()


def test_without_systemd(busybox, board, timeline, users):
    places = {
        "pwmchip0": board.pwm.path.name,
        "gpiochip0": board.gpio.name,
        "/opt/backlightd/bin": "/usr/bin",
    }
    config = busybox.etc / "backlightd/backlightd.toml"
    config.write_text(PANEL)
    (busybox.etc / "backlightd/start").write_text(adapted(WITHOUT_SYSTEMD.file, places))

    with busybox.booted():
        busybox.run(f"cd {busybox.folder}\n{WITHOUT_SYSTEMD.commands}")
        wait_for(lambda: level_percent(board), 50)
        busybox.wait_for_daemon()
        assert busybox.run("backlightctl set 10%", False, users.other).returncode != 0
        busybox.run("backlightctl set 70%", user=users.video)
        wait_for(lambda: level_percent(board), 70)

        config.write_text(PANEL + 'max_output_percent = 50\nstart = "off"\n')
        full_percent = panel_percent(board)
        busybox.run("backlightctl reload")
        halved = pytest.approx(full_percent / 2, abs=0.5)
        wait_for(lambda: panel_percent(board), halved)
        wait_until(lambda: "700" in busybox.saved_text, "the level to be saved")

        # A crash lets go of the enable line, and is not taken for a boot.
        timeline.clear()
        (pid,) = busybox.run("pgrep --uid backlightd").stdout.split()
        busybox.run(f"kill -KILL {pid}")
        wait_until(lambda: timeline.events(LineReleased), "the release")
        assert [each.line for each in timeline.events(LineReleased)] == [ENABLE_LINE]
        busybox.wait_for_daemon()
        wait_for(lambda: panel_percent(board), halved)

    board.pwm.unplug()
    board.pwm.plug()
    assert board.pwm.path.name == places["pwmchip0"]
    with busybox.booted():
        busybox.wait_for_daemon()
        wait_for_panel(board, 0)
        busybox.run("backlightctl on")
        wait_for(lambda: panel_percent(board), halved)
    assert "Driving lcd" in busybox.console.read_text()
