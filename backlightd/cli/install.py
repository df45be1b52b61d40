"""backlightctl install-service: puts the files of systemd/ and dbus/ where the system reads them.

The Debian package is laid out by the same code, so a new file in either folder needs no edit here.
"""

import argparse
import importlib
import os
import re
import stat
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from backlightd.errors import BacklightdError
from backlightd.hardware.linux.ownership import HIDDEN_FOLDERS

UNIT = "backlightd.service"
CONFIG_FOLDER = "etc/backlightd"
VENV_ADVICE = "Install backlightd in a virtual environment such as /opt/backlightd."

_PACKAGED_PROGRAM = re.compile(r"/usr/bin/(?=backlight(?:d|ctl)\b)")
# Characters that mean the same in a unit, a udev rule and a shell.
_PLAIN_PATH = re.compile(r"[\w/.+-]+", re.ASCII)


class Kind(NamedTuple):
    pattern: str
    packaged_folder: str
    local_folder: str
    suffix: str | None = None


_SCRIPTS = Kind("systemd/*.sh", "usr/lib/backlightd", "usr/local/lib/backlightd")
KINDS = (
    _SCRIPTS,
    Kind("systemd/*.service", "usr/lib/systemd/system", "usr/local/lib/systemd/system"),
    Kind("systemd/*.rules", "usr/lib/udev/rules.d", "etc/udev/rules.d"),
    Kind("systemd/*.sysusers", "usr/lib/sysusers.d", "etc/sysusers.d", ".conf"),
    Kind("dbus/*.conf", "usr/share/dbus-1/system.d", "etc/dbus-1/system.d"),
    Kind(
        "dbus/*.service",
        "usr/share/dbus-1/system-services",
        "usr/local/share/dbus-1/system-services",
    ),
    Kind("dbus/*.rules", "usr/share/polkit-1/rules.d", "etc/polkit-1/rules.d"),
    Kind("dbus/*.xml", "usr/share/dbus-1/interfaces", "usr/local/share/dbus-1/interfaces"),
)


def service_files(root: Path, *, packaged: bool = False) -> Iterator[tuple[Path, Path]]:
    """Yield each file and the place where it belongs under `root`."""
    package = Path(__file__).resolve().parent.parent
    data = package / "data"
    if not data.is_dir():  # an editable install
        data = package.parent
    for kind in KINDS:
        folder = root / (kind.packaged_folder if packaged else kind.local_folder)
        for source in sorted(data.glob(kind.pattern)):
            yield source, (folder / source.name).with_suffix(kind.suffix or source.suffix)


def place_files(root: Path, programs: Path, *, packaged: bool = False) -> list[Path]:
    """Write the files under `root`, naming the executables in `programs`. Return their paths."""
    placed = []
    umask = os.umask(0o022)  # the bus daemon reads some of them as an ordinary user
    try:
        for source, target in service_files(root, packaged=packaged):
            text = _PACKAGED_PROGRAM.sub(lambda _: f"{programs}/", source.read_text("utf-8"))
            if not packaged:
                text = text.replace(_SCRIPTS.packaged_folder, _SCRIPTS.local_folder)
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_text(text, "utf-8")
            placed.append(target)
        (root / CONFIG_FOLDER).mkdir(parents=True, exist_ok=True)
    finally:
        os.umask(umask)
    return placed


def run(args: argparse.Namespace) -> int:
    root = Path(args.root or "/").resolve()
    is_this_system = root == Path("/")
    if is_this_system and os.geteuid() != 0:
        raise BacklightdError("install-service changes system files. Run it with sudo.")
    try:
        if args.remove:
            _remove(root, is_this_system)
        else:
            _install(root, is_this_system)
    except OSError as error:
        raise BacklightdError(f"cannot change {error.filename}: {error.strerror}") from error
    return 0


def _install(root: Path, is_this_system: bool) -> None:
    programs = _find_programs()
    if is_this_system:
        _check_service_can_run(programs)
    for path in place_files(root, programs):
        print(f"wrote {path}")
    if not is_this_system:
        print(f"On that system, run systemd-sysusers and systemctl enable {UNIT}")
        return
    _call("systemd-sysusers")
    _call("systemctl", "enable", UNIT)
    if _systemd_is_running():
        _reload_system()
        subsystems = (f"--subsystem-match={name}" for name in ("i2c-dev", "gpio", "pwm"))
        _call("udevadm", "trigger", "--settle", *subsystems)
        _call("systemctl", "restart", UNIT)
        _call("systemctl", "try-restart", "backlightd-sysfs.service")
    print(f"Describe the board in /{CONFIG_FOLDER}/backlightd.toml, then: systemctl reload {UNIT}")


def _remove(root: Path, is_this_system: bool) -> None:
    installed = [target for _, target in service_files(root) if target.exists()]
    if not installed:
        print(f"install-service has put nothing under {root}")
        return
    is_live = is_this_system and _systemd_is_running()
    units = [path.name for path in installed if path.parent.match("systemd/system")]
    if is_this_system and units:
        _call("systemctl", "disable", *(["--now"] if is_live else []), *units)
    for path in installed:
        path.unlink()
        print(f"removed {path}")
    with suppress(OSError):  # the administrator has put something there
        (root / _SCRIPTS.local_folder).rmdir()
    if is_live:
        _reload_system()
    print(f"Kept /{CONFIG_FOLDER}, /var/lib/backlightd and the user backlightd.")


def _find_programs() -> Path:
    """The folder of the entry points that belong to this copy of the package."""
    for folder in (Path(sys.argv[0]).resolve().parent, Path(sys.executable).parent):
        if (folder / "backlightd").is_file():
            if not _PLAIN_PATH.fullmatch(str(folder)):
                raise BacklightdError(
                    f"{str(folder)!r} has characters that a unit file cannot hold. {VENV_ADVICE}"
                )
            return folder
    raise BacklightdError(f"found no backlightd program beside {sys.argv[0]}. {VENV_ADVICE}")


def _check_service_can_run(programs: Path) -> None:
    if Path("/var/lib/dpkg/info/backlightd.list").exists() and Path("/usr/bin/backlightd").exists():
        raise BacklightdError(
            "the backlightd package is installed and has its own service. "
            "To use this copy instead, first run: apt remove backlightd"
        )
    for path in (programs / "backlightd", Path(sys.executable), Path(__file__)):
        check_service_can_read(path.resolve())
    try:
        importlib.import_module("systemd.daemon")
    except ImportError:
        raise BacklightdError(
            "the service needs systemd-python. Install libsystemd-dev, pkg-config and a C "
            f"compiler, then run: {sys.executable} -m pip install systemd-python"
        ) from None


def check_service_can_read(path: Path) -> None:
    for folder in HIDDEN_FOLDERS:
        if path.is_relative_to(folder):
            raise BacklightdError(
                f"the service could not run {path}: its sandbox hides {folder}. {VENV_ADVICE}"
            )
    for part in (path, *path.parents):
        if not part.stat().st_mode & (stat.S_IXOTH if part.is_dir() else stat.S_IROTH):
            raise BacklightdError(
                f"the service could not run {path}: {part} is closed to other users. "
                "Open it with chmod o+rX."
            )


def _systemd_is_running() -> bool:
    return Path("/run/systemd/system").is_dir()


def _reload_system() -> None:
    _call("systemctl", "daemon-reload")
    _call("systemctl", "try-reload-or-restart", "dbus.service")
    _call("udevadm", "control", "--reload")


def _call(*command: str) -> None:
    try:
        status = subprocess.run(command, check=False).returncode
    except FileNotFoundError:
        raise BacklightdError(
            f"{command[0]} is not on PATH. install-service needs systemd and udev."
        ) from None
    if status:
        raise BacklightdError(
            f"'{' '.join(command)}' failed with status {status}. "
            "Mend what it reported, then run this command again."
        )
