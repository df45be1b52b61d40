import os
import signal
import subprocess

import pytest

from tests.support.processes import EXAMPLES, PROGRAMS, private_environment

# All that differs from a reader's shell. The daemon simulates its chips and sensors, and the
# private bus is the system's. tests/vm has the real systemd.
STAND_INS = """
sudo() { "$@"; }
systemctl() { test "$*" = "reload backlightd" && backlightctl reload; }
apt() { test "$1" = install && shift && dpkg --status "$@" >/dev/null; }
cc() { command cc -Wextra -Wno-unused-parameter -Werror "$@"; }
"""


class Terminal:
    """A shell in a folder with the examples. Its python3 is the distribution's."""

    def __init__(self, bus, folder):
        (folder / "bin").mkdir(parents=True)
        (folder / "bin/backlightctl").symlink_to(PROGRAMS / "backlightctl")
        (folder / "examples").symlink_to(EXAMPLES)
        self._folder = folder
        self._environment = private_environment(
            DBUS_SYSTEM_BUS_ADDRESS=bus.address,
            PATH=f"{folder}/bin:/usr/bin:/bin",
            PYTHONUNBUFFERED="",
        )
        self._shells = []

    def start(self, commands):
        shell = subprocess.Popen(
            ["sh", "-ec", STAND_INS + commands],
            cwd=self._folder,
            env=self._environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )
        self._shells.append(shell)
        return shell

    def run(self, commands, status=0):
        shell = self.start(commands)
        output, _ = shell.communicate()
        assert shell.returncode == status, output
        return output

    def close(self):
        for shell in self._shells:
            if shell.poll() is None:
                os.killpg(shell.pid, signal.SIGKILL)
            shell.wait()
            shell.stdout.close()


@pytest.fixture
def terminal(bus, tmp_path):
    terminal = Terminal(bus, tmp_path / "terminal")
    yield terminal
    terminal.close()
