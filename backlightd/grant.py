"""Gives the service the input devices and kernel lights that its file chooses, and no others.

Whoever may open a keyboard may read what is typed on it, so the service is in no input group.
This runs as root at each reload, and loads the chips only if it must.
"""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from backlightd.arguments import DEFAULT_CONFIG
from backlightd.config.document import Document
from backlightd.config.idle import read_inputs
from backlightd.config.keys import read_keys
from backlightd.config.table import Report, Table
from backlightd.errors import ConfigError
from backlightd.hardware.linux.input.discovery import Folders, event_nodes, find_devices
from backlightd.hardware.linux.inventory import Roots
from backlightd.hardware.linux.ownership import Access, new_access, service_uid, set_access


def run(arguments: object) -> int:
    grant(DEFAULT_CONFIG, Roots(), service_uid())
    return 0


def grant(config_path: Path, roots: Roots, uid: int, *, quick: bool = False) -> None:
    """With `quick`, the whole file is checked only if something has to change."""
    try:
        document = Document.read(config_path) if os.path.lexists(config_path) else None
        root = Table(document.values, (), Report(document)) if document else None
        devices: Iterable[str | None] = ()
        if document and root:
            if quick and not (
                _input_changes(root, roots, uid) or _may_concern_kernel_lights(root, roots, uid)
            ):
                return
            from backlightd.config.load import read_config  # with the chips, half of our time

            devices = [each.wiring.device for each in read_config(document).backlights]
    except ConfigError:  # the daemon is about to list the problems
        summary = f"{config_path} has errors; nothing changed. List them: backlightctl check"
        raise ConfigError([summary]) from None
    # Inputs are looked at last: while the chips load, a keyboard may take a touchscreen's node.
    set_access(_kernel_light_changes(devices, roots, uid) | _input_changes(root, roots, uid))


def _input_changes(root: Table | None, roots: Roots, uid: int) -> dict[Path, Access]:
    folders = Folders.under(roots)
    keys = read_keys(root, {}) if root else None
    tables = [light.table("idle", "") for light in _lights(root)] if root else []
    choices = [read_inputs(table) for table in tables if table]
    is_writable = {
        device.node: any(map(device.needs_writing, choices))
        for device in find_devices(folders)
        if (keys and device.gives_brightness_keys(keys.devices))
        or any(device.gives_use(each) or device.gives_lid(each) for each in choices)
    }
    return new_access(event_nodes(folders), is_writable, uid)


def _may_concern_kernel_lights(root: Table, roots: Roots, uid: int) -> bool:
    if any("device" in light for light in _lights(root)):
        return True
    files = (roots.sysfs / "class").glob("[bl]*/*/brightness")  # backlight and leds
    return bool(new_access(files, {}, uid))


def _kernel_light_changes(
    chosen: Iterable[str | None], roots: Roots, uid: int
) -> dict[Path, Access]:
    from backlightd.hardware.linux.kernel_light import WRITTEN, kernel_lights

    def files(devices: Iterable[str | None]) -> list[Path]:
        return [roots.sysfs / "class" / each / name for each in devices if each for name in WRITTEN]

    return new_access(files(kernel_lights(roots)), dict.fromkeys(files(chosen), True), uid)


def _lights(root: Table) -> Iterator[Table]:
    for kind in ("backlight", "group"):
        if tables := root.table(kind, ""):
            yield from filter(None, (tables.table(name, "") for name in tables.names()))
