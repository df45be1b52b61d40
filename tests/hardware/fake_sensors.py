"""Sensors in a sysfs tree, with the files that Linux 6.12's drivers give them."""

import shutil

OPT3001 = {"in_illuminance_input": "88.800000", "in_illuminance_integration_time": "0.800000"}
STK3310 = {"in_illuminance_raw": 1000, "in_illuminance_scale": "0.100000", "in_proximity_raw": 3}
TSL2563 = {"in_illuminance0_input": 94, "in_intensity_both_raw": 4096, "in_intensity_ir_raw": 1024}
VEML6030 = {
    "in_illuminance_input": "460.800000",
    "in_illuminance_raw": 1000,
    "in_illuminance_scale": "0.125000",
}


def write(folder, **files):
    for name, value in files.items():
        (folder / name).write_text(f"{value}\n")


def _add(sysfs, place, link, files):
    folder = sysfs / "devices" / place
    folder.mkdir(parents=True)
    write(folder, **files)
    (sysfs / link).mkdir(parents=True, exist_ok=True)
    (sysfs / link / folder.name).symlink_to(folder)
    return folder


def _describe(sysfs, device, node):
    if node:
        (device / "of_node").symlink_to(f"{sysfs}/firmware/devicetree/base{node}")


def add_iio(sysfs, number, name, files, device="1-0044", node=""):
    place = f"soc/i2c-1/{device}/iio:device{number}"
    folder = _add(sysfs, place, "bus/iio/devices", {"name": name, **files})
    _describe(sysfs, folder, node)
    return folder


def add_zone(sysfs, number, kind, millidegrees):
    """With the hwmon device that the kernel adds for it."""
    place = f"virtual/thermal/thermal_zone{number}"
    zone = _add(sysfs, place, "class/thermal", {"type": kind, "temp": millidegrees})
    files = {"name": kind.replace("-", "_"), "temp1_input": millidegrees}
    (_add(sysfs, f"{place}/hwmon{number + 50}", "class/hwmon", files) / "device").symlink_to(zone)
    return zone


def add_hwmon(sysfs, number, name, files, device="1-0048", node=""):
    place = f"soc/i2c-1/{device}/hwmon/hwmon{number}"
    folder = _add(sysfs, place, "class/hwmon", {"name": name, **files})
    (folder / "device").symlink_to(folder.parent.parent)
    _describe(sysfs, folder.parent.parent, node)
    return folder


def remove(sysfs, folder):
    """Linux gives no inode number twice, so the files are kept out of the way."""
    for link in sysfs.glob(f"[bc]*/**/{folder.name}"):
        link.unlink()
    (sysfs.parent / "removed").mkdir(exist_ok=True)
    shutil.move(folder, sysfs.parent / "removed" / f"{folder.stat().st_ino}")
