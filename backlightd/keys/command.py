"""backlightd-keys: lists the devices with brightness keys. It is also the quick way to grant."""

import argparse
import sys
from collections.abc import Sequence

from backlightd.arguments import DEFAULT_CONFIG, new_parser
from backlightd.errors import BacklightdError
from backlightd.grant import grant
from backlightd.hardware.linux.input.codes import has
from backlightd.hardware.linux.input.discovery import Folders, find_devices, links_to
from backlightd.hardware.linux.inventory import Roots
from backlightd.hardware.linux.ownership import SERVICE_USER, service_uid
from backlightd.keys.actions import Key
from backlightd.text import printable


def build_parser() -> argparse.ArgumentParser:
    parser = new_parser("backlightd-keys", "List the input devices that have brightness keys.")
    parser.add_argument(
        "--grant",
        action="store_true",
        help=f"instead, give the user {SERVICE_USER} the devices that {DEFAULT_CONFIG} "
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
            grant(DEFAULT_CONFIG, Roots(), service_uid(), quick=arguments.quick)
        else:
            list_devices(Folders())
    except BacklightdError as error:
        print(f"backlightd-keys: {error}", file=sys.stderr)
        return error.exit_status
    return 0


def list_devices(folders: Folders) -> None:
    devices = [each for each in find_devices(folders) if each.gives_brightness_keys(["*"])]
    for device in devices:
        print(f"{device}: {', '.join(key.name.lower() for key in Key if has(device.keys, key))}")
        for link in links_to(device):
            print(f"  {printable(link)}")
    if not devices:
        print("No input device has brightness keys.")
