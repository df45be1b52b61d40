"""Compares a configuration with the machine and with the running daemon."""

import asyncio
import os
from collections.abc import Iterator
from pathlib import Path

from backlightd.arguments import DEFAULT_CONFIG
from backlightd.bringup.doctor import account
from backlightd.bringup.doctor.controller import judge_controllers
from backlightd.bringup.doctor.finding import Finding
from backlightd.bringup.doctor.ports import PortExaminer
from backlightd.bringup.doctor.running import Daemon
from backlightd.bringup.doctor.sensors import SensorExaminer
from backlightd.config.load import Config, load_config
from backlightd.errors import ConfigError, HardwarePermissionError
from backlightd.hardware.linux.inventory import Roots
from backlightd.hardware.linux.ownership import SERVICE_USER


def diagnose(path: Path, roots: Roots, daemon: Daemon, bus: str = "system") -> list[Finding]:
    findings = []
    user = daemon.account or account.service_account()
    if user is None:
        user = account.own_account()
        message = (
            f"there is no user {SERVICE_USER}, so your own permissions are judged. "
            "`sudo backlightctl install-service` sets the service up"
        )
        findings.append(Finding("note", "service", message))

    config = Config()
    is_installed = Path(os.path.abspath(path)) == DEFAULT_CONFIG  # noqa: PTH100 (links stay)
    obstacle = user.first_obstacle(path) if is_installed else None
    if obstacle:
        message = (
            f"backlightd may not read {obstacle}. {user.describe(obstacle)}. "
            f"Run: sudo chmod a+rX {obstacle}"
        )
        findings.append(Finding("problem", "file", message, HardwarePermissionError.kind))
    if is_installed and not obstacle and not os.path.lexists(path):
        message = f"there is no {path} yet. `backlightctl init CHIP` prints a starting file"
        findings.append(Finding("note", "file", message))
    else:
        try:
            config = load_config(path)
        except ConfigError as error:
            findings += (Finding("problem", "file", p, "bad-configuration") for p in error.problems)
    findings += (Finding("note", "file", warning) for warning in config.warnings)

    examiner = PortExaminer(roots, user, daemon_may_run=daemon.is_running is not False)
    for settings in config.backlights:
        findings += examiner.examine(settings.name, settings.wiring)
    findings += judge_controllers(roots, config.backlights)
    for settings in config.lights:
        findings += examiner.examine_inputs(settings)
    sensors = SensorExaminer(roots, bus, user, is_sandboxed=is_installed)
    findings += asyncio.run(sensors.examine(config.lights))
    return findings + list(_daemon_findings(daemon, config, findings))


def _daemon_findings(daemon: Daemon, config: Config, known: list[Finding]) -> Iterator[Finding]:
    if daemon.is_running is None:
        yield Finding("unchecked", "daemon", daemon.trouble)
        return
    if not daemon.is_running:
        yield Finding("note", "daemon", "not running. Run: sudo systemctl start backlightd")
        return
    explained = {(finding.subject.partition(".")[0], finding.kind) for finding in known}
    for name, faults in daemon.faults.items():
        for kind, message in faults.items():
            if (name, kind) not in explained:
                yield Finding("problem", "daemon", f"{name}: {message}", kind)
    if absent := [each.name for each in config.lights if each.name not in daemon.faults]:
        message = (
            f"running without {', '.join(absent)}. With this file as {DEFAULT_CONFIG}, run: "
            "sudo systemctl reload backlightd"
        )
        yield Finding("note", "daemon", message)
    elif not daemon.faults:
        yield Finding("note", "daemon", "running, with no backlights yet")
    elif not any(daemon.faults.values()):
        yield Finding("ok", "daemon", "running, with no faults, on the file that it last loaded")
