"""Giving the service's user just the device files that its configuration chooses. Run as root."""

import os
import pwd
import stat
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from backlightd.errors import BacklightdError

SERVICE_USER = "backlightd"
HIDDEN_FOLDERS = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")  # by the unit's sandbox


class Access(NamedTuple):
    owner: int
    mode: int


def service_uid() -> int:
    try:
        return pwd.getpwnam(SERVICE_USER).pw_uid
    except KeyError:
        raise BacklightdError(
            f"there is no user {SERVICE_USER}. Run: sudo backlightctl install-service"
        ) from None


def new_access(
    paths: Iterable[Path], is_writable: Mapping[Path, bool], uid: int
) -> dict[Path, Access]:
    """Those in `is_writable` are to be the user's, and any other that is goes back to root."""
    changes = {}
    for path in paths:
        with suppress(FileNotFoundError):
            status = path.lstat()
            present = Access(status.st_uid, stat.S_IMODE(status.st_mode))
            if path in is_writable:
                mode = present.mode & ~stat.S_IWUSR | stat.S_IWUSR * is_writable[path]
                if present != (uid, mode):
                    changes[path] = Access(uid, mode)
            elif present.owner == uid:
                changes[path] = Access(0, present.mode | stat.S_IWUSR)
    return changes


def set_access(changes: Mapping[Path, Access]) -> None:
    """Only the owner and its bits change, so a group such as input or video keeps its access."""
    for path, (owner, mode) in changes.items():
        try:
            with suppress(FileNotFoundError):  # unplugged meanwhile
                if not mode & stat.S_IWUSR:  # first, so that it is at no time the user's to write
                    path.chmod(mode)
                os.chown(path, owner, -1, follow_symlinks=False)
                path.chmod(mode)
        except OSError as error:
            raise BacklightdError(
                f"cannot change the owner of {path}: {error.strerror}. Run this with sudo."
            ) from error
