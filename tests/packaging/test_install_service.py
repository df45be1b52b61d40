"""backlightctl install-service, from a wheel, into a folder. tests/vm runs it on a live system."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from backlightd.cli import install
from backlightd.errors import BacklightdError

PROJECT = Path(__file__).resolve().parents[2]
UNIT = "usr/local/lib/systemd/system/backlightd.service"

pytestmark = pytest.mark.timeout(900)


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, **options)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", folder, PROJECT, check=True)
    (path,) = folder.glob("*.whl")
    return path


@pytest.fixture(scope="module")
def programs(wheel, tmp_path_factory):
    venv = tmp_path_factory.mktemp("venv")
    run(sys.executable, "-m", "venv", "--without-pip", venv, check=True)
    run(sys.executable, "-m", "pip", "--python", venv / "bin/python", "install", wheel, check=True)
    return venv / "bin"


def files(root):
    return {path for path in root.rglob("*") if path.is_file()}


def test_wheel_has_no_top_level_name_but_its_own(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = {name.split("/")[0] for name in archive.namelist()}
    assert {name for name in names if not name.endswith(".dist-info")} == {"backlightd"}


def test_files_are_placed_with_the_right_executable(programs, tmp_path):
    link = tmp_path / "backlightctl"  # as pipx or an administrator would make it
    link.symlink_to(programs / "backlightctl")
    root = tmp_path / "a root"
    result = run(link, "install-service", "--root", root, umask=0o077, cwd=tmp_path)
    assert result.returncode == 0, result.stderr

    unit = (root / UNIT).read_text()
    assert f"ExecStart={programs}/backlightd\n" in unit
    assert "/bin/sh /usr/local/lib/backlightd/grant.sh " in unit
    script = (root / "usr/local/lib/backlightd/grant.sh").read_text()
    assert f"exec {programs}/backlightd-keys --grant" in script
    assert not any("/usr/lib/backlightd" in path.read_text() for path in files(root))
    assert {str(path.relative_to(root)) for path in files(root)} >= {
        "etc/dbus-1/system.d/org.backlightd.Backlight1.conf",
        "etc/polkit-1/rules.d/60-backlightd.rules",
        "etc/sysusers.d/backlightd.conf",
        "etc/udev/rules.d/70-backlightd.rules",
        "usr/local/share/dbus-1/system-services/org.backlightd.Backlight1.service",
    }
    assert all(path.stat().st_mode & 0o004 for path in root.rglob("*"))
    assert not any("/usr/bin/backlight" in path.read_text() for path in files(root))

    run("systemctl", "--root", root, "enable", "backlightd", check=True)
    assert (root / "etc/systemd/system/sysinit.target.wants/backlightd.service").is_symlink()


def test_remove_takes_its_own_files_and_keeps_the_configuration(programs, tmp_path):
    command = (programs / "backlightctl", "install-service", "--root", tmp_path)
    run(*command, check=True)
    configuration = tmp_path / "etc/backlightd/backlightd.toml"
    configuration.write_text("# mine\n")
    run(*command, check=True)
    run(*command, "--remove", check=True)
    assert files(tmp_path) == {configuration}
    assert list(tmp_path.rglob("backlightd")) == [configuration.parent]
    assert configuration.read_text() == "# mine\n"
    assert "nothing" in run(*command, "--remove", check=True).stdout


def test_root_that_cannot_be_written_is_named(programs, tmp_path):
    (tmp_path / "usr").write_text("")
    result = run(programs / "backlightctl", "install-service", "--root", tmp_path)
    assert result.returncode == 1
    assert str(tmp_path / "usr") in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize("folder", ["with space", "100%", "a$b", 'a"b'])
def test_path_that_a_unit_would_misread_is_refused(folder, programs, tmp_path):
    odd = tmp_path / folder
    odd.mkdir()
    for name in ("backlightd", "backlightctl"):
        os.link(programs / name, odd / name)
    result = run(odd / "backlightctl", "install-service", "--root", tmp_path / "root")
    assert result.returncode == 1
    assert "/opt/backlightd" in result.stderr
    assert not (tmp_path / "root").exists()


def test_environment_that_the_sandbox_hides_is_refused():
    with pytest.raises(BacklightdError, match=r"hides /home.*/opt/backlightd"):
        install.check_service_can_read(Path("/home/someone/venv/bin/backlightd"))
