"""Whom the daemon runs as, and which files that lets it use."""

import os
import pwd
import struct
from pathlib import Path
from typing import NamedTuple

from backlightd.hardware.linux.explain import describe_access
from backlightd.hardware.linux.ownership import SERVICE_USER

READ, WRITE, SEARCH = 4, 2, 1

_ACL_ENTRY = struct.Struct("<HHI")  # linux/posix_acl_xattr.h: tag, permissions, id
_ACL_USER, _ACL_OWNING_GROUP, _ACL_GROUP = 0x02, 0x04, 0x08


class Account(NamedTuple):
    who: str  # completes "... runs as USER"
    uid: int
    gids: frozenset[int]

    def may(self, wanted: int, path: Path) -> bool:
        """By the file's mode and access control list. Raises OSError if it cannot be seen."""
        node = path.stat()
        if self.uid == 0:
            return True
        if self.uid == node.st_uid:
            return node.st_mode >> 6 & wanted == wanted
        group_bits = node.st_mode >> 3  # with a list, these mask its entries
        entries = _access_list(path) or [(_ACL_OWNING_GROUP, group_bits, 0)]
        granted = [bits for tag, bits, uid in entries if tag == _ACL_USER and uid == self.uid] or [
            bits
            for tag, bits, gid in entries
            if (tag == _ACL_GROUP and gid in self.gids)
            or (tag == _ACL_OWNING_GROUP and node.st_gid in self.gids)
        ]
        if granted:
            return any(bits & group_bits & wanted == wanted for bits in granted)
        return node.st_mode & wanted == wanted

    def first_obstacle(self, path: Path) -> Path | None:
        """What keeps it from reading a file: a folder on the way, or the file itself."""
        needs = [*((folder, SEARCH) for folder in reversed(path.parents)), (path, READ)]
        try:
            return next((each for each, wanted in needs if not self.may(wanted, each)), None)
        except OSError:  # reading it will say why
            return None

    def describe(self, path: Path) -> str:
        return describe_access(path, self.who, self.uid, self.gids)


def service_account() -> Account | None:
    try:
        entry = pwd.getpwnam(SERVICE_USER)
    except KeyError:
        return None
    gids = os.getgrouplist(entry.pw_name, entry.pw_gid)
    return Account("the service", entry.pw_uid, frozenset(gids))


def own_account() -> Account:
    return Account("this process", os.geteuid(), frozenset({os.getegid(), *os.getgroups()}))


def _access_list(path: Path) -> list[tuple[int, int, int]]:
    try:
        return list(_ACL_ENTRY.iter_unpack(os.getxattr(path, "system.posix_acl_access")[4:]))
    except OSError:
        return []
