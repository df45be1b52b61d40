"""backlightd-keys: lists the devices with brightness keys, and gives the service the chosen ones.

Whoever may open a keyboard may read what is typed on it. So the service is in no input group: it
owns just the nodes that its configuration chooses, and none without a [keys] table.
"""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from backlightd.arguments import DEFAULT_CONFIG, new_parser
from backlightd.config.document import Document
from backlightd.config.keys import KeySettings, read_keys
from backlightd.config.table import Report, Table
from backlightd.errors import EXIT_BAD_CONFIG, BacklightdError, ConfigError
from backlightd.hardware.linux.ownership import SERVICE_USER, new_owners, service_uid, set_owners
from backlightd.keys.discovery import Folders, event_nodes, find_devices, is_chosen, links_to
from backlightd.text import printable


def build_parser() -> argparse.ArgumentParser:
    parser = new_parser("backlightd-keys", "List the input devices that have brightness keys.")
    parser.add_argument(
        "--grant",
        action="store_true",
        help=f"instead, give the user {SERVICE_USER} the devices that [keys] in {DEFAULT_CONFIG} "
        "chooses, and take back the others. udev and systemctl reload do this for you",
    )
    parser.add_argument(
        "--quick",
        action="store_true",
        help="with --grant: check the whole file only if some owner has to change",
    )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    try:
        if arguments.grant:
            grant(DEFAULT_CONFIG, Folders(), service_uid(), quick=arguments.quick)
        else:
            list_devices(Folders())
    except ConfigError:  # on a reload, the daemon is about to list the problems
        _complain(f"{DEFAULT_CONFIG} has errors; nothing changed. List them: backlightctl check")
        return EXIT_BAD_CONFIG
    except BacklightdError as error:
        _complain(str(error))
        return error.exit_status
    return 0


def list_devices(folders: Folders) -> None:
    devices = find_devices(folders)
    for device in devices:
        print(f"{device}: {', '.join(key.name.lower() for key in device.keys)}")
        for link in links_to(device):
            print(f"  {printable(link)}")
    if not devices:
        print("No input device has brightness keys.")


def grant(config_path: Path, folders: Folders, uid: int, *, quick: bool = False) -> None:
    keys = None
    if os.path.lexists(config_path):
        document = Document.read(config_path)
        keys = read_keys(Table(document.values, (), Report(document)), {})
        if quick and not _new_owners(keys, folders, uid):
            return
        from backlightd.config.load import read_config  # with the chips, half of our time

        read_config(document)
    set_owners(_new_owners(keys, folders, uid))


def _new_owners(keys: KeySettings | None, folders: Folders, uid: int) -> dict[Path, int]:
    chosen = {each.node for each in find_devices(folders) if keys and is_chosen(each, keys.devices)}
    return new_owners(event_nodes(folders), chosen, uid)


def _complain(message: str) -> None:
    print(f"backlightd-keys: {message}", file=sys.stderr)
