"""Giving the service's user just the device files that its configuration chooses. Run as root."""

import os
import pwd
from collections.abc import Container, Iterable
from contextlib import suppress
from pathlib import Path

from backlightd.errors import BacklightdError

SERVICE_USER = "backlightd"
HIDDEN_FOLDERS = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")  # by the unit's sandbox


def service_uid() -> int:
    try:
        return pwd.getpwnam(SERVICE_USER).pw_uid
    except KeyError:
        raise BacklightdError(
            f"there is no user {SERVICE_USER}. Run: sudo backlightctl install-service"
        ) from None


def new_owners(paths: Iterable[Path], chosen: Container[Path], uid: int) -> dict[Path, int]:
    """The chosen are to be the user's, and any other that is goes back to root."""
    owners = {}
    for path in paths:
        with suppress(FileNotFoundError):
            if (path.lstat().st_uid == uid) != (path in chosen):
                owners[path] = uid if path in chosen else 0
    return owners


def set_owners(owners: dict[Path, int]) -> None:
    """Only the owner changes, so a group such as input or video keeps its access."""
    for path, owner in owners.items():
        try:
            with suppress(FileNotFoundError):  # unplugged meanwhile
                os.chown(path, owner, -1, follow_symlinks=False)
        except OSError as error:
            raise BacklightdError(
                f"cannot change the owner of {path}: {error.strerror}. Run this with sudo."
            ) from error
